// Sends the phone's raw motion to the station, which does all the measuring.
"use strict";

const G = 9.80665;
const LIMIT_G = 16;
const BATCH_MS = 100;
const SEND_PATIENCE_MS = 1500;
const KEPT_S = 2; // of what could not be sent; the station has no use for older motion
const ABSENT_MS = 2500;
const AXES = ["x", "y", "z"];

class Motion {
  /** "off", "waiting", "good", or why there is none: "insecure", "refused", "absent", "replaced". */
  state = "off";
  #unsent = [];
  #sentMs = -Infinity;
  #isSending = false;
  #timer = null;
  #sender = "";
  #changed;

  constructor(changed) {
    this.#changed = changed;
  }

  /** iOS asks for permission only during a tap. A new `sender` takes over from another phone. */
  async start(sender) {
    this.#sender = sender;
    if (!isSecureContext) return this.stop("insecure");
    this.#set("waiting");
    // Without a tap this throws. Motion that was allowed before a reload may come all the same.
    const answer = await window.DeviceMotionEvent?.requestPermission?.().catch(() => null);
    if (answer === "denied") return this.stop("refused");
    addEventListener("devicemotion", this.#feel);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.state === "waiting" && this.#set("absent"), ABSENT_MS);
  }

  stop(state = "off") {
    removeEventListener("devicemotion", this.#feel);
    this.#unsent = [];
    this.#set(state);
  }

  #set(state) {
    if (state === this.state) return;
    this.state = state;
    this.#changed();
  }

  #feel = (event) => {
    const felt = [event.accelerationIncludingGravity, event.acceleration]
      .find((each) => AXES.every((axis) => Number.isFinite(each?.[axis])));
    const t = (performance.timeOrigin + event.timeStamp) / 1000; // goes on across a reload
    if (!felt || t <= this.#unsent.at(-1)?.t) return;
    const inG = AXES.map((axis) => Math.max(-LIMIT_G, Math.min(felt[axis] / G, LIMIT_G)));
    this.#unsent.push({ t, inG });
    while (this.#unsent[0].t < t - KEPT_S) this.#unsent.shift();
    this.#set("good");
    if (!this.#isSending && event.timeStamp - this.#sentMs >= BATCH_MS) {
      this.#sentMs = event.timeStamp;
      this.#send([...this.#unsent]);
    }
  };

  async #send(samples) {
    const column = (pick) => samples.map((each) => Number(pick(each).toFixed(4)));
    const batch = { sender: this.#sender, t_s: column(({ t }) => t) };
    AXES.forEach((axis, n) => (batch[`acc_${axis}`] = column(({ inG }) => inG[n])));
    this.#isSending = true;
    try {
      const answer = await postSamples(batch);
      if (!answer.in_use) this.stop("replaced");
      this.#unsent = this.#unsent.filter(({ t }) => t > samples.at(-1).t);
    } catch (error) {
      if (error instanceof Refusal) this.#unsent = []; // sending it again would not help
    }
    this.#isSending = false;
  }
}

async function postSamples(batch) {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), SEND_PATIENCE_MS);
  try {
    return await (await api("samples", { method: "POST", body: JSON.stringify(batch), signal: timeout.signal })).json();
  } finally {
    clearTimeout(timer);
  }
}
