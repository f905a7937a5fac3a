// The class's tab Due: everyone's last pass and next date. It follows class.js, and uses its helpers.
"use strict";

let dueLearners = [];
let dueAsked = 0; // counts the requests, so that a late answer cannot replace a newer one
let isAskingWhoIsDue = false;
let checkingTimer;

const dueLabel = ({ learner, staff_number, group }) => [learner, staff_number, group].filter(Boolean).join(" · ");

async function refreshDue(ask = () => get("due")) {
  const number = ++dueAsked;
  isAskingWhoIsDue = true;
  try {
    const list = await ask();
    if (number === dueAsked) showDue(list);
  } catch (error) {
    notify(reason(error));
    $("#due-every").value = $("#due-every").defaultValue;
  }
  if (number === dueAsked) isAskingWhoIsDue = false;
}

function showDue({ summary, checking, every_days, groups }) {
  const every = $("#due-every");
  show($("#due-summary"), summary);
  show($("#due-checking"), checking);
  $("#due-checking").hidden = !checking;
  clearTimeout(checkingTimer);
  if (checking) checkingTimer = setTimeout(refreshDueIfShown, RETRY_MS);
  every.defaultValue = every_days;
  if (every !== document.activeElement) every.value = every_days;
  dueLearners = groups.flatMap(({ learners }) => learners);
  const tables = groups.map((group, id) => ({ ...group, id }));
  showEach($("#due-groups"), tables, clone("due-group"), (table, { heading, summary: count, learners }) => {
    table.caption.hidden = !heading;
    show($("b", table.caption), heading);
    show($("span", table.caption), count);
    showEach(table.tBodies[0], learners.map((each) => ({ ...each, id: each.learner_id })), clone("due-row"), showDueRow);
  });
  filterDue();
}

function showDueRow(row, learner) {
  const { staff_number, last_pass_text, passed_in_text, due_text, status_text } = learner;
  const texts = [learner.learner, staff_number, last_pass_text || "–", passed_in_text, due_text, status_text];
  $$("button, p", row).forEach((node, n) => show(node, texts[n]));
  Object.assign(row, { learner, searched: searchable(dueLabel(learner)) });
  row.dataset.status = learner.status;
  row.classList.toggle("unchecked", !learner.is_checked);
  $("button", row).onclick = () => openDueLearner(row.learner);
}

function filterDue() {
  const wanted = searchable($("#due-search").value).split(/\s+/);
  const isOnlyDue = $("#due-only").checked;
  const tables = $$("#due-groups table");
  for (const table of tables) {
    const rows = [...table.tBodies[0].rows];
    for (const row of rows) {
      row.hidden = (isOnlyDue && !row.learner.is_due) || !wanted.every((word) => row.searched.includes(word));
    }
    table.hidden = rows.every((row) => row.hidden);
  }
  $("#due-none").hidden = !tables.length || tables.some((table) => !table.hidden);
}

function openDueLearner(learner) {
  const { learner_id } = learner;
  const query = new URLSearchParams({ learner: learner_id });
  // The dialog is modal, and would hide a refusal: so it closes before anything is asked for.
  const closing = (act) => async () => {
    $("#due-learner").close();
    await act();
  };
  const change = async (question, body) => confirm(question) && (await give(body)) && refreshDue();
  show($("#due-name"), dueLabel(learner));
  show($("#due-standing"), learner.status_text);
  $("#due-page").href = withToken("progress", { learner: learner_id });
  $("#due-reminder").onclick = closing(() => download(`progress.ics?${query}`, `${learner.learner}.ics`));
  $("#due-attempts").onclick = closing(() => download(`progress.csv?${query}`, `${learner.learner}.csv`));

  const merge = $("#due-merge");
  const others = mergeChoices(learner);
  showChoices(merge, [{ value: "", label: "" }, ...others.map((each) => ({ value: each.learner_id, label: datedLabel(each) }))], "");
  $("#due-twice").hidden = !others.length;
  merge.onchange = () => ($("#due-merge-now").disabled = !merge.value);
  merge.onchange();
  $("#due-merge-now").onclick = closing(() => {
    const kept = others[merge.selectedIndex - 1];
    const question = fill(merge.dataset.ask, { gone: datedLabel(learner), kept: datedLabel(kept) });
    return change(question, { action: "merge", learner_id, into: kept.learner_id });
  });

  const strike = $("#due-strike");
  strike.hidden = !learner.strike_out;
  strike.onclick = closing(() => change(fill(strike.dataset.ask, { name: dueLabel(learner), date: learner.last_pass_text }), learner.strike_out));

  const remove = $("#due-remove");
  remove.hidden = !learner.can_remove;
  remove.onclick = closing(() => change(fill(remove.dataset.ask, { name: dueLabel(learner) }), { action: "remove", learner_id }));
  $("#due-learner").showModal();
}

/** Two rows of one person may differ in nothing but their last pass. */
const datedLabel = (learner) => dueLabel(learner) + (learner.last_pass_text && ` (${learner.last_pass_text})`);

/** Everyone else by name, but first those with the same name or staff number. */
function mergeChoices({ learner_id, learner, staff_number }) {
  const { compare } = new Intl.Collator(document.documentElement.lang, { sensitivity: "base" });
  const isAlike = (other) => !compare(other.learner, learner) || Boolean(staff_number && other.staff_number === staff_number);
  return dueLearners
    .filter((other) => other.learner_id !== learner_id)
    .sort((one, other) => isAlike(other) - isAlike(one) || compare(one.learner, other.learner));
}

const refreshDueIfShown = () => document.hidden || $("#due").hidden || isAskingWhoIsDue || refreshDue();

$("#due-search").oninput = $("#due-only").onchange = filterDue;
$("#due-csv").onclick = () => download("due.csv", "due.csv");
$("#due-every").onchange = ({ target }) => {
  const body = JSON.stringify({ every_days: target.valueAsNumber });
  refreshDue(async () => (await api("due", { method: "POST", body })).json());
};
addEventListener("hashchange", refreshDueIfShown);
document.addEventListener("visibilitychange", refreshDueIfShown);
setInterval(refreshDueIfShown, REFRESH_MS);
refreshDueIfShown();
