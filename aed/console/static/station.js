// The instructor's page for one station.
"use strict";

const REFRESH_MS = 2000;
const [STEP_MS, STEP_TRIES] = [20, 25];

const scope = new Scope($("canvas"));
const reports = { skills: new Sheet(), debrief: new Debrief() };
const vitalsForm = new VitalsForm($("#changing form"), give);
let state = {};
let openTab;
let hasSeenCarriedOver = false;

async function give(command) {
  const answer = await post(command);
  if (answer) showState(answer);
  if (answer && !answer.taken) notify($("main").dataset.notTaken);
  return answer;
}

let lastStep = Promise.resolve();

/** A step is from where the dial stands, so each of a quick series waits until the last has shown. */
function step(id) {
  const present = () => state.view?.controls.find((each) => each.id === id);
  lastStep = lastStep.then(async () => {
    const before = JSON.stringify(present()?.command);
    if (!present()?.enabled || !(await give(present().command))) return;
    for (let n = 0; n < STEP_TRIES && JSON.stringify(present()?.command) === before; n++) await sleep(STEP_MS);
  });
}

/** Adds what the instructor typed beside the rhythms to their command. */
function press({ id, command, ask, group, repeats }) {
  if (ask && !confirm(ask)) return;
  if (repeats && group !== "demo") return step(id);
  if (group !== "rhythm") return give(command);
  const [rate, pulse] = [$("#next-rate").valueAsNumber, JSON.parse($("#next-pulse").value)];
  $("#next-rate").value = ""; // left there, it would surprise at the next change
  $("#next-pulse").selectedIndex = 0;
  return give({ ...command, rate, pulse: pulse ?? command.pulse });
}

async function choose(choices) {
  await post(choices, "options");
  await refreshSetup();
}

async function refreshSetup() {
  try {
    const setup = await get("options");
    showChoices($("#load"), setup.library, setup.values.scenario);
    showOptions($("#options"), setup.options, setup.values, choose);
    show($("#goal"), setup.goal);
    show($("#misfits"), setup.misfits ?? "");
    $("#misfits").hidden = !setup.misfits;
    showTyped($("#learner"), setup.learner);
    show($("#carried-over p"), setup.carried_over ?? "");
    hasSeenCarriedOver ||= !setup.carried_over;
    $("#carried-over").hidden = hasSeenCarriedOver;
    $("#join").href = setup.join.url;
    $("#join img").src = setup.join.qr;
  } catch (error) {
    notify(reason(error));
  }
}

async function keepReportFresh() {
  if (!document.hidden) await reports[openTab]?.refresh();
  setTimeout(keepReportFresh, REFRESH_MS);
}

/** The sheet and the debrief both show the present run, or both the last that has ended. */
function chooseRun(run) {
  for (const button of $$("#runs button")) button.ariaPressed = button.dataset.run === run;
  for (const report of Object.values(reports)) report.open({ run });
}

/** Puts at hand what this kind of device needs. */
function arrange(isManual = false) {
  document.body.classList.toggle("manual", isManual);
  $("#treating").open = $("#changing").open = isManual;
}

function showFigures(parent, figures) {
  showEach(parent, figures.filter(([, reading]) => reading).map(([id, reading]) => ({ id, reading })),
    () => element("div"), (node, { id, reading }) => {
      node.dataset.figure = id;
      showReading(node, reading);
    });
}

function showCare({ to_say = [], vitals = [], treatments = [], given = [] }) {
  showWordsToSay($("#say"), to_say);
  showVitals($("#values"), vitals);
  vitalsForm.show(vitals);
  $("#treating").hidden = !treatments.length;
  showTreatments($("#treatments"), treatments, press);
  showEach($("#given"), [...given].reverse(), () => tableRows([["", ""]])[0], (row, { time, text }) => {
    show(row.cells[0], time);
    show(row.cells[1], text);
  });
}

function showState(latest) {
  const { view } = latest;
  const lesson = view.lesson ?? { briefing: "", answers: [], points: [] };
  if (view.language !== document.documentElement.lang) return lastAct.then(() => location.reload());
  if (latest.run !== state.run) {
    $("#points ul").replaceChildren(...lesson.points.map((text) => element("li", {}, text)));
    refreshSetup();
    reports[openTab]?.refresh(); // a run that waited has gone, and its sheet with it
  }
  if (view.is_manual !== state.view?.is_manual) arrange(view.is_manual);
  if (state.waiting && !latest.waiting) chooseRun("present"); // or the next learner's ticks go astray
  state = latest;
  show($("#title"), view.title);
  show($("#phase"), [view.phase, view.learner].filter(Boolean).join(" · "));
  show($("#time"), view.clock);
  show($("#prompt"), view.prompt);
  const troubles = view.troubles ?? []; // a Raspberry Pi may run an earlier release
  const concerns = view.concerns.filter(({ id }) => !troubles.some((each) => each.id === id));
  showEach($("#troubles"), troubles, () => element("p"), (line, { text }) => show(line, text));
  show($("#alerts"), [...concerns.map(({ text }) => text), ...view.alerts].join(" · "), "warn");
  show($("#briefing p + p"), lesson.briefing);
  show($("#marked"), view.readings.marks ? fill($("#marked").dataset.form, view.readings.marks) : "");
  $("#prompt").dataset.mood = view.mood;
  $("#briefing").hidden = !(state.waiting && lesson.briefing);
  $("#answers").hidden = !lesson.answers.length;
  showEach($("#answers table"), lesson.answers.map((each) => ({ id: each.question, ...each })),
    ({ id }) => tableRows([[id, ""]])[0], (row, { answer }) => show(row.cells[1], answer));
  $("#points").hidden = !lesson.points.length;
  $("#gauges").hidden = !view.readings.rate?.gauge;
  showReadings(document, view);
  const figures = Object.entries({ ...view.device, spo2: view.readings.spo2, phone: view.readings.phone });
  showFigures($("#numbers"), figures);
  showFigures($("#keys .settings"), figures.filter(([id]) => ["charge", "pacer"].includes(id)));
  showCare(view);
  for (const place of $$("[data-group]")) {
    showControls(place, view.controls.filter(({ group }) => group === place.dataset.group), press);
    for (const button of place.children) button.dataset.time = button.control.time ?? "";
  }
}

function hear(news) {
  if (news.event === "readings") showState(news);
  if (news.event === "waveforms") scope.push(news);
}

function connected() {
  scope.clear(); // the station may have been restarted, and counts its runs anew
  state = {};
}

$("#load").onchange = async ({ target }) => {
  const { ask } = state.view.controls.find(({ id }) => id === "reset");
  await press({ ask, command: { command: "load_scenario", name: target.value, start: false } });
  target.blur();
  refreshSetup();
};
$("#learner").onfocus = ({ target }) => target.select(); // a new name replaces "Learner 2"
onTyped($("#learner"), (name) => choose({ learners: [name] }));
$("#carried-over button").onclick = () => ($("#carried-over").hidden = hasSeenCarriedOver = true);
Object.assign($("#back"), { href: `/${location.search}`, hidden: location.pathname === "/" });
for (const button of $$("#runs button")) button.onclick = () => chooseRun(button.dataset.run);
makeTabs((name) => {
  $("#runs").hidden = !reports[name];
  document.body.dataset.tab = openTab = name;
  if (name === "scenario") refreshSetup();
  reports[name]?.refresh();
  scope.draw(); // it has no size while it is hidden
});
addEventListener("resize", () => scope.draw());
keepReportFresh();
follow("events?with=readings,waveforms", hear, connected);
