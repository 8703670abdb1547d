// Draws rows of traces on a canvas, with their scales, their spectra and an axis of time.

import { columnsOf, fillColumns } from "./signals.pixels.js";

export const AXIS = 20; // pixels under the rows
export const HEADROOM = 14; // and above them, as in signals.css

const DEVIATIONS_IN_A_ROW = 6;
const SPECTRUM_DB = 50; // under its peak
const SCALE_WIDTH = 66;
const FAINT = "#556070";
const GRID = "#e6e9ef";

// Returns the number of layers that it drew.
export function draw(canvas, blob, view) {
  const ratio = window.devicePixelRatio;
  const size = { width: Math.round(view.width * ratio), height: Math.round(view.height * ratio) };
  if (canvas.width !== size.width || canvas.height !== size.height) {
    Object.assign(canvas, size);
    Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
  }
  const pen = canvas.getContext("2d", { alpha: false, willReadFrequently: true }); // keeps it off the GPU
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, view.width + 1, view.height + 1);
  const width = view.width - view.left - view.right;
  if (!blob || width <= 0 || view.height <= AXIS) return 0;
  pen.font = "11px Roboto, sans-serif";
  const plot = { ...view, pen, ratio, width, bottom: view.height - AXIS };
  plot.x = (time) => view.left + ((time - view.start) / view.seconds) * width;
  plot.middle = (row) => HEADROOM + (row + 0.5) * view.rowHeight - view.top;
  const seen = [...blob.deviations.keys()].filter(
    (row) => plot.middle(row) > -view.rowHeight / 2 && plot.middle(row) < plot.bottom + view.rowHeight / 2,
  );
  const scales = scalesOf(blob, view);
  drawTraces(plot, blob, seen, scales);
  pen.globalCompositeOperation = "darken";
  drawTimes(plot, blob.events ?? []);
  clipped(plot, view.left, width, () => {
    pen.fillStyle = "#faeade";
    for (const row of seen.filter((row) => view.struck[row])) {
      pen.fillRect(view.left, plot.middle(row) - view.rowHeight / 2, width, view.rowHeight);
    }
  });
  pen.globalCompositeOperation = "source-over";
  clipped(plot, view.left + width, view.right, () => {
    for (const row of seen) if (blob.units[row] !== null) drawScale(plot, row, scales[row], blob.units[row]);
  });
  if (blob.frequencies) drawSpectra(plot, blob, seen);
  return blob.layers;
}

function partOf(values, layers, rows, layer, row) {
  const length = values.length / layers / rows;
  return values.subarray((layer * rows + row) * length, (layer * rows + row + 1) * length);
}

function eachTrace(plot, blob, seen, drawOne) {
  for (let layer = 0; layer < Math.min(blob.layers, plot.layers.length); layer++) {
    for (const row of seen) {
      const isUnchanged = blob.changed && !blob.changed.includes(row);
      if (isUnchanged ? layer > 0 : plot.hidden[layer]) continue;
      plot.pen.strokeStyle = plot.pen.fillStyle = isUnchanged ? "#1c2330" : plot.layers[layer].colour;
      drawOne(row, layer);
    }
  }
}

function clipped({ pen, bottom }, left, width, drawInside) {
  pen.save();
  pen.beginPath();
  pen.rect(left, 0, width, bottom);
  pen.clip();
  drawInside();
  pen.restore();
}

// Pixels for one unit of each row: by its own deviation, or by the median of the rows with its unit.
function scalesOf({ deviations, units }, view) {
  const medians = new Map();
  for (const unit of new Set(units)) {
    const sorted = deviations.filter((each, row) => each && units[row] === unit).sort((a, b) => a - b);
    medians.set(unit, sorted[sorted.length >> 1] ?? 1);
  }
  return deviations.map((own, row) => {
    const deviation = view.sameScale || !own ? medians.get(units[row]) : own;
    return (view.gain * view.rowHeight) / DEVIATIONS_IN_A_ROW / deviation;
  });
}

// Pixel by pixel, which is several times as fast as the canvas's own lines.
function drawTraces(plot, blob, seen, scales) {
  const { pen, ratio } = plot;
  const image = new ImageData(Math.round(plot.width * ratio), Math.round(plot.bottom * ratio));
  image.data.fill(255);
  const [from, to] = blob.rows;
  const first = (plot.x(blob.first) - plot.left) * ratio;
  const step = (blob.interval / plot.seconds) * image.width;
  eachTrace(plot, blob, seen, (row, layer) => {
    if (row < from || row >= to) return;
    const values = partOf(blob.traces, blob.layers, to - from, layer, row - from);
    const extremes = columnsOf(values, blob.paired, first, step, image.width);
    fillColumns(image, extremes, plot.middle(row) * ratio, scales[row] * ratio, ratio, pen.fillStyle);
  });
  pen.putImageData(image, Math.round(plot.left * ratio), 0);
}

// The greatest of 1, 2 or 5 times a power of ten that does not pass this.
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((power * [5, 2, 1].find((digit) => digit * power <= value * 1.000001)).toPrecision(1));
}

function drawTimes({ pen, x, start, seconds, width, bottom }, events) {
  const step = roundDown((seconds * 160) / width);
  pen.textAlign = "center";
  for (let count = Math.ceil(start / step - 1e-9); count * step <= start + seconds + 1e-9; count++) {
    const at = Math.round(x(count * step));
    pen.fillStyle = GRID;
    pen.fillRect(at, 0, 1, bottom + 4);
    pen.fillStyle = FAINT;
    pen.fillText(`${Number((count * step).toPrecision(10))} s`, at, bottom + 15);
  }
  pen.textAlign = "left";
  let free = 0;
  for (const [time, name] of events.filter(([time]) => time >= start && time <= start + seconds)) {
    pen.fillStyle = "#e6c470";
    pen.fillRect(Math.round(x(time)), 0, 1, bottom);
    if (x(time) < free) continue;
    pen.fillStyle = "#7a5600";
    pen.fillText(name.slice(0, 24), x(time) + 3, 10);
    free = x(time) + pen.measureText(name.slice(0, 24)).width + 6;
  }
}

function drawScale(plot, row, scale, unit) {
  const { pen } = plot;
  const size = roundDown(Math.min(0.8 * plot.rowHeight, 60) / scale);
  const left = plot.left + plot.width + 6;
  pen.fillStyle = FAINT;
  pen.fillRect(left, plot.middle(row) - (size * scale) / 2, 2, size * scale);
  pen.fillText(`${size} ${unit}`, left + 6, plot.middle(row) + 4, SCALE_WIDTH - 14);
}

function drawSpectra(plot, blob, seen) {
  const { pen, rowHeight, bottom } = plot;
  const { frequencies } = blob;
  const left = plot.left + plot.width + (blob.units[0] === null ? 24 : SCALE_WIDTH);
  const width = plot.left + plot.width + plot.right - left - 12;
  const [lowest, highest] = [frequencies[0], frequencies.at(-1)];
  const x = (frequency) => left + (width * Math.log(frequency / lowest)) / Math.log(highest / lowest);
  pen.textAlign = "center";
  for (const mark of [1, 3, 10, 30, 100, 300, 1000].filter((mark) => mark >= lowest && mark <= highest)) {
    pen.fillStyle = GRID;
    pen.fillRect(Math.round(x(mark)), 0, 1, bottom + 4);
    pen.fillStyle = FAINT;
    pen.fillText(mark === 1 ? "1 Hz" : mark, x(mark), bottom + 15);
  }
  const levelsOf = (row, layer) => partOf(blob.spectra, blob.layers, blob.units.length, layer, row);
  clipped(plot, left, width, () =>
    eachTrace(plot, blob, seen, (row, layer) => {
      const peak = Math.max(...levelsOf(row, 0));
      pen.beginPath();
      levelsOf(row, layer).forEach((level, index) => {
        const depth = Math.min((peak - level) / SPECTRUM_DB, 1);
        pen.lineTo(x(frequencies[index]), plot.middle(row) + (depth - 0.5) * (rowHeight - 6));
      });
      pen.stroke();
    }),
  );
}
