// A stack of dygraphs on one frequency axis. Each gets only the points that its pixels can show, chosen anew
// after every zoom. dygraphs sets its labels as HTML, so no text from a netlist is ever handed to it.

function appendElement(parent, tag, className = '', text = '') {
  return parent.appendChild(Object.assign(document.createElement(tag), {className, textContent: text}));
}

class ZoomableFigure {
  constructor(frame, figure) {
    this.figure = figure;
    for (const curve of figure.charts.flatMap(chart => chart.curves)) {
      curve.x = figure.grids[curve.grid];
      curve.y = Float64Array.from(curve.y, value => value ?? NaN);
    }
    const low = Math.min(...figure.grids.map(grid => grid[0]));
    const high = Math.max(...figure.grids.map(grid => grid.at(-1)));
    this.whole = high > low ? [low, high] : [low - (0.01 * low || 1), high + (0.01 * high || 1)];
    this.range = this.whole;
    this.selected = null;

    this.addToolbar(frame);
    this.graphs = figure.charts.map((chart, k) => this.addChart(frame, chart, k + 1 === figure.charts.length));
    this.readout = appendElement(frame, 'p', 'note readout');
    this.showHelp();
    frame.addEventListener('mouseleave', () => this.showHelp());
    // A scroll bar that appears narrows the frame, and the window does not report that.
    new ResizeObserver(() => this.graphs.forEach(graph => graph.resize())).observe(frame);
    if (figure.thinned)
      appendElement(frame, 'p', 'note', 'So long a sweep is thinned: dips keep their depth, but not their detail.');
  }

  showHelp() {
    this.readout.textContent = 'Drag to zoom, shift-drag to pan, double-click to see it all.';
  }

  addToolbar(frame) {
    const bar = appendElement(frame, 'div', 'toolbar');
    for (const {name, pen} of this.figure.legend) {
      const entry = appendElement(bar, 'span');
      const sample = appendElement(entry, 'span', pen.stroke === 'none' ? '' : 'sample', pen.stroke === 'none' ? '▾ ' : '');
      Object.assign(sample.style, {color: pen.colour, borderTopStyle: pen.stroke});
      entry.append(name);
    }
    appendElement(bar, 'button', '', 'Zoom out').onclick = () => this.zoomOut();
    appendElement(bar, 'button', '', 'Show all').onclick = () => this.show(this.whole);
  }

  addChart(frame, chart, isLast) {
    const row = appendElement(frame, 'div', isLast ? 'chart last' : 'chart');
    appendElement(row, 'div', 'quantity', chart.y.quantity);
    const holder = appendElement(row, 'div', 'graph');
    holder.style.height = `${0.9 * chart.height + 18}px`;
    const patterns = {dashed: [6, 4], dotted: [2, 3]};
    const x = this.figure.x;
    return new Dygraph(holder, ...this.contents(chart, {
      labels: ['x', ...chart.curves.map((_, k) => `y${k}`)],
      series: Object.fromEntries(chart.curves.map(
          ({pen}, k) => [`y${k}`, {color: pen.colour, strokePattern: patterns[pen.stroke] ?? null}])),
      axes: {
        x: {logscale: x.log, axisLabelWidth: 140,
            ticker: (low, high, pixels) => ticksOf(x, low, high, pixels, label => 7.5 * label.length + 24)},
        y: {logscale: chart.y.log, axisLabelWidth: 76,
            ticker: (low, high, pixels) => levelTicks(chart, low, high, pixels)},
      },
      axisLabelFontSize: 12, gridLineColor: '#d8d8d8', strokeWidth: 1.4, pointSize: 2.5, yRangePad: 0,
      legend: 'never', connectSeparatedPoints: true,
      interactionModel: {...Dygraph.defaultInteractionModel, dblclick: () => this.show(this.whole)},
      underlayCallback: (context, area, graph) => this.drawMarks(context, area, graph),
      highlightCallback: (event, at) => this.showValues(chart, at),
      drawCallback: graph => this.follow(graph.xAxisRange()),
    }));
  }

  /** The rows and the options that draw a chart over the present range. */
  contents(chart, options = {}) {
    const columns = Math.max(600, innerWidth);
    const chosen = chart.curves.flatMap(curve => pointsToDraw(curve, this.range, columns, this.figure.x.log));
    const rows = Array.from(Float64Array.from(new Set(chosen)).sort(), x => [x, ...chart.curves.map(curve => {
      const k = firstFrom(curve.x, x);
      return curve.x[k] === x ? curve.y[k] : null;
    })]);
    const levels = rows.flatMap(row => row.slice(1));
    chart.range = rangeAround(chart.y, levels);
    chart.floor = levels.includes(chart.y.log ? 0 : -Infinity) ? below(chart.y, chart.range, 0.18) : null;
    chart.isEmpty = !levels.some(Number.isFinite);
    const valueRange = [below(chart.y, chart.range, chart.floor === null ? 0 : 0.28), chart.range[1]];
    const placed = y => y === null ? null : Math.min(Math.max(y, chart.floor ?? -Infinity), chart.range[1]);
    const file = rows.map(([x, ...values]) => [x, ...values.map(placed)]);
    return [file, {...options, dateWindow: [...this.range], valueRange, drawPoints: rows.length < 60}];
  }

  show([low, high]) {
    const middle = (low + high) / 2, leastSpan = 1e-13 * high;  // below it, ticks run out of digits
    this.range = high - low < leastSpan ? [middle - leastSpan / 2, middle + leastSpan / 2] : [low, high];
    this.figure.charts.forEach((chart, k) => {
      const [file, options] = this.contents(chart);
      this.graphs[k].updateOptions({file, ...options});
    });
  }

  /** Takes up a range that the user has dragged in one of the charts. */
  follow(range) {
    if (range[0] === this.range[0] && range[1] === this.range[1]) return;
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => this.show(range));
  }

  zoomOut() {
    const [low, high] = this.range;
    const range = [Math.max(this.whole[0], 2 * low - high), Math.min(this.whole[1], 2 * high - low)];
    this.show(range[0] < range[1] ? range : this.whole);
  }

  /** Shows five linewidths on either side. Returns how many points lie in one, or null if it is out of range. */
  zoomTo({f, linewidth}) {
    this.selected = f;
    const inside = f >= this.whole[0] && f <= this.whole[1];
    const width = Math.abs(linewidth), reach = 5 * (width || 1e-5 * f);
    this.show(inside ? [Math.max(this.whole[0], f - reach), Math.min(this.whole[1], f + reach)] : this.whole);
    const grid = this.figure.grids[0];
    return inside ? firstFrom(grid, f + width / 2) - firstFrom(grid, f - width / 2) : null;
  }

  drawMarks(context, area, graph) {
    const [low, high] = graph.xAxisRange();
    const marks = this.figure.marks.filter(f => f >= low && f <= high);
    context.save();
    for (const f of marks) {
      const x = graph.toDomXCoord(f);
      context.fillStyle = f === this.selected ? '#d55e00' : '#999999';
      context.fillRect(x - 0.5, area.y, 1, marks.length <= 30 || f === this.selected ? area.h : 4);
    }
    context.restore();
  }

  showValues(chart, at) {
    const values = chart.curves.map(({x, y}) => {
      const k = firstFrom(x, at);
      if (x[k] !== at || Number.isNaN(y[k])) return '–';
      return y[k] === -Infinity ? 'zero' : quantityText(y[k], chart.y.unit, 1e-4 * Math.abs(y[k]) || 1);
    });
    const frequency = quantityText(at, 'Hz', 1e-4 * Math.min(this.range[1] - this.range[0], at || 1));
    this.readout.textContent = `${frequency}: ${chart.y.quantity} = ${values.join(', ')}`;
  }
}

