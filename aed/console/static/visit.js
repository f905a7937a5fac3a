// A visit to a self-service station, which both of its pages keep alive.
// The server decides each stage and time-out: see aed/console/practice/visits.py.
"use strict";

const STAY_EVERY_MS = 1000;
const STAY_PATIENCE_MS = 2500;
const ACTION_PATIENCE_MS = 10_000;
const WITH_THE_TURN = ["called", "preparing", "running", "ending"];

class Visit {
  #memory = remembered("sessionStorage"); // not localStorage: the next person may borrow the phone
  #name = `visitor ${TOKEN}`;
  #wasTapped = false;
  #asked = 0;
  #answered = 0;
  #actions = 0;
  #hear;
  #extras;
  #linkChanged;

  /** `hear` gets each state of the visit, and `extras` adds to what the station is told. */
  constructor(hear, { extras = () => ({}), linkChanged = () => {} } = {}) {
    [this.#hear, this.#extras, this.#linkChanged] = [hear, extras, linkChanged];
    MORE_HEADERS.Visitor = this.key;
    for (const type of ["pointerdown", "keydown"]) addEventListener(type, () => (this.#wasTapped = true), true);
    this.#stay();
  }

  get key() {
    return this.#memory[this.#name] ?? "";
  }

  /** Gives the address of another page of this visit. */
  addressOf(page, query = {}) {
    return `${page}?${new URLSearchParams({ ...Object.fromEntries(new URLSearchParams(location.search)), ...query })}`;
  }

  /** Gives the new state, or throws. */
  async act(action, fields = {}) {
    this.#actions += 1;
    try {
      return await this.#ask({ action, ...fields }, ACTION_PATIENCE_MS);
    } finally {
      this.#actions -= 1;
    }
  }

  /** Says once whether the last visit ended for lack of activity, before its result. */
  takeWasCleared() {
    const wasCleared = Boolean(this.#memory.wasCleared);
    delete this.#memory.wasCleared;
    return wasCleared;
  }

  async #stay() {
    for (;;) {
      if (!document.hidden && !this.#actions) {
        await this.#ask({}, STAY_PATIENCE_MS).then(() => this.#linkChanged(true), () => this.#linkChanged(false));
      }
      await sleep(STAY_EVERY_MS);
    }
  }

  async #ask(fields, patienceMs) {
    const [number, tapped] = [++this.#asked, this.#wasTapped];
    this.#wasTapped = false;
    const language = document.documentElement.lang;
    const state = await postWithin(patienceMs, "practice", { tapped, language, ...this.#extras(), ...fields });
    if (number < this.#answered || (!fields.action && this.#actions)) return state; // overtaken
    this.#answered = number;
    const wasUnfinished = this.key && this.#memory.stage !== "result" && fields.action !== "leave";
    if (!state.visitor && wasUnfinished) this.#memory.wasCleared = "yes";
    this.#memory.stage = state.stage;
    MORE_HEADERS.Visitor = this.#memory[this.#name] = state.visitor ?? "";
    this.#hear(state);
    return state;
  }
}
