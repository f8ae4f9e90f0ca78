"use strict";

// Choosing a recording, unpacking what `packing.py` stored of it, and laying out its panels.

const AXIS_STEPS = 10000;

function unpackAxis(steps) {
  let position = 0;
  return steps.map((step) => (position += step) / AXIS_STEPS);
}

function unpackTraces(entry, bytes) {
  const { nSamples, groupSize, nSteps } = entry;
  const nGroups = Math.ceil(nSamples / groupSize), rowLength = groupSize > 1 ? 2 * nGroups : nGroups;
  const positions = entry.positions && unpackAxis(entry.positions);
  return entry.lows.map((low, row) => {
    const span = entry.spans[row], start = entry.at + row * rowLength;
    let code = 0;
    const values = Array.from(bytes.subarray(start, start + rowLength), (difference) => {
      code = (code + difference) % 256;
      return low + (span * code) / nSteps;
    });
    return { nSamples, groupSize, positions, low, span, lows: values.slice(0, nGroups), highs: values.slice(-nGroups) };
  });
}

function unpackMap(entry, bytes) {
  const timeEdges = unpackAxis(entry.timeEdges), freqEdges = unpackAxis(entry.freqEdges);
  const nCells = (timeEdges.length - 1) * (freqEdges.length - 1);
  return { ...entry, timeEdges, freqEdges, shades: bytes.subarray(entry.at, entry.at + nCells) };
}

async function unpackRecording(base64) {
  const compressed = new Blob([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))]);
  const stream = compressed.stream().pipeThrough(new DecompressionStream("deflate"));
  const content = new Uint8Array(await new Response(stream).arrayBuffer());
  const lineEnd = content.indexOf("\n".charCodeAt(0)), bytes = content.subarray(lineEnd + 1);
  const recording = JSON.parse(new TextDecoder().decode(content.subarray(0, lineEnd)));
  [recording.signal] = unpackTraces(recording.signal, bytes);
  if (recording.scalp) {
    const [xs, ys, values] = unpackTraces(recording.scalp, bytes).map((row) => row.lows);
    recording.scalp = values.map((value, index) => ({ x: xs[index], y: ys[index], value }));
  }
  for (const result of recording.results.filter(Boolean)) {
    result.modes &&= unpackTraces(result.modes, bytes);
    result.fit &&= unpackTraces(result.fit, bytes)[0];
    result.line &&= unpackTraces(result.line, bytes)[0];
    result.map &&= unpackMap(result.map, bytes);
  }
  return recording;
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function note(text) {
  return element("p", { className: "note" }, text);
}

function captioned(caption, svg, className = "") {
  svg.setAttribute("aria-label", caption);
  return element("figure", { className }, element("figcaption", {}, caption), svg);
}

function stretchText(recording, nSamples) {
  const [start, end] = [0, nSamples].map((sample) => numberText(Number(timeOf(recording, sample).toFixed(2))));
  return `${start} to ${end} s`;
}

function resultPanels(recording, result, { title, colour }, colours) {
  const panels = [];
  let mapName = "Spectrum";
  if (result.modes) {
    panels.push(captioned(`Modes, ${title}`, modesPanel(recording, result.modes, colour), "new-row"));
    mapName = "Hilbert spectrum";
  }
  if (result.fit) {
    panels.push(captioned(`Sum of the atoms, ${title}`, signalPanel(recording, result.fit, colour), "new-row"));
    mapName = "Wigner map";
  }
  const stretch = stretchText(recording, result.map?.nSamples ?? recording.nSamples);
  const caption = `${mapName}, ${title}, ${stretch}`;
  if (result.map) panels.push(captioned(caption, mapPanel(recording, result.map, result.marks ?? [], colours)));
  if (result.line) panels.push(captioned(caption, linePanel(result.line, result.fmax, colour)));
  return panels;
}

// Says what the pictures show, and all that they lack.
function remarksOn(recording, variants) {
  const { signal, results } = recording, remarks = [];
  const whole = stretchText(recording, recording.nSamples), shown = stretchText(recording, signal.nSamples);
  remarks.push(`The traces show ${signal.nSamples < recording.nSamples ? `${shown} of the epoch's ${whole}` : `the whole epoch, ${whole}`}.`);
  if (recording.onset) remarks.push(`Time 0 lies ${numberText(recording.onset)} s into the recording.`);
  if (recording.gaps.some(([start, stop]) => start === 0 && stop >= signal.nSamples)) remarks.push("The traces lie wholly in a gap.");
  if (recording.gaps.length) remarks.push("Grey areas are gaps, which the analysis left out. A dashed line is a short gap or a join.");
  if (signal.groupSize > 1) {
    remarks.push(`To keep this page small, each trace is a band from the lowest to the highest of every ${signal.groupSize} samples.`);
  }
  const highest = recording.sfreq / 2, axisEnds = results.map((result) => result?.map?.fmax ?? result?.fmax ?? highest);
  if (axisEnds.some((end) => end < 0.99 * highest)) {
    remarks.push(`Not every frequency axis reaches ${numberText(highest, 4)} Hz, the highest frequency that the signal can hold.`);
  }
  const offset = signal.low + signal.span / 2;
  if (Math.abs(offset) > 3 * signal.span) {
    remarks.push(`The signal has an offset of about ${numberText(offset, 2)} µV, which can hide all else in a map. A high-pass filter removes it.`);
  }
  if (results.some((result) => result?.map?.isMerged)) remarks.push("Neighbouring cells of a map are averaged.");
  if (results.some((result) => result?.marks)) remarks.push("Dots mark the first atoms.");
  variants.forEach(({ title }, index) => {
    if (index >= results.length) remarks.push(`The page has no room for ${title} of this recording.`);
    else if (!results[index]) remarks.push(`${title} skipped this recording: see Data quality.`);
  });
  return remarks.join(" ");
}

function drawingOf(recording, heading, data, isFurtherOpen) {
  const variants = data.variants.slice(0, data.nShown), stretch = stretchText(recording, recording.signal.nSamples);
  const first = [captioned(`Signal, ${stretch}`, signalPanel(recording))], further = [];
  if (recording.scalp) first.push(captioned(`Amplitude at each electrode, ${stretch}`, scalpPanel(recording.scalp, data.colours)));
  recording.results.forEach((result, index) => {
    const variant = variants[index];
    if (result) (variant.isFurther ? further : first).push(...resultPanels(recording, result, variant, data.colours));
  });
  const parts = [
    element("h4", {}, `${heading}, channel ${recording.channel}, first kept epoch`),
    note(remarksOn(recording, variants)),
    element("div", { className: "panels" }, ...first),
  ];
  if (further.length) {
    const summary = element("summary", {}, "Other variants of these methods");
    parts.push(element("details", { open: isFurtherOpen }, summary, element("div", { className: "panels" }, ...further)));
  }
  return parts;
}

// A string of JSON is also one of Python. The result is one that the page lacks, if there is any.
function pythonFor(data, name, channel) {
  const quoted = JSON.stringify, variant = data.variants[data.nShown] ?? data.variants[0];
  const lines = ["import hhtcore", `hhtcore.plot_recording(".", ${quoted(data.dataset)}, ${quoted(name)}).savefig("recording.png")`];
  if (variant && channel !== undefined) {
    const file = variant.file.replace("{recording}", () => name);
    lines.push(`hhtcore.load(${quoted(file)}).plot(channel=${quoted(channel)}).savefig("result.png")`);
  }
  return lines.join("\n");
}

function startViewer(viewer) {
  const data = JSON.parse(viewer.querySelector("script").textContent);
  const [search, list, count, drawing, python] = ["input", "select", "output", ".drawing", "pre"].map((part) => viewer.querySelector(part));
  const options = data.names.map((name, number) => new Option(name, number));

  async function show() {
    const chosen = list.value, name = data.names[chosen];
    let parts = [note("No recording has such a name.")], recording;
    if (name !== undefined) {
      const heading = data.isSimulated ? `${name} (simulated)` : name;
      parts = [element("h4", {}, heading), note("The page has no room for a picture of this recording.")];
      try {
        recording = data.previews[chosen] ? await unpackRecording(data.previews[chosen]) : undefined;
        if (recording) parts = drawingOf(recording, heading, data, Boolean(drawing.querySelector("details")?.open));
      } catch (error) {
        parts[1] = note(`This browser cannot draw the recording (${error}). Use a newer browser, or Python as below.`);
      }
      if (list.value !== chosen) return; // another recording was chosen meanwhile
      python.textContent = pythonFor(data, name, recording?.channel);
    }
    drawing.replaceChildren(...parts);
  }

  // A name stays in the list if it holds every word typed. A name that is typed in full is chosen.
  function filterList(wanted) {
    const comparable = (text) => text.normalize().toLowerCase();
    const typed = comparable(search.value.trim()), words = typed.split(/\s+/);
    const found = options.filter((option) => words.every((word) => comparable(option.textContent).includes(word)));
    list.replaceChildren(...found);
    list.value = (wanted ?? found.find((option) => comparable(option.textContent) === typed) ?? found[0])?.value;
    count.value = `${found.length} of ${options.length} recordings. The keys ↑ and ↓ step through them.`;
    show();
  }

  search.addEventListener("input", () => filterList());
  search.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step || !list.options[list.selectedIndex + step]) return;
    event.preventDefault();
    list.selectedIndex += step;
    show();
  });
  list.addEventListener("change", show);

  // The table of recordings is not sorted yet, so its rows are in the order of the names.
  viewer.parentElement.querySelectorAll("table")[0].querySelectorAll("tbody td:first-child").forEach((cell, number) => {
    const link = element("a", { href: `#${viewer.id}` }, ...cell.childNodes);
    link.addEventListener("click", () => {
      search.value = "";
      filterList(options[number]);
    });
    cell.append(link);
  });
  viewer.querySelector(".chooser").hidden = false;
  filterList();
}

document.querySelectorAll(".viewer").forEach(startViewer);
