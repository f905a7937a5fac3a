// The Learners tab of the class's page: their results, the roster, and the earlier classes.
// It uses `book`, `board` and `give` from class.js.
"use strict";

const LONG_LIST = 40; // of learners: it then has a search, and scrolls by itself

const sheet = new Sheet();
const learnerOf = (id) => book.learners.find(({ learner_id }) => learner_id === id);

function showLearners(stations) {
  const people = book.learners.map((learner) => ({ ...learner, id: learner.learner_id, label: learner.id }));
  showEach($("#people"), people, makePerson, (node, learner) => showPerson(node, learner, stations));
  $("#find").hidden = !$("#people").classList.toggle("long", people.length > LONG_LIST);
  showFound();
  for (const node of $$(".to-do")) node.replaceChildren(...book.to_do.map((line) => element("p", {}, line)));
  show($("#missing"), book.missing);
  $("#ranking").hidden = !book.ranking.length;
  $("#ranking tbody").replaceChildren(...tableRows(book.ranking));
  showRosterText();
  if ($("#edit").open) showEdited();
  if ($("#classes").open && $("#classes").besides !== book.class_id) refreshClasses();
}

function showFound() {
  const wanted = $("#find").hidden ? [] : searchable($("#find input").value).split(" ");
  for (const node of $("#people").children) {
    const text = searchable(`${$(".name", node).textContent} ${$(".who", node).textContent}`);
    node.hidden = !wanted.every((word) => text.includes(word));
  }
}

$("#find input").oninput = showFound;

function makePerson({ learner_id }) {
  const node = clone("person")();
  $("select", node).onchange = ({ target }) => give({ action: "place", learner_id, station: target.value || null });
  $(".call", node).onclick = once(() => {
    const { ask } = board.tiles.find(({ id }) => id === $("select", node).value);
    return giveAsking(ask, { action: "call", learner_id });
  });
  $(".skills", node).onclick = () => openSheets(learnerOf(learner_id).sheets);
  $(".edit", node).onclick = () => openEdit(learnerOf(learner_id));
  $("a", node).href = withToken("records", { learner: learner_id });
  return node;
}

function showPerson(node, learner, stations) {
  const { noStation, unlisted } = $("#people").dataset;
  show($(".name", node), learner.staff_number ? learner.name : learner.label); // the number stands beside it
  show($(".who", node), [learner.staff_number, learner.group, !learner.is_listed && unlisted].filter(Boolean).join(" · "));
  show($(".outcome", node), learner.text);
  $(".outcome", node).dataset.outcome = learner.outcome;
  show($(".attempts", node), learner.attempts);
  show($(".advice", node), learner.advice);
  showChoices($("select", node), [{ value: "", label: noStation }, ...stations], learner.station);
  $("select", node).disabled = !learner.is_listed;
  $("a", node).ariaDisabled = !learner.has_record;
  $(".skills", node).disabled = !learner.sheets.length;
  show($(".call", node), learner.call);
  $(".call", node).disabled = !learner.can_call;
}

/** Shows the sheet of a learner's latest attempt, with a menu of the earlier ones. */
async function openSheets(attempts) {
  const menu = $("#attempt select");
  showChoices(menu, attempts, attempts[0].value);
  menu.onchange = () => {
    const { value: session, learner, base } = attempts[menu.selectedIndex];
    return sheet.open({ session, learner }, base);
  };
  await menu.onchange();
  $("#attempt").show();
}

// Adding and editing

let editedId;

function detailsIn(form) {
  const { learner, staff_number, group } = form.elements;
  return { name: learner.value, staff_number: staff_number.value, group: group.value };
}

/** Has a form do something in place of being sent, and not twice at once. */
function onSubmit(form, act) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = true;
    await Promise.allSettled([act(form)]);
    form.ariaBusy = false;
  };
}

function openEdit(learner) {
  editedId = learner.learner_id;
  $("#merge").reset();
  showEdited();
  $("#edit").show();
}

function showEdited() {
  const learner = learnerOf(editedId);
  if (!learner) return $("#edit").close(); // merged or removed, perhaps from another page
  show($("#edit h2"), learner.id);
  $("#details").hidden = $("#on-the-roster").hidden = !editedId; // runs with no name have only attempts
  for (const input of $$("#details input")) showTyped(input, learner[input.name === "learner" ? "name" : input.name]);
  const attempts = learner.sheets.map((each) => ({ ...each, id: `${editedId} ${each.station} ${each.value}` }));
  showEach($("#their-attempts"), attempts, clone("their-attempt"), showAttempt);
  const others = book.learners.filter(({ learner_id }) => learner_id && learner_id !== editedId);
  const choices = others.map(({ learner_id, id }) => ({ value: learner_id, label: id }));
  choices.sort((one, other) => one.label.localeCompare(other.label));
  showChoices($("#merge select"), [{ value: "", label: "" }, ...choices], $("#merge select").value);
  $("#remove").hidden = !learner.is_listed;
  $("#put-back").hidden = learner.is_listed;
}

function showAttempt(node, { value: session, station, when, kind, text, outcome }) {
  const isStruck = outcome === "struck_out";
  node.classList.toggle("struck", isStruck);
  show($(".when", node), when);
  show($(".outcome", node), `${kind} · ${text}`);
  $(".outcome", node).dataset.outcome = outcome;
  show($("button", node), $("#edit").dataset[isStruck ? "restore" : "strike"]);
  $("button", node).onclick = once(() => give({ action: "void", session, station, learner_id: editedId, on: !isStruck }));
}

onSubmit($("#add"), async (form) => {
  const typed = detailsIn(form);
  const isAdded = await give({ action: "add", ...typed });
  if (isAdded && detailsIn(form).name === typed.name) form.reset(); // or else the next is being typed
});
for (const input of $$("#details input")) {
  const field = input.name === "learner" ? "new_name" : input.name;
  onTyped(input, async (text) => {
    await give({ action: "rename", learner_id: editedId, [field]: text });
    refreshBook(); // if it was refused, the field goes back
  });
}
onSubmit($("#merge"), () => {
  const into = $("#merge select").value;
  const question = fill($("#edit").dataset.merge, { gone: learnerOf(editedId).id, kept: learnerOf(into).id });
  return giveAsking(question, { action: "merge", learner_id: editedId, into });
});
$("#remove").onclick = once(async () => {
  const { id: name, sheets } = learnerOf(editedId);
  const question = fill($("#edit").dataset[sheets.length ? "remove" : "drop"], { name });
  if (await giveAsking(question, { action: "remove", learner_id: editedId })) $("#edit").close();
});
$("#edit").onclose = () => $$("#details input").forEach((input) => input.onchange()); // in Safari a tap leaves no field
$("#put-back").onclick = once(() => give({ action: "add", learner_id: editedId }));

// The roster

/** Keeps the box to the class's roster, unless something else has been typed or pasted there. */
function showRosterText() {
  const box = $("#pasted");
  if (box.shown === book.roster_text) return;
  if (box.value === (box.shown ?? "")) {
    box.value = book.roster_text;
    $("#roster").open = !box.value;
  }
  box.shown = book.roster_text;
  $("#preview").hidden = true; // it may no longer say who would go
}

/** Shows the names in a text or a file, and asks for the column where that is in doubt. */
async function previewRoster(source, column) {
  $("#preview").hidden = true;
  try {
    const route = column === undefined ? "roster" : `roster?column=${column}`;
    const preview = await (await api(route, { method: "POST", body: source })).json();
    const choice = ({ column: chosen, heading, examples }) =>
      element("button", { onclick: () => previewRoster(source, chosen) }, heading, element("p", {}, examples.join(", ")));
    const line = ({ name, staff_number, group }) =>
      element("li", {}, element("bdi", {}, name), " ", element("bdi", { className: "dim" }, [staff_number, group].filter(Boolean).join(" · ")));
    show($("#question"), preview.question ?? preview.warning);
    $("#columns").replaceChildren(...(preview.question ? preview.columns.map(choice) : []));
    $("#names").replaceChildren(...preview.learners.map(line));
    show($("#roster-notes"), preview.notes.join("\n"));
    $("#change").hidden = Boolean(preview.question);
    askAboutChange(preview);
    $("#preview").hidden = false;
    $("#preview").scrollIntoView({ block: "center" });
  } catch (error) {
    notify(reason(error));
  }
}

/** Says who would go, and has the instructor settle each new spelling and which class this is. */
function askAboutChange({ learners, leaving, respelt, offers_new_class, looks_like_another_class }) {
  const questions = respelt.map(({ was, line }) => {
    const node = clone("spelling")();
    show($("legend", node), fill($("#respelt").dataset.ask, { was, now: learners[line].name }));
    for (const radio of $$("input", node)) Object.assign(radio, { name: `line-${line}`, onchange: update });
    return node;
  });
  const answers = () => questions.map((node) => $(":checked", node)?.value);
  const confirmed = () => respelt.filter((_, n) => answers()[n] === "same");
  function update() {
    const going = leaving.filter((each) => !confirmed().some(({ learner_id }) => learner_id === each.learner_id));
    const offersNewClass = offers_new_class && (going.length > 0 || !leaving.length);
    show($("#leaving"), going.length ? fill($("#leaving").dataset.text, { names: going.map(({ label }) => label).join(", ") }) : "");
    $("#which-class").hidden = $("#use-anew").hidden = !offersNewClass;
    show($("#use"), $("#use").dataset[offersNewClass ? "here" : "plain"]);
    $("#use").disabled = answers().includes(undefined);
    $("#use-anew").classList.toggle("main", looks_like_another_class);
    $("#use").classList.toggle("main", !(offersNewClass && looks_like_another_class));
  }
  $("#respelt").replaceChildren(...questions);
  update();
  $("#use").onclick = once(() => useRoster(learners, confirmed()));
  $("#use-anew").onclick = once(async () => (await giveAsking(board.ask, { action: "new_class" })) && useRoster(learners, []));
}

async function useRoster(learners, respelt) {
  const lines = learners.map(({ name, staff_number, group }) => ({ name, staff_number, group }));
  for (const { line, learner_id } of respelt) lines[line].learner_id = learner_id;
  if (!(await give({ action: "roster", learners: lines }))) return;
  $("#pasted").value = $("#pasted").shown; // it is no draft any more
  $("#preview").hidden = true;
  $("#roster").open = false;
}

$("#read").onclick = () => previewRoster($("#pasted").value);
$("#pasted").oninput = () => ($("#preview").hidden = true);
$("#file").onchange = async ({ target }) => {
  await previewRoster(await target.files[0].arrayBuffer());
  target.value = "";
};

// Papers, and the earlier classes

async function refreshClasses() {
  const list = $("#classes .list");
  $("#classes").besides = book.class_id;
  const classes = await get("classes").catch((error) => notify(reason(error)));
  showEach(list, classes ?? [], clone("earlier-class"), (node, { id, title, about, can_open }) => {
    show($(".title", node), title);
    show($(".about", node), about);
    $(".records", node).href = withToken("records", { class: id });
    $(".summary", node).href = withToken("summary", { class: id });
    $(".export", node).onclick = () => download(`results.csv?class=${id}`, "class-results.csv");
    $(".open", node).hidden = !can_open;
    $(".open", node).onclick = once(() =>
      giveAsking(withRunsEnding(fill(list.dataset.ask, { title, about })), { action: "open_class", class_id: id }));
  });
}

$("#classes").ontoggle = () => $("#classes").open && refreshClasses();
$("#attempt").onclose = () => refreshBook();
$("#records").href = withToken("records");
$("#summary").href = withToken("summary");
$("#summary-csv").onclick = () => download("summary.csv", "class-summary.csv");
$("#export").onclick = () => download("results.csv", "class-results.csv");
