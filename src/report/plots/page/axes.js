'use strict';
// Ranges, ticks and thinning for the zoomable charts. dygraphs' own ticks round to a few digits, which is
// not enough for a span of 100 kHz at 6 GHz.

const prefixes = new Map([[-15, 'f'], [-12, 'p'], [-9, 'n'], [-6, 'µ'], [-3, 'm'], [0, ''], [3, 'k'], [6, 'M'],
                          [9, 'G'], [12, 'T']]);
const decadeOf = value => Math.floor(Math.log10(value) + 1e-9);

/** The value and its unit, down to the digit of `step`, with the prefix that suits `size`. */
function quantityText(value, unit, step, size = Math.abs(value)) {
  const exponent = ['Hz', 'V', 'A'].includes(unit) && size > 0 ? 3 * Math.floor(decadeOf(size) / 3) : 0;
  if (!prefixes.has(exponent)) return `${value.toPrecision(3)} ${unit}`;
  const number = (value / 10 ** exponent).toFixed(Math.min(15, Math.max(0, exponent - decadeOf(step))));
  return `${number.replace('-', '−')}${unit === '°' ? '' : ' '}${prefixes.get(exponent)}${unit}`;
}

function roundStep(least, unit) {
  const power = 10 ** decadeOf(least);
  const steps = unit === '°' && least > 20 ? [30, 45, 90, 180, 360] : [1, 2, 5, 10].map(digit => digit * power);
  return steps.find(step => step >= least * (1 - 1e-9)) ?? least;
}

function decadeTicks(axis, low, high, count) {
  const decades = Math.log10(high / low);
  const ticks = [];
  for (let decade = decadeOf(low); decade <= decadeOf(high); decade += Math.ceil(decades / count))
    for (const digit of 3 * decades <= count + 1 ? [1, 2, 5] : [1])
      ticks.push({v: digit * 10 ** decade, label: quantityText(digit * 10 ** decade, axis.unit, 10 ** decade)});
  return ticks.filter(tick => tick.v >= low && tick.v <= high);
}

/** Ticks for dygraphs, whose labels are `room(label)` pixels apart or more. */
function ticksOf(axis, low, high, pixels, room) {
  if (!(high > low && pixels > 0)) return [];
  if (axis.log && high >= 10 * low) return decadeTicks(axis, low, high, Math.max(2, pixels / room('100 MHz')));
  const size = Math.max(Math.abs(low), Math.abs(high));
  const longest = quantityText(high, axis.unit, (high - low) / 10, size);
  const step = roundStep((high - low) / Math.max(3, pixels / room(longest)), axis.unit);
  const first = Math.ceil(low / step);
  return Array.from({length: Math.floor(high / step) - first + 1}, (_, k) => (first + k) * step)
      .map(v => ({v, label: quantityText(v, axis.unit, step, size)}));
}

/** A range of y that holds the finite values, and does not magnify rounding noise. */
function rangeAround(axis, values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (!Number.isFinite(value) || (axis.log && value <= 0)) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  if (low > high) return axis.log ? [1, 10] : [-1, 1];
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (high - low <= Math.max(axis.resolution, 2e-7 * size)) {
    const margin = Math.max(axis.resolution > 0 || size === 0 ? 1 : 0, 0.01 * size);
    return [low - margin, high + margin];
  }
  if (axis.log) return [low / (high / low) ** 0.05, high * (high / low) ** 0.05];
  return [low - 0.05 * (high - low), high + 0.05 * (high - low)];
}

/** The value that lies below the range by that share of it. */
function below(axis, [low, high], share) {
  return axis.log ? low * (low / high) ** share : low - share * (high - low);
}

/** The chart's floor is where it draws a magnitude of zero, for which the axis has no place. */
function levelTicks(chart, low, high, pixels) {
  const ticks = chart.isEmpty ? [] : ticksOf(chart.y, low, high, pixels, () => 26);
  if (chart.floor === null) return ticks;
  return [{v: chart.floor, label: chart.y.log ? '0' : '−∞'}, ...ticks.filter(tick => tick.v >= chart.range[0])];
}

/** The index of the first of the rising values that is not below x. */
function firstFrom(values, x) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < x) low = middle + 1; else high = middle;
  }
  return low;
}

/**
 * The x of the curve's first, lowest, highest and last point in each of `columns` parts of the range, so that
 * no dip is lost; of each gap; and of the nearest point beyond either end.
 */
function pointsToDraw({x, y}, [low, high], columns, log) {
  const edge = column => log ? low * (high / low) ** (column / columns) : low + (high - low) * column / columns;
  let first = firstFrom(x, low);
  const chosen = [Math.max(0, first - 1)];
  for (let column = 1; column <= columns; ++column) {
    const end = firstFrom(x, edge(column));
    if (end <= first) continue;
    let lowest = first, highest = first;
    for (let k = first + 1; k < end; ++k) {
      if (Number.isNaN(y[k]) !== Number.isNaN(y[k - 1])) chosen.push(k - 1, k);
      if (y[k] < y[lowest] || Number.isNaN(y[lowest])) lowest = k;
      if (y[k] > y[highest] || Number.isNaN(y[highest])) highest = k;
    }
    chosen.push(first, lowest, highest, end - 1);
    first = end;
  }
  chosen.push(Math.min(first, x.length - 1));
  return chosen.map(k => x[k]);
}

