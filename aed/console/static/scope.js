// Draws the last seconds of the ECG, raw and cleaned, and of any other waveform.
"use strict";

const SCOPE_S = 6;
const COLOURS = ["#4ade80", "#7cc4ff", "#f0a6ca"];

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
    Object.assign(this, { run, length: SCOPE_S * fs });
    this.traces = [
      { label: raw, unit: "mV", samples: ecg_mv },
      { label: fill(cleaned, { seconds: seconds.toLocaleString(document.documentElement.lang) }), unit: "mV", samples: cleaned_mv },
      ...others,
    ].map((trace, n) => ({ ...trace, samples: [...(old[n]?.samples ?? []), ...trace.samples].slice(-this.length) }));
    this.draw();
  }

  draw() {
    const { canvas } = this;
    canvas.width = canvas.clientWidth * devicePixelRatio; // which also wipes it
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.traces.forEach((trace, row) => this.drawTrace(trace, row, canvas.height / this.traces.length));
  }

  drawTrace({ label, unit, samples }, row, height) {
    const sorted = Float64Array.from(samples.filter((value) => value != null)).sort();
    const quantile = (share) => sorted[Math.floor(share * (sorted.length - 1))];
    const middle = quantile(0.5);
    // Never finer than 1, or asystole's noise would look like VF.
    const scale = 2 ** Math.ceil(Math.log2(Math.max(1, quantile(0.99) - middle, middle - quantile(0.01))));
    const pen = Object.assign(this.canvas.getContext("2d"), {
      strokeStyle: COLOURS[row % COLOURS.length], lineWidth: 1.3 * devicePixelRatio, lineJoin: "round",
      fillStyle: "#a0aec0", font: `600 ${12 * devicePixelRatio}px system-ui`,
    });
    pen.fillText(scale ? `${label} (±${scale} ${unit})` : label, 8 * devicePixelRatio, row * height + 15 * devicePixelRatio);
    pen.beginPath();
    samples.forEach((value, n) => {
      if (value == null) return;
      const x = this.canvas.width * (1 - (samples.length - n) / this.length);
      const y = height * (row + 0.54 - 0.44 * Math.max(-1, Math.min(1, (value - middle) / scale)));
      pen[samples[n - 1] == null ? "moveTo" : "lineTo"](x, y);
    });
    pen.stroke();
  }
}
