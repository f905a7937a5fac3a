// The AED's voice and tones. What sounds follows from the latest view, so a reload picks it up.
// Each of them is a clip from the station, and aed/view/sound.py says when each tone plays.
"use strict";

const STALE_S = 1.5; // a sound that would start later than this is left out
const WATCH_CLOCK_MS = 2000;
const BEEP_HZ = 880;

/** The clips of one route, each fetched once and kept for as long as its version stays. */
class Clips {
  #route;
  #parameter;
  #decode;
  #clips = new Map(); // by name: its version, and a promise of its samples
  #listing = null;

  constructor(route, parameter, decode) {
    this.#route = route;
    this.#parameter = parameter;
    this.#decode = decode;
  }

  /** Asks which clips the present run has, and forgets those that have changed. */
  list() {
    this.#listing = api(this.#route).then((answer) => answer.json()).then((versions) => {
      const clips = new Map();
      for (const [name, version] of Object.entries(versions)) {
        const known = this.#clips.get(name);
        clips.set(name, known?.version === version ? known : { version });
      }
      this.#clips = clips;
    });
    return this.#listing;
  }

  /** Fetches them one by one, so that the motion is not held up. */
  async fetchAll() {
    for (const name of this.#clips.keys()) await this.samples(name);
  }

  /** Gives null if there is no such clip, or if it cannot be fetched now. */
  async samples(name) {
    await this.#listing?.catch(() => {});
    const clip = this.#clips.get(name);
    if (!clip) return null;
    clip.samples ??= api(`${this.#route}?${this.#parameter}=${name}`)
      .then(async (answer) => this.#decode(await answer.arrayBuffer()))
      .catch(() => (clip.samples = null)); // the next use tries again
    return clip.samples;
  }
}

const promptKey = (run, prompt) => `${run} prompt ${prompt.t}`;

class Sound {
  #context = null;
  #output = null;
  #decode = (bytes) => this.#context.decodeAudioData(bytes);
  #voice = new Clips("learner/voice", "prompt", this.#decode);
  #tones = new Clips("learner/tones", "tone", this.#decode);
  #playing = new Map(); // by a key that stays the same for as long as the sound should go on
  #run = null;
  #wasStuck = false;

  /** Whether sound is running. Once a context has been stuck, the next must show that its clock moves. */
  get isOn() {
    return this.#context?.state === "running" && (!this.#wasStuck || this.#context.currentTime > 0);
  }

  /** Starts afresh, with a new context. Browsers may allow that only during a tap. */
  async unlock() {
    if (navigator.audioSession) navigator.audioSession.type = "playback"; // past the iPhone's silent switch
    this.silence();
    this.#context?.close().catch(() => {});
    this.#context = new AudioContext();
    this.#output = this.#context.createGain();
    this.#output.connect(this.#context.destination);
    this.#watch(this.#context);
    await this.#context.resume();
  }

  /** After a call or a lock, iOS may leave a context interrupted, or running with a frozen clock. */
  #watch(context) {
    const beforeS = context.state === "running" ? context.currentTime : null;
    setTimeout(() => {
      if (context !== this.#context) return;
      const isFrozen = context.state === "running" && context.currentTime === beforeS;
      if (document.hidden || !(isFrozen || context.state === "interrupted")) return this.#watch(context);
      this.#wasStuck = true;
      this.unlock().catch(() => {});
    }, WATCH_CLOCK_MS);
  }

  silence() {
    this.#playOnly(new Map());
  }

  follow({ run, t, prompt, sound }) {
    if (!this.isOn) return;
    if (run !== this.#run) this.#fetchClips(run);
    this.#output.gain.value = sound.gain;
    const wanted = new Map();
    if (sound.speaks) {
      wanted.set(promptKey(run, prompt), { clips: this.#voice, name: prompt.id, ageS: t - prompt.t });
    }
    for (const { tone, repeats } of sound.playing) {
      wanted.set(`${run} tone ${tone}`, { clips: this.#tones, name: tone, repeats });
    }
    this.#playOnly(wanted);
  }

  /** Says the prompt on the screen again, unless it is being said. The AED's next one cuts it off. */
  repeat({ run, prompt, sound }) {
    if (!this.isOn || !sound.speaks) return;
    const key = promptKey(run, prompt);
    if (this.#playing.get(key)?.isOver) this.#start(key, { clips: this.#voice, name: prompt.id });
  }

  /** Plays a tone once, beside whatever else sounds. A pitch of 2 is an octave higher. */
  strike(name, pitch) {
    if (this.isOn) this.#start(`strike ${name}`, { clips: this.#tones, name, pitch }, new Map());
  }

  /** Beeps twice a second, for the phone's check. Gives the function that stops it. */
  beep() {
    const timer = setInterval(() => {
      if (!this.isOn) return;
      const tone = new OscillatorNode(this.#context, { frequency: BEEP_HZ });
      tone.connect(new GainNode(this.#context, { gain: 0.3 })).connect(this.#context.destination);
      tone.start();
      tone.stop(this.#context.currentTime + 0.15);
    }, 500);
    return () => clearInterval(timer);
  }

  /** Cuts off each sound that is no longer wanted, and starts each new one. */
  #playOnly(wanted) {
    for (const [key, { source }] of this.#playing) {
      if (wanted.has(key)) continue;
      source?.stop();
      this.#playing.delete(key);
    }
    for (const [key, sound] of wanted) {
      if (!this.#playing.has(key)) this.#start(key, sound);
    }
  }

  async #start(key, { clips, name, repeats = false, ageS = 0, pitch = 1 }, among = this.#playing) {
    const askedMs = performance.now();
    const playing = { source: null, isOver: false };
    const over = () => void (playing.isOver = true);
    among.set(key, playing);
    const isStale = () => !repeats && ageS + (performance.now() - askedMs) / 1000 >= STALE_S;
    if (isStale()) return over(); // at once, or a tap to repeat it would be lost while its clip loads
    const buffer = await clips.samples(name);
    if (among.get(key) !== playing) return; // it was cut off while its clip was on the way
    if (!buffer) {
      if (repeats) among.delete(key); // the next view tries again: a metronome must not stay silent
      return over();
    }
    if (isStale()) return over();
    playing.source = Object.assign(this.#context.createBufferSource(), { buffer, loop: repeats, onended: over });
    playing.source.playbackRate.value = pitch;
    playing.source.connect(this.#output);
    playing.source.start();
  }

  /** A run may have another voice, another metronome or another time to charge. */
  async #fetchClips(run) {
    this.#run = run;
    try {
      await Promise.all([this.#tones.list(), this.#voice.list()]);
    } catch {
      this.#run = null; // the next view tries again
      return;
    }
    await this.#tones.fetchAll();
    await this.#voice.fetchAll();
  }
}
