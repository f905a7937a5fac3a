// The desk of a self-service station: the name, the choice, the queue and the result.
// The run itself is on the learner's page.
"use strict";

const TYPING_LASTS_MS = 60_000; // then a name that was left half typed goes

const awake = new Awake(() => {});
const visit = new Visit(hearVisit, { linkChanged });
let state = {};
let endsMs = Infinity; // of the visit, by the station's last word
let typedMs = 0;
let earlier = "unasked";

function hearVisit(next) {
  if (WITH_THE_TURN.includes(next.stage)) return goToTheAed(next);
  if (next.language && next.language !== document.documentElement.lang) {
    return location.replace(visit.addressOf("practice", { language: next.language }));
  }
  const isNewStage = next.stage !== state.stage;
  state = next;
  endsMs = Date.now() + 1000 * (state.seconds_left ?? Infinity);
  if (isNewStage) beginStage();
  show($("#time-out"), state.warning ?? "");
  for (const node of $$(".called")) show(node, state.called ?? "");
  for (const node of $$(".crowd")) show(node, state.crowd ?? "");
  show($("#why-back"), state.stage === "choosing" ? state.notice : "");
  showEach($("#exercises"), state.exercises ?? [], makeExercise, () => {});
  showResult();
}

function goToTheAed({ stage }) {
  if (stage === "called") {
    delete remembered("sessionStorage").role; // sound and motion need a tap on that page
    if (state.stage === "queued") navigator.vibrate?.([200, 100, 200]);
  }
  location.replace(visit.addressOf("learner"));
}

/** Nothing of one stage stays on the page for the next, not even hidden. */
function beginStage() {
  for (const part of $$("[data-stage]")) part.hidden = part.dataset.stage !== state.stage;
  $("#language").hidden = state.stage !== "name";
  clearTyping();
  $("#cleared").hidden = !visit.takeWasCleared();
  earlier = "unasked";
  showEarlier(null);
  if (state.stage === "queued") awake.ask();
  scrollTo(0, 0);
}

function clearTyping() {
  typedMs = Date.now();
  $("#cleared").hidden = true;
  for (const form of $$("form")) form.reset();
  show($("#wrong-number"), "");
  showNoMatch({});
}

function linkChanged(isUp) {
  const { lost, whatToCheck } = document.body.dataset;
  showLink(isUp ? null : `${lost} ${whatToCheck}`);
}

/** With the link lost, the page clears itself when the station would have. */
function clearIfLeft() {
  if (state.stage === "name" && Date.now() - typedMs > TYPING_LASTS_MS) clearTyping();
  if (Date.now() > endsMs + STAY_PATIENCE_MS) hearVisit({ stage: "name" });
}

const tell = (action, fields) => visit.act(action, fields).catch((error) => notify(reason(error)));

// The name

async function signIn(fields = {}) {
  typedMs = Date.now();
  $("#cleared").hidden = true;
  try {
    const answer = await visit.act("sign_in", { name: $("#name").value, staff_number: $("#number").value, ...fields });
    if (answer.stage === "name") showNoMatch(answer);
  } catch (error) {
    showNoMatch({ notice: reason(error) });
  }
}

function showNoMatch({ notice = "", no_match: why = "" }) {
  show($("#no-match"), notice);
  $("#as-new").hidden = !["unknown", "another_number", "name_needed"].includes(why);
  $("#no-number").hidden = why !== "namesakes";
  if (why === "namesakes") $("#number").focus();
  if (why === "name_needed") $("#name").focus();
}

let hasNoNumber = false;
$("[data-stage=name]").onsubmit = (submit) => {
  submit.preventDefault();
  hasNoNumber = false;
  signIn();
};
for (const type of ["input", "focusin"]) $("[data-stage=name]").addEventListener(type, () => (typedMs = Date.now()));
$("#no-number").onclick = once(() => signIn({ has_no_number: (hasNoNumber = true) }));
$("#as-new").onclick = once(() => signIn({ is_new: true, has_no_number: hasNoNumber }));
$("#language").onchange = ({ target }) => location.replace(visit.addressOf("practice", { language: target.value }));

// The choice

function makeExercise({ id, label, about }) {
  const button = element("button", { id, className: "exercise" }, element("b", {}, label), element("span", {}, about));
  button.onclick = once(() => tell("choose", { exercise: id }));
  return button;
}

for (const button of $$(".leaves")) button.onclick = once(() => tell("leave"));
$("#leave-queue").onclick = once(() => tell("stop"));

// The result

function showResult() {
  const { headline = "", summary = "", passed = false, lines = [] } = state.result ?? {};
  const other = state.exercises?.find(({ id }) => id !== state.chosen);
  show($("#outcome"), headline, passed ? "good" : "warn");
  show($("#score"), summary);
  showEach($("#lines"), lines.map((id) => ({ id })), ({ id }) => element("li", {}, id), () => {});
  show($("#other"), other?.label ?? "");
  $("#other").onclick ??= once(() => tell("choose", { exercise: $("#other").value }));
  $("#other").value = other?.id ?? "";
  $("#prove").hidden = state.has_earlier;
  if (state.has_earlier && earlier === "unasked") fetchEarlier();
}

async function fetchEarlier() {
  const asked = (earlier = newId());
  const answer = await askWithin(6 * ACTION_PATIENCE_MS, "practice/earlier").catch(() => null);
  if (earlier !== asked) return; // the visit has moved on
  if (!answer) earlier = "unasked";
  showEarlier(answer);
}

function showEarlier(answer) {
  const body = ({ date, kind, outcome, passed, figures }) => {
    const result = element("b", { className: passed ? "passed" : "" }, outcome);
    const heading = element("th", { colSpan: figures.length, scope: "rowgroup" }, `${date} · ${kind} · `, result);
    return element("tbody", {}, element("tr", {}, heading), ...tableRows([figures]));
  };
  $("#earlier table").replaceChildren($("#earlier thead"), ...(answer?.attempts ?? []).map(body));
  show($("#due"), answer?.due ?? "");
  $("#own-page").href = visit.addressOf("my-progress", { visitor: visit.key });
  $("#reminder").href = visit.addressOf("reminder.ics", { visitor: visit.key });
  $("#earlier").hidden = !answer;
}

$("#again").onclick = once(() => tell("choose", { exercise: state.chosen }));
$("#prove").onsubmit = (submit) => {
  submit.preventDefault();
  visit.act("give_number", { staff_number: $("#own-number").value }).catch((error) => show($("#wrong-number"), reason(error)));
};

const [, number] = location.pathname.match(/^\/stations\/(\d+)\//);
show($("#station"), fill($("#station").dataset.station, { number }));
addEventListener("click", () => state.stage === "queued" && awake.ask({ inTap: true }));
setInterval(clearIfLeft, STAY_EVERY_MS);
