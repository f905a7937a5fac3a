// Every station of a class on one page.
"use strict";

const cards = new Map(); // by the station's number
let hasScenarios = false;

const isRunning = (state) => state.loaded && !state.paused && !state.ended;

async function give(command) {
  const answer = await post(command);
  if (!answer) return;
  showClass(answer);
  const refusals = Object.entries(answer.refused).map(([name, why]) => `${name}: ${why}`);
  if (refusals.length) notify(refusals.join("\n"));
}

function addCard({ number, name }) {
  const card = $("template").content.firstElementChild.cloneNode(true);
  show($("h2", card), name);
  $(".go", card).onclick = () =>
    give({ command: card.classList.contains("running") ? "pause" : "start", station: name });
  $(".reset", card).onclick = () => give({ command: "reset", station: name });
  $("a", card).href = `stations/${number}/${location.search}`;
  $("main").append(card);
  cards.set(number, card);
  return card;
}

function showStation(card, { state, problem }) {
  const moods = {
    down: problem,
    running: !problem && isRunning(state),
    paused: !problem && state.paused && !state.ended,
    armed: !problem && isRunning(state) && state.state === "armed",
  };
  for (const mood in moods) card.classList.toggle(mood, Boolean(moods[mood]));
  show($(".problem", card), problem ? `Down. ${problem}` : "", "bad");
  if (problem) return;
  const faults = (state.faults ?? []).map(words).join(", ");
  const shocks = state.shocks && `${state.shocks} shock${state.shocks > 1 ? "s" : ""}`;
  show($(".about", card), [state.learner, shocks, state.title].filter(Boolean).join(" · "));
  show($(".clock", card), clock(state.t));
  show($(".phase", card), phase(state), moods.paused ? "warn" : null);
  show($(".prompt", card), state.ended ? "" : faults || (state.prompt?.text ?? ""), faults && "warn");
  show($(".truth", card), trueRhythm(state));
  showVerdict($(".verdict", card), state);
  showReading($(".rate", card), state, state.compression_rate, TARGET_RATE, "/min");
  showReading($(".depth", card), state, state.compression_depth_mm, state.target_depth_mm, " mm");
  show($(".go", card), moods.running ? "Pause" : moods.paused ? "Resume" : "Start");
}

function showClass({ stations }) {
  for (const station of stations) showStation(cards.get(station.number) ?? addCard(station), station);
  const up = stations.filter((station) => !station.problem);
  show($("#count"), `${up.length} of ${stations.length} stations up`, up.length < stations.length && "warn");
  if (up.length && !hasScenarios) listScenarios(up[0].number);
}

async function listScenarios(number) {
  hasScenarios = true;
  try {
    const library = await (await api("scenarios", {}, `stations/${number}/`)).json();
    const options = library.map(({ name, title }) => element("option", { value: name }, title));
    $("#load").replaceChildren($("#load").options[0], ...options);
  } catch {
    hasScenarios = false;
  }
}

function connected() {
  cards.clear(); // the class file may have changed
  $("main").replaceChildren();
}

function endAllRuns(question, command) {
  if (confirm(`${question} Runs under way are ended and saved.`)) give(command);
}

$("#start").onclick = () => give({ command: "start" });
$("#pause").onclick = () => give({ command: "pause" });
$("#reset").onclick = () => endAllRuns("Reset all stations?", { command: "reset" });
$("#load").onchange = ({ target }) => {
  const { value: name, text } = target.selectedOptions[0];
  target.selectedIndex = 0;
  endAllRuns(`Load "${text}" at all stations?`, { command: "load_scenario", name });
};
$("#export").onclick = () => download("results.csv", "class-results.csv");
follow("events", showClass, connected);
