"use strict";

// The panels of a recording, each an SVG. A trace has `lows` and `highs`, which are the same values
// unless each stands for `groupSize` samples. A scale is a function from a value to a position.

const INK = "#1a1a1a", GREY = "#808080", GAP_COLOUR = "#e4e4e4";
const PANEL_WIDTH = 570, LEFT = 62, RIGHT = 484, TOP = 10, AXIS_HEIGHT = 40;
const PLOT_HEIGHT = 210, ROW_HEIGHT = 32;
const PIXELS_PER_UNIT = 2;

function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  parent?.append(element);
  return element;
}

function addText(svg, x, y, text, anchor, attributes = {}) {
  add(svg, "text", { x, y, dy: "0.35em", "text-anchor": anchor, fill: INK, ...attributes }, text);
}

function addUprightText(svg, x, y, text) {
  addText(svg, x, y, text, "middle", { transform: `rotate(-90 ${x} ${y})` });
}

function addLine(svg, path, attributes = {}) {
  add(svg, "path", { d: path, fill: "none", stroke: INK, "stroke-width": 0.8, ...attributes });
}

function numberText(value, nDigits = 10) {
  const rounded = Number(value.toPrecision(nDigits));
  const isExtreme = rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e5);
  const plain = String(rounded), exponential = rounded.toExponential();
  return (isExtreme && exponential.length < plain.length ? exponential : plain).replace(/^-/, "−");
}

function linearScale(low, high, from, to) {
  return Object.assign((value) => from + ((value - low) / (high - low)) * (to - from), { low, high });
}

// Round numbers from `low` to `high`.
function ticksOf({ low, high }, most = 6) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= most);
  const first = Math.ceil(low / step - 1e-6), last = Math.floor(high / step + 1e-6);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

function newPanel(plotHeight) {
  return add(null, "svg", { viewBox: `0 0 ${PANEL_WIDTH} ${TOP + plotHeight + AXIS_HEIGHT}`, role: "img" });
}

function addBottomAxis(svg, x, bottom, label) {
  addLine(svg, `M${LEFT},${bottom}H${RIGHT}`);
  for (const tick of ticksOf(x)) {
    addLine(svg, `M${x(tick)},${bottom}v4`);
    addText(svg, x(tick), bottom + 13, numberText(tick), "middle", { class: "x-tick" });
  }
  addText(svg, (LEFT + RIGHT) / 2, bottom + 30, label, "middle");
}

function addLeftAxis(svg, y, label) {
  addLine(svg, `M${LEFT},${y(y.low)}V${y(y.high)}`);
  for (const tick of ticksOf(y)) {
    addLine(svg, `M${LEFT},${y(tick)}h-4`);
    addText(svg, LEFT - 6, y(tick), numberText(tick), "end", { class: "y-tick" });
  }
  addUprightText(svg, 8, (y(y.low) + y(y.high)) / 2, label);
}

// Each sample takes the time from half a step before it to half a step after it.
function timeOf(recording, sample) {
  return recording.start + sample / recording.sfreq;
}

function timeScale(recording, nSamples) {
  return linearScale(timeOf(recording, -0.5), timeOf(recording, nSamples - 0.5), LEFT, RIGHT);
}

// The gaps are drawn over the traces and maps, which have no meaning there.
function addGapsAndTimeAxis(svg, recording, x, bottom) {
  for (const gap of recording.gaps) {
    const [left, right] = gap.map((sample) => Math.min(x(timeOf(recording, sample - 0.5)), RIGHT));
    if (left >= RIGHT) break;
    const width = right - left;
    add(svg, "rect", { class: "gap", x: left, y: TOP, width, height: bottom - TOP, fill: GAP_COLOUR });
    if (width < 2) addLine(svg, `M${left},${TOP}V${bottom}`, { stroke: GREY, "stroke-dasharray": "4 3" });
    if (width > 28) addText(svg, left + width / 2, TOP + 10, "gap", "middle");
  }
  addBottomAxis(svg, x, bottom, "Time (s)");
}

// A trace of extremes is drawn as the band between them, which every sample would fill.
function addTrace(svg, trace, xs, y, colour, width = 0.9) {
  const pointsOf = (values) => values.map((value, index) => `${xs[index].toFixed(2)},${y(value).toFixed(2)}`);
  const isBand = trace.groupSize > 1;
  const points = isBand ? [...pointsOf(trace.highs), ...pointsOf(trace.lows).reverse()] : pointsOf(trace.lows);
  add(svg, isBand ? "polygon" : "polyline", {
    points: points.join(" "), fill: isBand ? colour : "none",
    stroke: colour, "stroke-width": width, "stroke-linejoin": "round",
  });
}

function timePositions(recording, { lows, groupSize, nSamples }, x) {
  return lows.map((_, index) => {
    const first = index * groupSize, last = Math.min(first + groupSize, nSamples) - 1;
    return x(timeOf(recording, (first + last) / 2));
  });
}

function signalPanel(recording, fit, fitColour) {
  const { signal } = recording;
  const svg = newPanel(PLOT_HEIGHT), bottom = TOP + PLOT_HEIGHT;
  const traces = fit ? [signal, fit] : [signal];
  const low = Math.min(...traces.map((trace) => trace.low));
  const high = Math.max(...traces.map((trace) => trace.low + trace.span));
  const margin = high - low > 1e-9 * Math.abs(high) ? 0.05 * (high - low) : 1;
  const x = timeScale(recording, signal.nSamples), y = linearScale(low - margin, high + margin, bottom, TOP);
  const xs = timePositions(recording, signal, x);
  addTrace(svg, signal, xs, y, fit ? GREY : INK, fit ? 1.6 : 0.9);
  if (fit) {
    addTrace(svg, fit, xs, y, fitColour);
    addText(svg, RIGHT + 8, TOP + 10, "— Signal", "start", { fill: GREY });
    addText(svg, RIGHT + 8, TOP + 26, "— Atoms", "start", { fill: fitColour });
  }
  addGapsAndTimeAxis(svg, recording, x, bottom);
  addLeftAxis(svg, y, "Amplitude (µV)");
  return svg;
}

// Each row has its own scale, which is given as half its range.
function modesPanel(recording, modes, colour) {
  const rows = [
    [recording.signal, "Signal", INK],
    ...modes.slice(0, -1).map((mode, index) => [mode, `IMF ${index + 1}`, colour]),
    [modes.at(-1), "Residue", GREY],
  ];
  const height = Math.max(PLOT_HEIGHT, rows.length * ROW_HEIGHT), rowHeight = height / rows.length;
  const svg = newPanel(height), x = timeScale(recording, recording.signal.nSamples);
  const xs = timePositions(recording, recording.signal, x);
  rows.forEach(([trace, name, rowColour], row) => {
    const middle = TOP + (row + 0.5) * rowHeight, reach = 0.45 * rowHeight;
    const y = trace.span ? linearScale(trace.low, trace.low + trace.span, middle + reach, middle - reach) : () => middle;
    addTrace(svg, trace, xs, y, rowColour);
    addText(svg, LEFT - 6, middle, name, "end");
    addText(svg, RIGHT + 6, middle, `±${numberText(trace.span / 2, 2)} µV`, "start", { class: "half-range" });
  });
  addGapsAndTimeAxis(svg, recording, x, TOP + height);
  return svg;
}

function linePanel(line, fmax, colour) {
  const svg = newPanel(PLOT_HEIGHT), bottom = TOP + PLOT_HEIGHT;
  const x = linearScale(0, fmax, LEFT, RIGHT), y = linearScale(line.low, line.low + (1.05 * line.span || 1), bottom, TOP);
  addTrace(svg, line, line.positions.map((share) => x(share * fmax)), y, colour, 1.2);
  addBottomAxis(svg, x, bottom, "Frequency (Hz)");
  addLeftAxis(svg, y, "Energy (dB re 1 µV²·s/Hz)");
  return svg;
}

function colourAt(colours, share) {
  return colours[Math.round(share * (colours.length - 1))];
}

// `paint` gets a function that fills a cell. Its limits are shares of the image, from the bottom left.
function addImage(svg, box, paint) {
  const [width, height] = [box.width, box.height].map((size) => Math.round(size * PIXELS_PER_UNIT));
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const context = canvas.getContext("2d");
  paint((left, right, low, high, colour) => {
    const x = Math.round(left * width), y = Math.round((1 - high) * height);
    context.fillStyle = colour;
    context.fillRect(x, y, Math.max(Math.round(right * width) - x, 1), Math.max(Math.round((1 - low) * height) - y, 1));
  });
  add(svg, "image", { ...box, preserveAspectRatio: "none", href: canvas.toDataURL() });
}

// `shareOf` gives a value's place on the bar, from 0 to 1.
function addColourBar(svg, left, colours, top, shareOf, label) {
  const box = { x: left, y: TOP, width: 10, height: PLOT_HEIGHT }, n = colours.length;
  addImage(svg, box, (fill) => colours.forEach((colour, index) => fill(0, 1, index / n, (index + 1) / n, colour)));
  add(svg, "rect", { ...box, fill: "none", stroke: INK, "stroke-width": 0.8 });
  for (const tick of ticksOf({ low: 0, high: top }, 4)) {
    const y = TOP + (1 - shareOf(tick)) * PLOT_HEIGHT;
    addLine(svg, `M${left + 10},${y}h3`);
    addText(svg, left + 15, y, numberText(tick), "start", { class: "colour-tick" });
  }
  addUprightText(svg, left + 70, TOP + PLOT_HEIGHT / 2, label);
}

function mapPanel(recording, map, marks, colours) {
  const svg = newPanel(PLOT_HEIGHT), bottom = TOP + PLOT_HEIGHT;
  const x = timeScale(recording, map.nSamples), y = linearScale(0, map.fmax, bottom, TOP);
  const { timeEdges, freqEdges } = map, nFrames = timeEdges.length - 1;
  addImage(svg, { x: LEFT, y: TOP, width: RIGHT - LEFT, height: PLOT_HEIGHT }, (fill) =>
    map.shades.forEach((shade, cell) => {
      if (!shade) return;
      const frame = cell % nFrames, row = Math.floor(cell / nFrames), colour = colourAt(colours, shade / map.nShades);
      fill(timeEdges[frame], timeEdges[frame + 1], freqEdges[row], freqEdges[row + 1], colour);
    }),
  );
  addGapsAndTimeAxis(svg, recording, x, bottom);
  for (const [seconds, frequency] of marks.filter((mark) => mark[1] <= map.fmax)) {
    const centre = { cx: x(recording.start + seconds), cy: y(frequency) };
    add(svg, "circle", { ...centre, r: 2.5, fill: "white", stroke: INK, "stroke-width": 0.7 });
  }
  addLeftAxis(svg, y, "Frequency (Hz)");
  addColourBar(svg, RIGHT + 8, colours, map.top, (value) => Math.sqrt(value / map.top), "µV²/Hz");
  addLine(svg, `M${RIGHT + 8},${TOP}l5,-9l5,9`, { fill: colours.at(-1) }); // higher values get the top colour too
  return svg;
}

// Interpolates as `hhtcore.plot_scalp` does: by inverse distance, and only near the electrodes.
function paintSurface(fill, electrodes, radius, colourOf) {
  const distancesFrom = (x, y) => electrodes.map((other) => Math.hypot(other.x - x, other.y - y));
  const ascending = (values) => values.sort((a, b) => a - b);
  const spacings = ascending(electrodes.map(({ x, y }) => ascending(distancesFrom(x, y))[1]));
  const reach = Math.max(0.25, 0.9 * spacings[Math.floor(spacings.length / 2)]);
  const n = 144, centreOf = (index) => ((2 * index + 1) / n - 1) * radius;
  for (let row = 0; row < n; row++) {
    for (let column = 0; column < n; column++) {
      const x = centreOf(column), y = centreOf(row), distances = distancesFrom(x, y);
      if (Math.hypot(x, y) > radius || Math.min(...distances) > reach) continue;
      let sum = 0, totalWeight = 0;
      distances.forEach((distance, index) => {
        const weight = (distance ** 2 + 0.01) ** -3;
        sum += weight * electrodes[index].value;
        totalWeight += weight;
      });
      fill(column / n, (column + 1) / n, row / n, (row + 1) / n, colourOf(sum / totalWeight));
    }
  }
}

function scalpPanel(electrodes, colours) {
  const svg = newPanel(PLOT_HEIGHT), centreX = 240, centreY = TOP + 122, size = 108;
  const radius = Math.max(1, ...electrodes.map(({ x, y }) => Math.hypot(x, y) + 0.05)), head = size / radius;
  const top = Math.max(...electrodes.map(({ value }) => value)) || 1;
  const colourOf = (value) => colourAt(colours, value / top);
  const isDense = electrodes.length >= 16;
  if (isDense) {
    const box = { x: centreX - size, y: centreY - size, width: 2 * size, height: 2 * size };
    addImage(svg, box, (fill) => paintSurface(fill, electrodes, radius, colourOf));
  }
  add(svg, "circle", { cx: centreX, cy: centreY, r: head, fill: "none", stroke: INK });
  addLine(svg, `M${centreX - 0.12 * head},${centreY - 0.99 * head}l${0.12 * head},${-0.14 * head}l${0.12 * head},${0.14 * head}`);
  for (const { x, y, value } of electrodes) {
    const disc = { class: "electrode", cx: centreX + x * head, cy: centreY - y * head, r: isDense ? 2.2 : 9 };
    add(svg, "circle", { ...disc, fill: colourOf(value), stroke: INK, "stroke-width": 0.6 });
  }
  addColourBar(svg, centreX + size + 20, colours, top, (value) => value / top, "RMS about the mean (µV)");
  return svg;
}
