// The AED's voice and tones. What sounds follows from the latest view, so a reload picks it up.
// The tracks and pitches are those of devices/audio.
"use strict";

const STALE_SPEECH_S = 1.5;

class Sound {
  #context = null;
  #output = null;
  #clips = new Map(); // by prompt id: its version, and a promise of its samples
  #tracks = new Map(); // by name: what is playing there. A new sound cuts the last one off
  #listing = null;
  #run = null;
  #shocks = null;

  get isOn() {
    return this.#context?.state === "running";
  }

  /** Browsers allow sound only after a tap, so call this from one. */
  async unlock() {
    if (navigator.audioSession) navigator.audioSession.type = "playback"; // past the iPhone's silent switch
    if (!this.#context) {
      this.#context = new AudioContext();
      this.#output = this.#context.createGain();
      this.#output.connect(this.#context.destination);
    }
    await this.#context.resume();
  }

  silence() {
    for (const name of this.#tracks.keys()) this.#keep(name, null);
  }

  follow({ run, t, prompt, sound, shocks }) {
    if (!this.isOn) return;
    if (run !== this.#run) this.#fetchClips(run);
    this.#output.gain.value = sound.gain;
    const { speaks, metronome_rate: rate, tone } = sound;
    this.#keep("voice", speaks && `${run} ${prompt.t}`, (track) => this.#say(track, prompt.id, t - prompt.t));
    this.#keep("metronome", rate, (track) => this.#play(track, this.#tones(60 / rate, [0.04, 1250, 1250, 0.35]), true));
    this.#keep("tone", tone, (track) => {
      if (tone === "armed") this.#play(track, this.#tones(0.5, [0.25, 1400, 1400, 0.15], [0.25, 1050, 1050, 0.15]), true);
      else this.#play(track, this.#tones(sound.charge_s, [sound.charge_s, 400, 1400, 0.1]));
    });
    if (shocks === this.#shocks + 1 && this.#shocks !== null) this.#play({}, this.#tones(0.15, [0.15, 500, 120, 0.3]));
    this.#shocks = shocks;
  }

  /** Keeps one sound on a track for as long as its key stays the same. No key is silence. */
  #keep(name, key, start) {
    const last = this.#tracks.get(name);
    if (last?.key === key) return;
    if (last) last.isCut = true;
    last?.source?.stop();
    const track = { key };
    this.#tracks.set(name, track);
    if (key) start(track);
  }

  #play(track, buffer, loop = false) {
    track.source = Object.assign(this.#context.createBufferSource(), { buffer, loop });
    track.source.connect(this.#output);
    track.source.start();
  }

  async #say(track, id, ageS) {
    const askedMs = performance.now();
    await this.#listing;
    const samples = await this.#clip(id);
    const isFresh = ageS + (performance.now() - askedMs) / 1000 < STALE_SPEECH_S;
    if (samples && isFresh && !track.isCut) this.#play(track, samples);
  }

  #clip(id) {
    const clip = this.#clips.get(id);
    if (!clip) return null;
    clip.samples ??= api(`learner/voice?prompt=${id}`)
      .then(async (answer) => this.#context.decodeAudioData(await answer.arrayBuffer()))
      .catch(() => (clip.samples = null)); // the next use tries again
    return clip.samples;
  }

  /** A run may have another voice. Its clips come one by one, so that the motion is not held up. */
  async #fetchClips(run) {
    this.#run = run;
    this.#listing = api("learner/voice").then((answer) => answer.json()).then((versions) => {
      const kept = (id) => this.#clips.get(id)?.version === versions[id] && this.#clips.get(id);
      this.#clips = new Map(Object.entries(versions).map(([id, version]) => [id, kept(id) || { version }]));
    }).catch(() => (this.#run = null));
    await this.#listing;
    for (const id of this.#clips.keys()) await this.#clip(id);
  }

  /** Each tone is [seconds, from Hz, to Hz, level]. Silence fills the rest. */
  #tones(seconds, ...tones) {
    const rate = this.#context.sampleRate;
    const buffer = this.#context.createBuffer(1, Math.max(Math.round(seconds * rate), 1), rate);
    const samples = buffer.getChannelData(0);
    let at = 0;
    for (const [lengthS, fromHz, toHz, level] of tones) {
      for (let t = 0; t < lengthS; t += 1 / rate) {
        const fade = Math.min(Math.min(t, lengthS - t) / 0.005, 1);
        samples[at++] = level * fade * Math.sin(2 * Math.PI * t * (fromHz + ((toHz - fromHz) * t) / lengthS / 2));
      }
    }
    return buffer;
  }
}
