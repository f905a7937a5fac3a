// Sweeps the traces from aed/view/sweep.py across the screen. They come in bursts, so the sweep
// runs a little behind them, on the page's own clock. Times are seconds of the run.
"use strict";

const BEHIND_S = 0.3;
const CATCH_UP_S = 3; // over which it makes up a difference from that, too slowly to be seen
const SPEEDS = [0.9, 1.2];
const JUMP_S = 1.5; // any further behind, it would not be live
const STALE_MS = 1000;
const TRACE_KEPT_S = 40;
const PX_PER_S = 95; // about 25 mm
const SWEEP_S = [4, 8]; // but a phone must still show several beats
const ERASE_PX = 14;
const REPAINT_PX = 12; // behind the pen, for a mark that is wide or comes late

const clamp = (value, [lowest, highest]) => Math.min(Math.max(value, lowest), highest);

/** Each draws itself at the origin, in a row that is `high` px. */
const MARKS = {
  sync(pen) {
    pen.fill(new Path2D("M-5 15h10l-5 9z"));
  },
  pacer(pen, high) {
    pen.fillRect(-0.75, 0.72 * high, 1.5, 0.28 * high);
    pen.fillRect(-3, high - 3, 6, 3);
  },
  shock(pen, high) {
    pen.fillStyle = "#ff6a13";
    pen.fillRect(-1, 0, 2, high);
  },
};

/** One row: its latest samples, and the canvas on which it has painted them. */
class Trace {
  /** The values at its bottom and its top. */
  range = [-1, 1];
  #canvas;
  #slower;
  #isFilled;
  #samples = new Float32Array(0); // a ring
  #fs = 1;
  #first = 0;
  #end = 0;
  #painted = { look: "", toS: 0 };
  #size = [0, 0];

  constructor(row, { slower = 1, isFilled = false } = {}) {
    [this.#canvas, this.#slower, this.#isFilled] = [$("canvas", row), slower, isFilled];
    new ResizeObserver(([{ contentRect }]) => (this.#size = [contentRect.width, contentRect.height])).observe(this.#canvas);
  }

  clear() {
    this.#first = this.#end = 0;
    this.#painted.look = "";
  }

  push({ fs, first, samples }) {
    if (fs !== this.#fs) [this.#fs, this.#samples] = [fs, new Float32Array(TRACE_KEPT_S * fs)];
    if (first !== this.#end) this.#first = first; // what lies before a gap is not joined to it
    samples.forEach((value, n) => (this.#samples[(first + n) % this.#samples.length] = value === null ? NaN : value / 100));
    this.#end = first + samples.length;
  }

  /** Moves the pen on to this time. Only the strip that it has passed is painted. */
  paint(nowS, marks = {}) {
    const [wide, high] = this.#size;
    if (!wide || !high) return;
    const sweepS = this.#slower * clamp(wide / PX_PER_S, SWEEP_S);
    const pxPerS = wide / sweepS;
    const look = [wide, high, devicePixelRatio, this.range].join();
    const oldestS = nowS - sweepS + ERASE_PX / pxPerS;
    let fromS = Math.max(this.#painted.toS - REPAINT_PX / pxPerS, oldestS);
    if (look !== this.#painted.look) {
      this.#prepare(wide, high);
      fromS = oldestS;
    } else if (nowS === this.#painted.toS) {
      return;
    }
    this.#painted = { look, toS: nowS };
    const erasedS = nowS + ERASE_PX / pxPerS;
    for (let lap = Math.floor(fromS / sweepS); lap * sweepS < erasedS; lap += 1) {
      this.#paintStrip((s) => (s - lap * sweepS) * pxPerS, fromS, nowS, marks);
    }
  }

  #prepare(wide, high) {
    Object.assign(this.#canvas, { width: Math.round(wide * devicePixelRatio), height: Math.round(high * devicePixelRatio) });
    const pen = this.#canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { strokeStyle: getComputedStyle(this.#canvas).color, lineWidth: wide > 500 ? 2 : 1.5, lineJoin: "round" });
  }

  #paintStrip(xOf, fromS, toS, marks) {
    const pen = this.#canvas.getContext("2d");
    const [, high] = this.#size;
    const onPixel = (s) => Math.floor(xOf(s) * devicePixelRatio) / devicePixelRatio; // or the strips would show seams
    const [left, right] = [onPixel(fromS), onPixel(toS)];
    pen.save();
    pen.clearRect(left, 0, right - left + ERASE_PX, high + 1);
    pen.beginPath();
    pen.rect(left, 0, right - left, high);
    pen.clip();
    const marginS = REPAINT_PX / (xOf(1) - xOf(0));
    for (const points of this.#stretches(xOf, fromS - marginS, toS + marginS)) this.#stroke(pen, points);
    for (const [kind, draw] of Object.entries(MARKS)) {
      for (const s of marks[kind] ?? []) {
        if (s < fromS - marginS || s > toS + marginS) continue;
        pen.save();
        pen.translate(xOf(s), 0);
        pen.fillStyle = "#fff";
        draw(pen, high);
        pen.restore();
      }
    }
    pen.restore();
  }

  /** Lists the points of each stretch that has no sample missing. */
  #stretches(xOf, fromS, toS) {
    const [[bottom, top], [, high]] = [this.range, this.#size];
    const first = Math.max(Math.floor(fromS * this.#fs), this.#first, this.#end - this.#samples.length);
    const stretches = [[]];
    for (let n = first; n < Math.min(toS * this.#fs, this.#end); n += 1) {
      const value = this.#samples[n % this.#samples.length];
      if (Number.isNaN(value)) stretches.push([]);
      else stretches.at(-1).push([xOf(n / this.#fs), clamp((high * (top - value)) / (top - bottom), [1, high - 1])]);
    }
    return stretches.filter((points) => points.length > 1);
  }

  #stroke(pen, points) {
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.stroke();
    if (!this.#isFilled) return;
    for (const [x] of [points.at(-1), points[0]]) pen.lineTo(x, this.#size[1]);
    pen.fillStyle = `${pen.strokeStyle}40`;
    pen.fill();
  }
}

class Sweep {
  /** Where the pen is. */
  nowS = 0;
  #traces;
  #listener;
  #run = null;
  #endS = 0;
  #marks = {};
  #frameMs = 0;
  #heardMs = 0;
  #isStale = false;

  /** The listener says whether samples are due (`isDue`), and hears of each `beep` and of each `staleness`. */
  constructor(traces, listener) {
    [this.#traces, this.#listener] = [traces, listener];
    requestAnimationFrame(this.#frame);
  }

  clear() {
    this.#run = null;
    this.#marks = {};
    for (const trace of Object.values(this.#traces)) trace.clear();
  }

  push({ run, start_s: startS, end_s: endS, rows, marks }) {
    if (run !== this.#run || startS !== this.#endS) {
      this.clear();
      this.nowS = Math.max(startS, endS - BEHIND_S);
    }
    [this.#run, this.#endS, this.#heardMs] = [run, endS, performance.now()];
    for (const [name, row] of Object.entries(rows)) this.#traces[name].push(row);
    for (const [kind, times] of Object.entries(marks)) {
      const oldestS = endS - (kind === "beep" ? JUMP_S : TRACE_KEPT_S);
      this.#marks[kind] = [...(this.#marks[kind] ?? []), ...times].filter((s) => s > oldestS);
    }
  }

  #frame = (frameMs) => {
    requestAnimationFrame(this.#frame);
    this.#advance((frameMs - this.#frameMs) / 1000);
    this.#frameMs = frameMs;
    if (!this.#listener.isDue()) this.#heardMs = frameMs;
    const isStale = frameMs - this.#heardMs > STALE_MS;
    if (isStale !== this.#isStale) this.#listener.staleness((this.#isStale = isStale));
    for (const [name, trace] of Object.entries(this.#traces)) trace.paint(this.nowS, name === "ecg" ? this.#marks : {});
    const beeps = this.#marks.beep ?? [];
    if (beeps[0] <= this.nowS && this.nowS - beeps.shift() < BEHIND_S) this.#listener.beep();
  };

  #advance(passedS) {
    const behindS = this.#endS - this.nowS;
    if (behindS > JUMP_S) this.nowS = this.#endS - BEHIND_S;
    else this.nowS = Math.min(this.nowS + passedS * clamp(1 + (behindS - BEHIND_S) / CATCH_UP_S, SPEEDS), this.#endS);
  }
}
