// The learner's page: draws the view from aed/view/learner.py, and sends the commands in it.
"use strict";

const PAGE = "learner.html"; // a run in another mode may need another
const SETTLE_MS = 1000; // a second tap within this is a slip, not "switch off again"
const DEBRIEF_EVERY_MS = 4000; // the instructor may still be ticking skills
const HERE_EVERY_MS = 1500;
const SMALLEST_FIT = 0.3;

const [, number] = location.pathname.match(/^\/stations\/(\d+)\//) ?? [];
const station = number ? fill($("#whose").dataset.station, { number }) : ""; // shows up a wrong card
const memory = remembered();
const sound = new Sound();
const motion = new Motion(() => {
  if (motion.state === "replaced") {
    notify($("#step-motion").dataset.replaced);
    memory.role = "aed";
  }
  draw();
});
let view = null;
let wasFelt = false;
let debriefMs = -Infinity;
let fitted = "";

/** This tab's choices, which outlive a reload unless the browser forbids it. */
function remembered() {
  try {
    return sessionStorage;
  } catch {
    return {};
  }
}

const isSensor = () => memory.role === "both" || memory.role === "sensor";
const wantsSound = () => Boolean(memory.role) && (memory.sound ?? (memory.role === "sensor" ? "off" : "on")) === "on";

function hear(next) {
  if (next.language !== document.documentElement.lang || next.page !== PAGE) return location.reload();
  if (next.run !== view?.run || next.pads_on !== view.pads_on || next.small_patient !== view.small_patient) {
    for (const pad of $$(".pad")) pad.setAttribute("aria-pressed", next.pads_on);
  }
  if (next.run !== view?.run) $("#debrief").hidden = true;
  view = next;
  draw();
  if (view.ended && performance.now() - debriefMs > DEBRIEF_EVERY_MS) fetchDebrief();
}

function draw() {
  if (!view) return;
  const { classList, dataset } = document.body;
  Object.assign(dataset, { mood: view.mood, asked: view.asked });
  classList.toggle("pads-on", view.pads_on);
  classList.toggle("drill", !view.has_pads);
  classList.toggle("gauged", Boolean(view.gauges));
  classList.toggle("screen-only", memory.role === "sensor" || view.ended);
  show($("#learner"), view.learner || station);
  show($("#whose"), [station, view.learner].filter(Boolean).join(" · "));
  drawScreen();
  drawKeys();
  drawCheck();
  if (wantsSound()) sound.follow(view);
  else sound.silence();
}

function drawScreen() {
  $("#say").hidden = !$("#debrief").hidden;
  $("#sign use").setAttribute("href", `#${view.mood}`);
  for (const id of ["hint", "warning", "shocks", "timer"]) show($(`#${id}`), view.words[id]);
  show($("#prompt"), view.words.headline);
  $("#warning").hidden = !view.words.warning;
  $("#charge").hidden = view.charge_share == null;
  $("#charge").style.setProperty("--share", `${100 * view.charge_share}%`);
  $("#beat").hidden = !view.sound.metronome_rate;
  $("#beat").style.setProperty("--period", `${60 / view.sound.metronome_rate}s`);
  $("#gauges").hidden = !view.gauges;
  for (const [id, gauge] of Object.entries(view.gauges ?? {})) {
    const node = $(`#${id}`);
    node.dataset.emphasis = gauge.emphasis;
    show($(".label", node), gauge.label);
    show($(".figure b", node), gauge.figure);
    show($(".figure span", node), gauge.unit);
    show($(".verdict", node), gauge.verdict);
    $(".verdict", node).dataset.side = gauge.side;
    $(".bar i", node).hidden = gauge.needle == null;
    node.style.setProperty("--needle", `${100 * gauge.needle}%`);
  }
  fitPrompt();
}

/** Makes the prompt as large as its room allows. */
function fitPrompt() {
  const say = $("#say");
  const { headline, hint, warning } = view.words;
  const layout = [headline, hint, warning, document.body.className, view.charge_share == null, innerWidth, innerHeight].join();
  if (layout === fitted) return;
  fitted = layout;
  const needed = () => [...say.children].reduce((sum, each) => sum + each.getBoundingClientRect().height, 0);
  for (let fit = 1; fit > SMALLEST_FIT; fit *= 0.92) {
    say.style.setProperty("--fit", fit);
    if (needed() <= 0.8 * say.clientHeight) break;
  }
}

function drawKeys() {
  const { commands } = view;
  for (const id of ["power", "fire", "child"]) $(`#${id}`).disabled = !commands[id];
  $("#power").setAttribute("aria-pressed", view.powered);
  $("#child").setAttribute("aria-pressed", view.child_mode);
  $("#shock-key").hidden = !view.has_shock_button;
  $("#adult").hidden = view.small_patient;
  $("#small").hidden = !view.small_patient;
  for (const pad of $$(".pad")) pad.disabled = !commands.pads;
  $("#remove").hidden = !commands.remove;
  show($("#pads-note"), view.words.pads);
  $("#sound").setAttribute("aria-pressed", wantsSound() && sound.isOn);
  $("#sensor").dataset.state = view.phone.state;
  show($("#sensor span"), view.words.sensor);
}

function drawCheck() {
  const { phone } = view;
  const isGood = motion.state === "good";
  const isHeard = isGood && phone.state === "live" && phone.sender === memory.sender;
  const hasFailed = !isGood && motion.state !== "waiting";
  wasFelt ||= isHeard && phone.moving;
  const [sensed, rate, push] = $$("#check li");
  show(sensed, sensed.dataset[motion.state] ?? "", isGood ? "good" : hasFailed ? "warn" : "");
  show(rate, view.words.quality, phone.measures_depth && phone.wanted ? "good" : "warn");
  show(push, push.dataset[wasFelt ? "good" : "waiting"], wasFelt ? "good" : "");
  rate.hidden = push.hidden = !isHeard;
  $("#plain").hidden = !hasFailed;
}

async function fetchDebrief() {
  debriefMs = performance.now();
  const { run } = view;
  const debrief = await api("learner/debrief").then((answer) => answer.json()).catch(() => null);
  if (!debrief || run !== view.run) return;
  show($("#debrief .outcome"), debrief.headline);
  $("#debrief .outcome").classList.toggle("passed", debrief.passed);
  show($("#debrief .score"), debrief.summary);
  $("#debrief ul").replaceChildren(...debrief.lines.map((line) => element("li", {}, line)));
  $("#debrief").hidden = false;
  draw();
}

function choose(role) {
  memory.role = role;
  $("#welcome").close();
  wasFelt = false;
  if (isSensor()) {
    memory.sender = crypto.getRandomValues(new Uint32Array(2)).join("-");
    motion.start(memory.sender);
    $("#check").showModal();
  } else {
    motion.stop();
  }
  sayHere();
  if (!navigator.wakeLock) notify($("#notice").dataset.sleeps);
  draw();
}

/** An empty batch tells the station that its AED is still on a screen. */
function sayHere() {
  if (document.hidden || !memory.role || memory.role === "sensor") return;
  postSamples({ t_s: [], acc_x: [], acc_y: [], acc_z: [] }).catch(() => {});
}

let wakeLock = null;
async function stayAwake() {
  if (document.hidden || (wakeLock && !wakeLock.released)) return;
  wakeLock = await navigator.wakeLock?.request("screen").catch(() => null);
}

for (const id of ["power", "fire", "child", "remove"]) {
  let pressedMs = -Infinity;
  $(`#${id}`).onclick = ({ timeStamp }) => {
    if (timeStamp - pressedMs < SETTLE_MS || !view.commands[id]) return;
    pressedMs = timeStamp;
    post(view.commands[id]);
  };
}
for (const pad of $$(".pad")) {
  pad.onclick = async () => {
    const pair = $$(".pad", pad.closest("#adult, #small"));
    pad.setAttribute("aria-pressed", true);
    if (pair.every((each) => each.getAttribute("aria-pressed") === "true") && !(await post(view.commands.pads))?.taken) {
      pad.setAttribute("aria-pressed", view.pads_on);
    }
  };
}
for (const button of $$("[data-role]")) button.onclick = () => choose(button.dataset.role);
$("#say").onclick = once(() => view?.commands.repeat && post(view.commands.repeat));
$("#done").onclick = () => $("#check").close();
$("#sensor").onclick = () => $("#welcome").showModal();
$("#sound").onclick = () => {
  memory.sound = wantsSound() && sound.isOn ? "off" : "on";
  draw();
};
// After a reload or a locked screen, browsers give these back only during a tap.
addEventListener("click", () => {
  if (wantsSound() && !sound.isOn) sound.unlock().then(draw, () => {});
  if (isSensor() && motion.state === "absent") motion.start(memory.sender);
  stayAwake();
});
addEventListener("resize", draw);
document.addEventListener("visibilitychange", stayAwake);
new MutationObserver(() => $("#lost").hidden || sound.silence()).observe($("#lost"), { attributeFilter: ["hidden"] });

if (memory.role) {
  if (isSensor()) motion.start(memory.sender);
  if (wantsSound()) sound.unlock().then(draw, () => {});
  setTimeout(() => (wantsSound() && !sound.isOn || motion.state === "absent") && notify($("#notice").dataset.tap), ABSENT_MS + 100);
} else {
  $("#welcome").showModal();
}
stayAwake();
setInterval(sayHere, HERE_EVERY_MS);
follow("learner/events", hear);
