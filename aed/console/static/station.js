// The instructor's page for one station.
"use strict";

const REFRESH_MS = 2000;
const RATE_SCALE = [60, 160];
const DEPTH_SCALE_MM = [20, 80];

const scope = new Scope($("canvas"));
const checklist = new Checklist();
const reports = { skills: checklist, debrief: new Debrief() };
const buttons = new Map(); // of controls
let state = { loaded: false, state: "off" };
let openTab;

const resolve = (value) => (typeof value === "function" ? value(state) : value);

/** A button that lights up needs no other sign that its command was taken. */
async function give(command, label, lightsUp = false) {
  const answer = await post(command);
  if (!answer) return;
  showState(answer);
  if (!answer.taken) notify(`${label}: not taken${answer.paused ? " while paused" : " yet"}.`);
  else if (!lightsUp) notify(`✓ ${label}`, BRIEF_MS);
}

function addControls() {
  for (const [place, controls] of Object.entries(CONTROLS)) {
    for (const control of controls) {
      const onclick = () => {
        const command = control.off && control.on(state) ? control.off : resolve(control.command);
        give(command, resolve(control.label), Boolean(control.on));
      };
      buttons.set(control, element("button", { onclick }, resolve(control.label)));
      $(`#${place}`).append(buttons.get(control));
    }
  }
}

async function listScenarios() {
  const cards = await (await api("scenarios")).json();
  const button = ({ name, title, goal }) => {
    const onclick = () => give({ command: "load_scenario", name }, title).then(() => scrollTo(0, 0));
    return element("button", { onclick }, title, element("p", {}, goal));
  };
  const group = (heading, duringCpr) => {
    const members = cards.filter((card) => card.analyses_during_cpr === duringCpr).map(button);
    const list = element("div", { className: "list" }, ...members);
    return members.length ? [element("h3", {}, heading), list] : [];
  };
  $("#library").replaceChildren(
    ...group("Load: as most public AEDs", false),
    ...group("Load: analysis during CPR", true),
  );
}

function selectTab(name) {
  openTab = name;
  for (const tab of $("#tabs").children) {
    const panel = tab.getAttribute("aria-controls");
    tab.setAttribute("aria-selected", panel === name);
    $(`#${panel}`).hidden = panel !== name;
  }
  reports[name]?.refresh();
}

async function keepReportFresh() {
  if (!document.hidden) await reports[openTab]?.refresh();
  setTimeout(keepReportFresh, REFRESH_MS);
}

function showState(latest) {
  if (latest.run !== state.run) checklist.clear();
  state = latest;
  show($("#title"), state.title ?? "AED trainer");
  show($("#phase"), [phase(state), state.learner].filter(Boolean).join(" · "));
  show($("#time"), clock(state.t));
  showRhythm();
  showPrompt();
  showNumbers();
  showAlerts();
  for (const [control, button] of buttons) {
    show(button, resolve(control.label));
    if (control.on) button.setAttribute("aria-pressed", Boolean(control.on(state)));
  }
}

function showRhythm() {
  const { truth } = state;
  const rate = truth?.rate_per_min ? `${Math.round(truth.rate_per_min)}/min, ` : "";
  show($("#truth"), trueRhythm(state));
  show($("#truth-detail"), truth ? `${rate}${truth.pulse ? "pulse" : "no pulse"}` : "no virtual patient");
  showVerdict($("#verdict"), state);
  show($("#verdict-detail"), state.reason ?? NONE);
}

function showPrompt() {
  const isPaused = state.paused && !state.ended;
  let text = state.prompt?.text ?? "The AED is off.";
  if (!state.loaded) text = "Choose a scenario, or press Start.";
  else if (state.ended) text = "The run has ended. Open the debrief, or reset.";
  show($("#prompt"), isPaused ? `Paused. ${text}` : text);
  $("#prompt").classList.toggle("paused", isPaused);
  $("#prompt").classList.toggle("armed", state.state === "armed" && !isPaused && !state.ended);
}

function showNumbers() {
  const rounded = (value, unit) => (value == null ? NONE : `${Math.round(value)}${unit}`);
  showGauge($("#rate"), state.compression_rate, TARGET_RATE, RATE_SCALE, "/min");
  showGauge($("#depth"), state.compression_depth_mm, state.target_depth_mm ?? [0, 0], DEPTH_SCALE_MM, " mm");
  show($("#cycle"), clock(state.cycle_left_s));
  show($("#shocks"), state.shocks ?? NONE);
  show($("#energy"), rounded(state.joules, " J"));
  show($("#spo2"), rounded(state.spo2, " %"));
  show($("#battery"), rounded(state.battery_pct, " %"));
}

function showGauge(gauge, value, target, [lowest, highest], unit) {
  const percent = (at) => 100 * Math.max(0, Math.min(1, (at - lowest) / (highest - lowest)));
  const reading = showReading($(".value", gauge), state, value, target, unit);
  $(".band", gauge).style.left = `${percent(target[0])}%`;
  $(".band", gauge).style.right = `${100 - percent(target[1])}%`;
  $(".needle", gauge).style.left = `${percent(reading)}%`;
  $(".needle", gauge).hidden = reading == null;
}

function showAlerts() {
  const alerts = [
    ...(state.faults ?? []).map(words),
    state.forced_advice && `Next advice forced: ${ADVICE[state.forced_advice].toLowerCase()}`,
    state.child_mode && "Child mode",
    state.t > 1 && !state.cpr_measured && "CPR is not measured",
  ];
  show($("#alerts"), alerts.filter(Boolean).join(" · "), "warn");
}

function hear(news) {
  if (news.event === "readings") showState(news);
  if (news.event === "waveforms") scope.push(news);
}

function connected() {
  scope.clear(); // the station may have been restarted, and counts its runs anew
  checklist.clear();
  listScenarios().catch((error) => notify(reason(error)));
}

addControls();
for (const tab of $("#tabs").children) tab.onclick = () => selectTab(tab.getAttribute("aria-controls"));
selectTab("patient");
Object.assign($("#back"), { href: `/${location.search}`, hidden: location.pathname === "/" });
addEventListener("resize", () => scope.draw());
keepReportFresh();
follow("events?with=readings,waveforms", hear, connected);
