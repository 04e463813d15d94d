// A mode's |V| along its lines: one strip for each conductor, all on the same scales of length and voltage.

function appendShape(parent, tag, attributes) {
  const shape = parent.appendChild(document.createElementNS('http://www.w3.org/2000/svg', tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return shape;
}

function drawVoltage(frame, profiles) {
  const longest = Math.max(...profiles.map(profile => profile.length));
  for (const {name, near, far, length, voltage} of profiles) {
    const line = appendElement(frame, 'div', 'line');
    appendElement(line, 'div', 'name', name);
    const strip = appendElement(line, 'div', 'strip');
    appendElement(strip, 'span', 'node near', near).title = near;
    const plot = appendShape(strip, 'svg', {viewBox: '0 0 1 1', preserveAspectRatio: 'none'});
    plot.style.width = `${Math.max(2, 68 * length / longest || 0)}%`;
    const points = voltage.map((value, k) => `${k / (voltage.length - 1)},${1 - value}`).join(' ');
    appendShape(plot, 'polygon', {points: `0,1 ${points} 1,1`});
    appendShape(plot, 'polyline', {points});
    appendElement(strip, 'span', 'node', far).title = far;
  }
  appendElement(frame, 'p', 'note', profiles.length > 0 ?
      '|V| between the nodes named, from 0 to its largest value, on the lines that hold most of the energy.' :
      'This mode keeps almost none of its energy in lines.');
}

