// Draws the last seconds of the ECG, raw above and cleaned below.
"use strict";

const SCOPE_S = 6;
const FULL_SCALES_MV = [1, 2, 4, 8]; // never finer, or asystole's noise would look like VF

class Scope {
  constructor(canvas) {
    this.canvas = canvas;
    this.clear();
  }

  clear() {
    this.traces = { ecg_mv: [], cleaned_mv: [] };
    this.length = 1;
    this.lag = "";
    this.draw();
  }

  push(waveforms) {
    if (waveforms.run !== this.run) this.clear();
    this.run = waveforms.run;
    this.length = SCOPE_S * waveforms.fs;
    this.lag = `, ${waveforms.cleaned_lag_s} s earlier`;
    for (const name in this.traces) {
      this.traces[name] = this.traces[name].concat(waveforms[name]).slice(-this.length);
    }
    this.draw();
  }

  draw() {
    const { canvas } = this;
    canvas.width = canvas.clientWidth * devicePixelRatio; // which also wipes it
    canvas.height = canvas.clientHeight * devicePixelRatio;
    show($("#raw-label"), `ECG ${this.drawTrace(this.traces.ecg_mv, 0.27, "#4ade80")}`);
    show($("#cleaned-label"), `Cleaned${this.lag} ${this.drawTrace(this.traces.cleaned_mv, 0.77, "#7cc4ff")}`);
  }

  /** Returns the scale in words. */
  drawTrace(samples, place, colour) {
    const { width, height } = this.canvas;
    const sorted = Float64Array.from(samples.filter((mv) => mv != null)).sort();
    if (!sorted.length) return "(no signal)";
    const quantile = (share) => sorted[Math.floor(share * (sorted.length - 1))];
    const middle = quantile(0.5);
    const peak = Math.max(quantile(0.99) - middle, middle - quantile(0.01));
    const fullScale = FULL_SCALES_MV.find((mv) => mv >= peak) ?? FULL_SCALES_MV.at(-1);
    const pen = this.canvas.getContext("2d");
    Object.assign(pen, { strokeStyle: colour, lineWidth: 1.3 * devicePixelRatio, lineJoin: "round" });
    pen.beginPath();
    samples.forEach((mv, n) => {
      if (mv == null) return;
      const x = width * (1 - (samples.length - n) / this.length);
      const y = height * (place - 0.22 * Math.max(-1, Math.min(1, (mv - middle) / fullScale)));
      if (samples[n - 1] == null) pen.moveTo(x, y);
      else pen.lineTo(x, y);
    });
    pen.stroke();
    return `(±${fullScale} mV)`;
  }
}
