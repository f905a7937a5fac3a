// The class's page: its stations, options and cards. The learners' tab is in class-learners.js.
"use strict";

const REFRESH_MS = 15_000;

let board = { tiles: [] }; // the latest news of the stations
let book; // the learners, their results and the options

const clone = (id) => () => $(`#${id}`).content.firstElementChild.cloneNode(true);

async function give(body, route = "class") {
  const answer = await post(body, route);
  const refusals = Object.entries(answer?.refused ?? {})
    .map(([name, why]) => `${board.tiles.find(({ id }) => id === name)?.label ?? name}: ${why}`);
  if (refusals.length) notify(refusals.join("\n"));
  if (answer?.board) showBoard(answer.board);
  return answer;
}

/** An action that would end a run under way asks first. */
const giveAsking = (question, body, route) => (!question || confirm(question)) && give(body, route);
const withRunsEnding = (question) => [question, board.ask].filter(Boolean).join("\n\n");

// Stations

function showBoard(latest) {
  const hasChanged = latest.changes !== board.changes;
  board = latest;
  if (board.language !== document.documentElement.lang) return lastAct.then(() => location.reload());
  show($("#course"), board.title);
  show($("#count"), board.summary);
  show($("#calls"), board.calls);
  show($("#class-troubles"), board.troubles.join("\n"));
  show($("#briefing p + p"), board.briefing);
  $("#briefing").hidden = !board.briefing;
  $("#first-steps").hidden = !board.is_new;
  showEach($("#tiles"), board.tiles, clone("tile"), showTile);
  showControls($("#bar"), board.controls, ({ ask, command }) => giveAsking(ask, command));
  if (hasChanged) refreshBook();
}

function showTile(node, tile) {
  const latest = book?.latest[tile.id]; // may still be of the run before, or of this one's start
  const result = tile.level === "ended" && latest?.has_ended && latest.session === tile.session ? latest : undefined;
  const members = result?.members ?? [];
  const single = members.length ? undefined : result;
  node.dataset.level = tile.level;
  show($("h2", node), tile.label);
  show($(".learner", node), tile.learner ?? "");
  $(".learner", node).hidden = tile.team.length > 0;
  showEach($(".team", node), members.length ? [] : tile.team, () => element("p"), (line, { text, on_the_chest }) => {
    show(line, text);
    line.classList.toggle("on-the-chest", on_the_chest);
  });
  show($(".clock", node), tile.clock ?? "");
  show($(".phase", node), tile.concerns.map(({ text }) => text).join(" · ") || single?.text || tile.phase);
  $(".phase", node).dataset.outcome = single?.outcome ?? "";
  showEach($(".members", node), members, () => element("p"), (line, { id, text, outcome }) => {
    show(line, `${id}: ${text}`);
    line.dataset.outcome = outcome;
  });
  show($(".about", node), single?.advice || tile.note);
  show($(".own", node), book?.stations.find(({ name }) => name === tile.id)?.own_options ?? "");
  show($(".next", node), tile.next);
  showReadings(node, tile);
  $("a", node).href = withToken(`stations/${tile.number}/`);
  const press = ({ id, command }) => giveAsking(id === "end" && tile.ask, { ...command, station: tile.id }, "command");
  showControls($(".controls", node), tile.controls, press);
}

// Options

let isRefreshing = false;
let isStale = false;
async function refreshBook() {
  isStale = true;
  if (isRefreshing) return;
  isRefreshing = true;
  while (isStale) {
    isStale = false;
    await get("class").then(showBook, (error) => notify(reason(error)));
  }
  isRefreshing = false;
}

function showBook(latest) {
  book = latest;
  const stations = book.stations.map(({ name, label }) => ({ value: name, label }));
  showChoices($("#load"), book.library, book.scenario);
  showChoices($("#whom"), [{ value: "", label: $("#whom").options[0].text }, ...stations], $("#whom").value);
  showChosenOptions();
  showOwnOptions();
  showLearners(stations);
  show($("#earlier-day p"), book.earlier_day);
  $("#earlier-day").hidden = !book.earlier_day;
  show($("#notices"), book.notices);
  for (const node of $$(".signed-otherwise")) {
    show($("p", node), book.signed_otherwise);
    node.hidden = !book.signed_otherwise;
  }
  for (const node of $$(".misfits")) show(node, book.misfits);
  show($("#begun"), book.begun);
  $("#teams").checked = book.teams;
}

function showChosenOptions() {
  const station = $("#whom").value || null;
  const values = book.stations.find(({ name }) => name === station)?.values ?? book.values;
  showOptions($("#options"), book.options, values, (options) =>
    give({ action: "options", station: $("#whom").value || null, options }));
}

/** Lists the stations whose options differ from the class's, each with a way to end that. */
function showOwnOptions() {
  const stations = book.stations.filter((each) => each.own_options).map((each) => ({ ...each, id: each.name }));
  showEach($("#own-options"), stations, ({ name }) => {
    const reset = () => give({ action: "options", station: name, options: classOptions() });
    const button = element("button", { onclick: once(reset) }, $("#own-options").dataset.reset);
    return element("div", { className: "card entry" }, element("p", { className: "warn" }), button);
  }, (node, { label, own_options }) => show($("p", node), `${label} · ${own_options}`));
}

const classOptions = () => Object.fromEntries(book.options.map(({ id }) => [id, book.values[id]]));

// Cards

async function refreshCards() {
  const { cards, problem } = await get("cards");
  show($("#cards-problem"), problem);
  showEach($("#deck"), cards, clone("join-card"), (node, { id, label, url, qr }) => {
    show($("h2", node), label);
    show($("a", node), url);
    $("a", node).href = url;
    $("img", node).src = qr;
    $(".certificate", node).hidden = !url.startsWith("https:");
    $("button", node).onclick = once(async () => {
      await giveAsking($("#deck").dataset.ask, { action: "new_card", station: id });
      await refreshCards();
    });
  });
}

$("#load").onchange = async ({ target }) => {
  await giveAsking(board.ask, { action: "load", name: target.value });
  target.blur();
  refreshBook();
};
$("#whom").onchange = showChosenOptions;
$("#teams").onchange = ({ target }) => give({ action: "teams", on: target.checked });
for (const button of $$(".signed-otherwise button")) {
  button.onclick = once(() => giveAsking(`${book.signed_otherwise} ${$("#setup").dataset.sign}`, { action: "sign_anew" }));
}
for (const button of $$(".new-class")) {
  button.onclick = once(() => giveAsking(withRunsEnding($("#new-class").dataset.ask), { action: "new_class" }));
}
$("#print").onclick = () => print();

makeTabs((name) => (name === "cards" ? refreshCards().catch((error) => notify(reason(error))) : book && refreshBook()));
setInterval(() => document.hidden || $("#learners").hidden || refreshBook(), REFRESH_MS);
follow("board", showBoard, () => (board.changes = null));
