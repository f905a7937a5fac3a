// Sends the phone's raw motion to the station, which does all the measuring.
// Fresh motion goes first, for the coaching. What could not be sent in time follows, for the record.
"use strict";

const G = 9.80665;
const LIMIT_G = 16;
const BATCH_MS = 100;
const RESEND_MS = 400; // a request that hangs for this long gets a second one beside it
const MOST_UNDER_WAY = 3; // a browser has six connections to one server
const SEND_PATIENCE_MS = 1500;
const LATE_PATIENCE_MS = 4000;
const FRESH_S = 2;
const KEPT_S = 180;
const LATE_BATCH = 600; // samples
const ABSENT_MS = 2500;
const AXES = ["x", "y", "z"];

/** Turns a time stamp of this page into seconds on the phone's clock, which outlives a reload. */
const phoneTime = (timeStamp = performance.now()) => (performance.timeOrigin + timeStamp) / 1000;

class Motion {
  /** "off", "waiting", "good", "standby" while another phone is the sensor, or why there is no
   * motion: "insecure", "refused", "absent". */
  state = "off";
  /** "passed" or "failed" once this phone has been checked. */
  check = null;
  #fresh = []; // samples that the station has not yet confirmed
  #late = []; // those of them that are too old to coach by
  #latestS = -Infinity;
  #sentMs = -Infinity;
  #underWay = 0;
  #isSendingLate = false;
  #timer = null;
  #sender = "";
  #takesOver = false;
  #changed;

  constructor(changed) {
    this.#changed = changed;
  }

  /** iOS asks for permission only during a tap. `takesOver` replaces a phone that is the sensor. */
  async start(sender, { takesOver = false } = {}) {
    if (sender !== this.#sender) this.leave();
    this.#sender = sender;
    this.#takesOver = takesOver;
    if (!isSecureContext) return this.#stop("insecure");
    this.#set("waiting");
    if (await isMotionRefused()) return this.#stop("refused");
    addEventListener("devicemotion", this.#feel);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.state === "waiting" && this.#set("absent"), ABSENT_MS);
  }

  /** Stops, and frees the sensor's place for a phone that stands by. */
  leave() {
    if (this.#isFeeling) leaveSensorsPlace(this.#sender);
    this.#stop("off");
  }

  /** False while it holds motion from a time when the link was lost. */
  get hasSentAll() {
    return !this.#late.length;
  }

  get #isFeeling() {
    return this.state === "good" || this.state === "standby";
  }

  #stop(state) {
    removeEventListener("devicemotion", this.#feel);
    this.#fresh = [];
    this.#late = [];
    this.#set(state);
  }

  #set(state) {
    if (state === this.state) return;
    this.state = state;
    this.#changed();
  }

  #feel = (event) => {
    const sample = sampleOf(event, this.#latestS);
    if (!sample) return;
    this.#latestS = sample.t;
    this.#keep(sample);
    if (!this.#isFeeling) this.#set("good");
    const waitMs = this.#underWay ? RESEND_MS : BATCH_MS;
    if (this.#underWay < MOST_UNDER_WAY && event.timeStamp - this.#sentMs >= waitMs) {
      this.#sentMs = event.timeStamp;
      this.#sendFresh();
    }
  };

  #keep(sample) {
    this.#fresh.push(sample);
    while (this.#fresh[0].t < sample.t - FRESH_S) this.#late.push(this.#fresh.shift());
    while (this.#late[0]?.t < sample.t - KEPT_S) this.#late.shift();
  }

  async #sendFresh() {
    const takesOver = this.#takesOver;
    this.#underWay += 1;
    const answer = await this.#send([...this.#fresh], { takes_over: takesOver }, SEND_PATIENCE_MS);
    this.#underWay -= 1;
    if (!answer || !this.#isFeeling) return;
    if (takesOver) this.#takesOver = false;
    if (!this.#takesOver) this.#set(answer.in_use ? "good" : "standby");
    if (!this.#isSendingLate) this.#sendLate();
  }

  async #sendLate() {
    this.#isSendingLate = true;
    let answer = true;
    while (answer && this.#late.length) {
      answer = await this.#send(this.#late.slice(0, LATE_BATCH), { late: true }, LATE_PATIENCE_MS);
    }
    this.#isSendingLate = false;
  }

  /** Gives the station's answer, or null. The samples are kept until it has them, or refuses them. */
  async #send(samples, fields, patienceMs) {
    const batch = { sender: this.#sender, check: this.check, ...fields, ...columnsOf(samples) };
    let answer = null;
    try {
      answer = await postWithin(patienceMs, "samples", batch);
    } catch (error) {
      if (!(error instanceof Refusal)) return null;
    }
    const isUnsent = ({ t }) => t < samples[0].t || t > samples[samples.length - 1].t;
    this.#fresh = this.#fresh.filter(isUnsent);
    this.#late = this.#late.filter(isUnsent);
    return answer;
  }
}

const leaveSensorsPlace = (sender) => postWithin(LATE_PATIENCE_MS, "learner/leave", { sender }).catch(() => {});

/** Asks for motion where the browser wants that. */
async function isMotionRefused() {
  // Without a tap this throws. Motion that was allowed before a reload may come all the same.
  return (await window.DeviceMotionEvent?.requestPermission?.().catch(() => null)) === "denied";
}

/** Gives a motion event's time and its axes in g, or null if it is empty or not the latest. */
function sampleOf(event, latestS = -Infinity) {
  const felt = [event.accelerationIncludingGravity, event.acceleration]
    .find((each) => AXES.every((axis) => Number.isFinite(each?.[axis])));
  const t = phoneTime(event.timeStamp);
  if (!felt || t <= latestS) return null;
  return { t, inG: AXES.map((axis) => Math.max(-LIMIT_G, Math.min(felt[axis] / G, LIMIT_G))) };
}

/** Lays samples out as the station takes them: a list of times, and one for each axis. */
function columnsOf(samples) {
  const column = (pick) => samples.map((each) => Number(pick(each).toFixed(4)));
  const axes = AXES.map((axis, n) => [`acc_${axis}`, column(({ inG }) => inG[n])]);
  return { t_s: column(({ t }) => t), ...Object.fromEntries(axes) };
}
