// Draws the last seconds of the ECG, raw and cleaned, and of any other waveform.
"use strict";

const SCOPE_S = 6;
const COLOURS = ["#4ade80", "#7cc4ff", "#f0a6ca"];
const CAPNOGRAM = { seconds: 15, colour: "#facc15", step_mmhg: 50 }; // long enough for a few breaths

/** Gives the value in the middle of a trace's row, and how far the row reaches to each side. */
function axisOf({ id, samples }) {
  const sorted = Float64Array.from(samples.filter((value) => value != null)).sort();
  const quantile = (share) => sorted[Math.floor(share * (sorted.length - 1))];
  if (id === "co2") {
    const half = CAPNOGRAM.step_mmhg * Math.max(1, Math.ceil(quantile(0.99) / CAPNOGRAM.step_mmhg)) / 2;
    return { middle: half, scale: half };
  }
  const middle = quantile(0.5);
  // Never finer than 1, or asystole's noise would look like VF.
  return { middle, scale: 2 ** Math.ceil(Math.log2(Math.max(1, quantile(0.99) - middle, middle - quantile(0.01)))) };
}

class Scope {
  constructor(canvas) {
    this.canvas = canvas;
    this.clear();
  }

  clear() {
    this.traces = [];
    this.draw();
  }

  push({ run, fs, ecg_mv, cleaned_mv, cleaned_lag_s: seconds, others = [] }) {
    const { raw, cleaned } = $("#scope").dataset;
    const old = run === this.run ? this.traces : [];
    this.run = run;
    this.traces = [
      { label: raw, unit: "mV", samples: ecg_mv },
      { label: fill(cleaned, { seconds: seconds.toLocaleString(document.documentElement.lang) }), unit: "mV", samples: cleaned_mv },
      ...others,
    ].map((trace, n) => {
      const length = fs * (trace.id === "co2" ? CAPNOGRAM.seconds : SCOPE_S);
      return { ...trace, length, samples: [...(old[n]?.samples ?? []), ...trace.samples].slice(-length) };
    });
    this.draw();
  }

  draw() {
    const { canvas } = this;
    canvas.width = canvas.clientWidth * devicePixelRatio; // which also wipes it
    canvas.height = canvas.clientHeight * devicePixelRatio;
    const axes = this.traces.map(axisOf);
    if (axes.length) axes[0].scale = axes[1].scale = Math.max(axes[0].scale || 1, axes[1].scale || 1); // so that they compare
    this.traces.forEach((trace, row) => this.drawTrace(trace, axes[row], row, canvas.height / this.traces.length));
  }

  drawTrace({ id, label, unit, samples, length }, { middle, scale }, row, height) {
    const [colour, range] = id === "co2" ? [CAPNOGRAM.colour, `0–${2 * scale}`] : [COLOURS[row % COLOURS.length], `±${scale}`];
    const pen = Object.assign(this.canvas.getContext("2d"), {
      strokeStyle: colour, lineWidth: 1.3 * devicePixelRatio, lineJoin: "round",
      fillStyle: "#a0aec0", font: `600 ${12 * devicePixelRatio}px system-ui`,
    });
    pen.fillText(scale ? `${label} (${range} ${unit})` : label, 8 * devicePixelRatio, row * height + 15 * devicePixelRatio);
    pen.beginPath();
    samples.forEach((value, n) => {
      if (value == null) return;
      const x = this.canvas.width * (1 - (samples.length - n) / length);
      const y = height * (row + 0.54 - 0.44 * Math.max(-1, Math.min(1, (value - middle) / scale)));
      pen[samples[n - 1] == null ? "moveTo" : "lineTo"](x, y);
    });
    pen.stroke();
  }
}
