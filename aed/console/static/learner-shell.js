// What each learner's page does, whatever its device: it takes a role, draws the view from
// aed/view/learner.py, and sends the commands in it.
"use strict";

const IS_SELF_SERVICE = document.body.classList.contains("self-service");
const DEBRIEF_EVERY_MS = 4000; // the instructor may still be ticking skills
const COMMAND_PATIENCE_MS = [700, 1500, 3000]; // for each try
const RESEND_AFTER_MS = 300;
const SMALLEST_FIT = 0.3;
const WHOLE_WORDS_FIT = 0.5; // smaller print would be worse than a break, as in a long Chinese clause
const SOUND_STARTS_MS = 1500;

const [, number] = location.pathname.match(/^\/stations\/(\d+)\//) ?? [];
const station = number ? fill($("#whose").dataset.station, { number }) : ""; // shows up a wrong card
const memory = remembered("sessionStorage");
const sound = new Sound();
const motion = new Motion(draw);
const awake = new Awake(draw);
const report = new PageReport(() => showsTheAed());
let face = null;
let view = null;
let followed = null;
let wasFelt = false;
let debriefMs = -Infinity;
let fitted = "";
let tappedMs = null; // the last tap anywhere since the page was loaded

// A phone that was both must be one or the other where a device cannot be worn, but only there.
const mustChooseHalf = () => memory.role === "both" && !IS_SELF_SERVICE && !$("[data-role=both]");
const role = () => (mustChooseHalf() ? memory.half : memory.role);
const isSensor = () => role() === "both" || role() === "sensor";
const showsTheAed = () => role() === "both" || role() === "aed";
const isStandby = () => motion.state === "standby";
const wantsSound = () => Boolean(role()) && (memory.sound ?? (role() === "sensor" ? "off" : "on")) === "on";
const isSounding = () => wantsSound() && sound.isOn;

/** Follows the stream that this role needs, in place of any other. */
function listen() {
  const route = face.hearTraces && showsTheAed() ? "learner/events?with=traces" : "learner/events";
  if (route === followed?.route) return;
  const stream = (followed = { route });
  const sort = (news) => (news.event === "traces" ? face.hearTraces(news) : hear(news));
  follow(route, sort, undefined, () => stream === followed);
}

function hear(next) {
  if (next.language !== document.documentElement.lang || next.page !== face.page) return location.reload();
  if (next.run !== view?.run) $("#debrief").hidden = true;
  view = next;
  draw();
  report.noteShown(view);
  if (view.ended && !IS_SELF_SERVICE && performance.now() - debriefMs > DEBRIEF_EVERY_MS) fetchDebrief();
}

function draw() {
  if (!view) return;
  const { classList, dataset } = document.body;
  Object.assign(dataset, { mood: view.mood, asked: view.asked });
  classList.toggle("gauged", Boolean(view.gauges));
  classList.toggle("screen-only", role() === "sensor" || view.ended);
  show($("#learner"), view.learner || station);
  show($("#whose"), [station, view.learner].filter(Boolean).join(" · "));
  drawWarnings();
  drawHeader();
  face.draw();
  drawScreen();
  drawCheck();
  if (wantsSound()) sound.follow(view);
  else sound.silence();
}

/** One at a time, so that the prompt keeps its room. */
function drawWarnings() {
  const warning = isStandby() ? $("#warning").dataset.standby : view.words.warning;
  const upkeep = warning ? "" : upkeepNeeded();
  show($("#warning p"), warning);
  show($("#upkeep"), upkeep);
  $("#warning").hidden = !warning;
  $("#take-back").hidden = !isStandby();
  $("#upkeep").hidden = !upkeep;
  document.body.classList.toggle("warned", Boolean(warning || upkeep));
}

/** Says what this phone needs from its user, to go on speaking, sensing and staying awake. */
function upkeepNeeded() {
  if (!role()) return "";
  const texts = $("#upkeep").dataset;
  const isMute = wantsSound() && !sound.isOn && performance.now() - (tappedMs ?? 0) > SOUND_STARTS_MS;
  if (isMute || (motion.state === "absent" && tappedMs === null)) return texts.tap;
  if (awake.state === "needs-tap") return texts.tapAwake;
  if (awake.state === "unable" && !view.powered) return texts.sleeps; // the page cannot see it mended
  return "";
}

function drawScreen() {
  $("#say").hidden = !$("#debrief").hidden;
  $("#sign use").setAttribute("href", `#${view.mood}`);
  for (const id of ["shocks", "timer"]) show($(`#${id}`), view.words[id]);
  const { headline, hint } = { ...view.words, ...(role() === "sensor" && view.words_on_a_sensor) };
  show($("#prompt"), headline.replace(/ (?=[?!:])/g, "\u00a0")); // French sets these apart
  show($("#hint"), hint);
  $("#charge").hidden = view.charge_share == null;
  $("#charge").style.setProperty("--share", `${100 * view.charge_share}%`);
  $("#beat").hidden = !view.sound.metronome_rate;
  $("#beat").style.setProperty("--period", `${60 / view.sound.metronome_rate}s`);
  $("#gauges").hidden = !view.gauges;
  for (const [id, gauge] of Object.entries(view.gauges ?? {})) {
    const node = $(`#${id}`);
    drawGauge(node, gauge);
    show($(".label", node), gauge.label);
    $(".bar i", node).hidden = gauge.needle == null;
    node.style.setProperty("--needle", `${100 * gauge.needle}%`);
  }
  fitPrompt();
}

function drawGauge(node, gauge) {
  node.dataset.emphasis = gauge.emphasis;
  show($(".figure b", node), gauge.figure);
  show($(".figure span", node), gauge.unit);
  show($(".verdict", node), gauge.verdict);
  $(".verdict", node).dataset.side = gauge.side;
}

/** Gives a node's size to its style. Container units would do this, but not before Safari 16. */
function tellSize(node) {
  new ResizeObserver(([{ contentRect }]) => {
    node.style.setProperty("--wide", `${contentRect.width}px`);
    node.style.setProperty("--high", `${contentRect.height}px`);
  }).observe(node);
}

/** Makes the prompt as large as its room allows, with its longest word whole. */
function fitPrompt() {
  const say = $("#say");
  const layout = [say.textContent, document.body.className, view.charge_share == null, say.clientWidth, say.clientHeight].join();
  if (layout === fitted) return;
  fitted = layout;
  const needed = () => [...say.children].reduce((sum, each) => sum + each.getBoundingClientRect().height, 0);
  for (let fit = 1; fit > SMALLEST_FIT; fit *= 0.92) {
    say.style.setProperty("--fit", fit);
    say.style.overflowWrap = fit < WHOLE_WORDS_FIT ? "break-word" : "";
    if (needed() <= 0.8 * say.clientHeight && $("#prompt").scrollWidth <= $("#prompt").clientWidth) break;
  }
}

function drawHeader() {
  $("#sound").setAttribute("aria-pressed", isSounding());
  $("#sensor").dataset.state = isStandby() ? "standby" : view.phone.state;
  show($("#sensor span"), isStandby() ? $("#sensor").dataset.standby : view.words.sensor);
}

function drawCheck() {
  const { phone } = view;
  const isGood = motion.state === "good";
  const isHeard = isGood && phone.state === "live" && phone.sender === memory.sender && Boolean(phone.rate_hz);
  const hasFailed = !isGood && motion.state !== "waiting";
  wasFelt ||= isHeard && phone.moving;
  const [sensed, rate, push] = $$("#check li");
  show(sensed, sensed.dataset[motion.state] ?? "", isGood ? "good" : hasFailed ? "warn" : "");
  show(rate, view.words.quality, phone.measures_depth && phone.wanted ? "good" : "warn");
  show(push, push.dataset[wasFelt ? "good" : "waiting"], wasFelt ? "good" : "");
  rate.hidden = push.hidden = !isHeard;
  $("#start")?.toggleAttribute("disabled", !isHeard);
  $("#plain").hidden = !hasFailed || isStandby();
}

async function fetchDebrief() {
  debriefMs = performance.now();
  const { run } = view;
  const debrief = await api("learner/debrief").then((answer) => answer.json()).catch(() => null);
  if (!debrief || run !== view.run) return;
  show($("#debrief .outcome"), debrief.headline);
  $("#debrief .outcome").classList.toggle("passed", debrief.passed);
  show($("#debrief .score"), debrief.members.length ? "" : debrief.summary);
  const items = (lines) => lines.map((line) => element("li", {}, line));
  const ofMember = ({ learner, headline, summary, lines }) => [
    element("li", { className: "member" }, element("bdi", {}, learner), `: ${headline}`),
    ...items([summary, ...lines]),
  ];
  $("#debrief ul").replaceChildren(...(debrief.members.length ? debrief.members.flatMap(ofMember) : items(debrief.lines)));
  $("#debrief").hidden = false;
  draw();
}

function askForRole() {
  $("#keep-role").hidden = !role() || IS_SELF_SERVICE;
  $("#welcome").showModal();
}

function choose(chosen) {
  const isTaken = view?.phone.state === "live" && view.phone.sender !== memory.sender;
  if (chosen === "aed" || !isTaken) return assume(chosen);
  $("#take-over").onclick = () => assume(chosen, { takesOver: true });
  $("#taken").showModal();
}

function assume(chosen, { takesOver = false } = {}) {
  memory[mustChooseHalf() ? "half" : "role"] = chosen;
  $("#taken").close();
  $("#welcome").close();
  wasFelt = false;
  if (isSensor()) {
    memory.sender ??= newId();
    motion.start(memory.sender, { takesOver });
    $("#check").showModal();
  } else {
    motion.leave();
  }
  report.send();
  listen();
  draw();
}

/** Sends a command, and gives the answer or null.
 * With no answer it tries again while `isStillMeant()`. The station acts on a press once. */
async function sendOnce(command, isStillMeant) {
  const route = `command?press=${newId()}`;
  for (const patienceMs of COMMAND_PATIENCE_MS) {
    try {
      return await postWithin(patienceMs, route, command);
    } catch (error) {
      if (error instanceof Refusal) {
        notify(error.message);
        return null;
      }
    }
    await sleep(RESEND_AFTER_MS);
    if (!isStillMeant()) return null;
  }
  notify($("#notice").dataset.unanswered);
  return null;
}

for (const button of $$("[data-role]")) button.onclick = () => choose(button.dataset.role);
$("#aed-only").onclick = () => assume("aed");
for (const button of $$(".closes")) button.onclick = () => button.closest("dialog").close();
$("#welcome").oncancel = (escape) => {
  if (!role()) escape.preventDefault();
};
$("#say").onclick = () => view && sound.repeat(view);
onPress($("#sensor"), isSensor, askForRole);
onPress($("#take-back"), isSensor, () => motion.start(memory.sender, { takesOver: true }));
onPress($("#sound"), () => isSensor() && isSounding(), () => {
  memory.sound = isSounding() ? "off" : "on";
  draw();
});
// After a reload or a locked screen, browsers give these back only during a tap.
addEventListener("click", () => {
  tappedMs = performance.now();
  if (wantsSound() && !sound.isOn) sound.unlock().then(draw, () => {});
  if (isSensor() && motion.state === "absent") motion.start(memory.sender);
  awake.ask({ inTap: true });
});
new MutationObserver(() => $("#lost").hidden || sound.silence()).observe($("#lost"), { attributeFilter: ["hidden"] });
new ResizeObserver(() => view && fitPrompt()).observe($("#screen"));

/**
 * Starts the page, with the face of its device:
 * - `page` is its name, since a run in another mode needs another page;
 * - `draw` draws what only this device has;
 * - `hearTraces`, if it has one, takes the stream's traces.
 */
function openPage(ofDevice) {
  face = ofDevice;
  new PhoneCheck(sound, awake, motion);
  if (!role()) askForRole();
  if (isSensor()) motion.start(memory.sender);
  else if (mustChooseHalf() && memory.sender) leaveSensorsPlace(memory.sender);
  if (wantsSound()) sound.unlock().then(draw, () => {});
  awake.ask();
  addEventListener("DOMContentLoaded", listen); // once a visit has set its header
}
