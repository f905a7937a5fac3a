// Sends the monitor's keys. What a key means, and why it does nothing, comes from the station.
"use strict";

const HOLD_REPEATS_MS = 400; // aed/console/shock_key.py lets go of a hold that is not repeated
const LATEST_SHOCK_MS = 1000; // any later after the press, someone may be touching the patient again

let lastTurn = Promise.resolve();
let answer = { view: null, atMs: -Infinity };
let failedMs = -Infinity;

/** The stream's view, or the answer to the last key while the stream lags behind that. */
function newestView() {
  const isAhead = performance.now() - answer.atMs < SILENCE_MS && answer.view.run === view.run && answer.view.t > view.t;
  return isAhead ? answer.view : view;
}

/** Gives the command that a key has now, or says why it has none. */
function commandOf(key) {
  const { commands, monitor } = newestView();
  const why = monitor.why_not[key] ?? monitor.why_not.any;
  const command = commands[key] ?? monitor.treatments.flatMap(({ doses }) => doses).find(({ id }) => id === key)?.command;
  if (!command && why) notify(why);
  return command;
}

/** Acts once the keys before have been answered, so that each of a quick series steps on from the last. */
function inTurn(act) {
  const [tappedMs, run] = [performance.now(), view?.run];
  // A Charge that follows a lost change of energy would charge to the wrong one.
  const isStillMeant = () => view?.run === run && tappedMs > failedMs;
  lastTurn = lastTurn.then(() => view && showsTheAed() && isStillMeant() && act(isStillMeant)).catch(console.error);
}

async function sendKey(key, isStillMeant) {
  const command = commandOf(key);
  if (!command) return;
  const answered = await sendOnce(command, isStillMeant);
  if (answered) answer = { view: answered, atMs: performance.now() };
  else failedMs = performance.now();
  draw();
}

const tapKey = (key) => inTurn((isStillMeant) => sendKey(key, isStillMeant));

/** Holds the shock button down at the station. Gives the function that lets it go. */
function holdShock() {
  const [route, pressedMs] = [`command?hold=${newId()}`, performance.now()];
  const move = (down) => postWithin(COMMAND_PATIENCE_MS[0], route, { command: "shock_button", down }).catch(() => null);
  let release;
  const released = new Promise((resolve) => (release = () => resolve(true)));
  inTurn(async () => {
    if (performance.now() - pressedMs > LATEST_SHOCK_MS) return notify($("#notice").dataset.unanswered);
    if (!commandOf("fire")) return;
    report.notePress();
    let wasHeard = false;
    do wasHeard = Boolean(await move(true)) || wasHeard;
    while (!(await Promise.race([released, sleep(HOLD_REPEATS_MS)])));
    if (!(await move(false))) await move(false);
    if (!wasHeard) notify($("#notice").dataset.unanswered);
  });
  return release;
}

/** Makes a button the shock key, for a finger, a mouse, a keyboard and a screen reader. */
function makeShockKey(button) {
  let release = null;
  let releasedMs = -Infinity;
  const down = () => (release ??= holdShock());
  const up = () => {
    if (!release) return;
    release();
    [release, releasedMs] = [null, performance.now()];
  };
  button.onpointerdown = (pointer) => {
    if (pointer.button !== 0 || isMadeUp(pointer)) return;
    button.setPointerCapture(pointer.pointerId);
    down();
  };
  button.onkeydown = (key) => {
    if (key.key !== " " && key.key !== "Enter") return;
    key.preventDefault();
    if (!key.repeat) down();
  };
  // A screen reader cannot hold a key, so the device holds its press for a while.
  button.onclick = () => performance.now() - releasedMs > CLICK_FOLLOWS_MS && !release && tapKey("fire");
  button.oncontextmenu = (menu) => menu.preventDefault();
  for (const type of ["pointerup", "pointercancel", "lostpointercapture", "keyup", "blur"]) button.addEventListener(type, up);
  for (const type of ["blur", "pagehide", "visibilitychange"]) addEventListener(type, up);
}
