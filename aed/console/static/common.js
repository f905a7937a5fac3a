// What the pages share. They draw the server's view, and hold no rule about the rescue.
// Text only ever enters the page through textContent.
"use strict";

const TOKEN = new URLSearchParams(location.search).get("token") ?? "";
const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");
const PAGE_ID = newId(); // tells the server which streams are in use
const MORE_HEADERS = {}; // that a page adds to each of its requests
const SILENCE_MS = 3000;
const RETRY_MS = 1000;
const NOTICE_MS = 4000;
const DOUBLE_TAP_MS = 600;
const DOUBLE_TAP_PX = 24;

const $ = (selector, within = document) => within.querySelector(selector);
const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];
const sleep = (ms) => new Promise((resume) => setTimeout(resume, ms));
/** Without case and accents, so that a name is found as it is typed. */
const searchable = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const fill = (message, fields) => message.replace(/{(\w+)}/g, (_, name) => fields[name]);

/** Gives one of the browser's stores, which outlive a reload, unless the browser forbids it. */
function remembered(store) {
  try {
    return window[store] ?? {};
  } catch {
    return {};
  }
}

const RTL = String.raw`[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]`;
const RTL_WORDS = new RegExp(String.raw`${RTL}(?:(?:\.? |[-.'\u2019\u200c\u200d])?${RTL})*`, "gu");
const DIRECTION_MARKS = /[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/g;

/** Keeps right-to-left words, as in a name, from moving the text beside them. */
const isolated = (text) => String(text ?? "").replace(DIRECTION_MARKS, "").replace(RTL_WORDS, "\u2068$&\u2069");

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.map((child) => (typeof child === "string" ? isolated(child) : child)));
  return made;
}

/** Sets a node's text, and its emphasis: "good", "warn", "bad" or none. */
function show(node, text, emphasis) {
  const shown = isolated(text);
  if (node.textContent !== shown) node.textContent = shown;
  if (emphasis !== undefined) node.dataset.emphasis = emphasis;
}

/** Keeps one child for each item, by its id, so that a button stays under the finger. */
function showEach(parent, items, make, update) {
  const old = new Map([...parent.children].map((child) => [child.key, child]));
  const children = items.map((item) => old.get(item.id) ?? Object.assign(make(item), { key: item.id }));
  if (children.length !== old.size || children.some((child, n) => child !== parent.children[n])) {
    parent.replaceChildren(...children);
  }
  items.forEach((item, n) => update(children[n], item));
}

let lastTap = { timeStamp: -Infinity };

/** A click handler that takes a double tap for one, even if another button has come under it. */
function once(act) {
  let busy = false;
  return async (tap) => {
    const isNear = Math.hypot(tap.pageX - lastTap.pageX, tap.pageY - lastTap.pageY) < DOUBLE_TAP_PX;
    if (busy || (isNear && tap.timeStamp - lastTap.timeStamp < DOUBLE_TAP_MS)) return;
    [busy, lastTap] = [true, tap];
    await Promise.allSettled([act(tap)]);
    busy = false;
  };
}

function showControls(parent, controls, press) {
  showEach(parent, controls, ({ repeats }) => {
    const button = element("button");
    button.onclick = repeats ? () => press(button.control) : once(() => press(button.control));
    return button;
  }, (button, control) => {
    Object.assign(button, { control, disabled: !control.enabled, ariaPressed: control.lit ?? null });
    button.classList.toggle("main", Boolean(control.main));
    show(button, control.label);
  });
}

function showReading(node, reading) {
  if (!node.children.length) {
    const part = (className) => element("p", { className });
    node.append(part("label"), part("value"), part("gauge"), part("note dim one-line"));
  }
  const [label, value, bar, note] = node.children;
  const { gauge } = reading ?? {};
  show(label, reading?.label ?? "");
  show(value, reading ? `${reading.text} ${reading.unit}`.trim() : "", reading?.emphasis ?? "");
  show(note, gauge?.verdict || (reading?.note ?? ""));
  bar.hidden = !gauge;
  bar.style.setProperty("--needle", `${100 * (gauge?.needle ?? -1)}%`);
}

function showReadings(within, view) {
  for (const node of $$("[data-reading]", within)) showReading(node, view.readings[node.dataset.reading]);
}

const tableRows = (rows) =>
  rows.map((cells) => element("tr", {}, ...cells.map((text) => element("td", {}, text))));

/** Fills a menu. A choice that has `choices` of its own is a heading over them. */
function showChoices(select, choices, chosen) {
  const option = ({ value, label, choices: group }) =>
    group ? element("optgroup", { label }, ...group.map(option)) : element("option", { value: value ?? "" }, label);
  const listed = JSON.stringify(choices);
  if (select.listed !== listed) select.replaceChildren(...choices.map(option));
  select.listed = listed;
  select.value = chosen ?? "";
}

const unsent = new Set(); // the fields with typing that the server has not been told of
let isSendingTyping = false;

/** Has `send` post a field's text when the field is left, or else before the user's next act. */
function onTyped(input, send) {
  input.oninput = () => unsent.add(input);
  input.onchange = () => {
    if (!unsent.delete(input)) return;
    isSendingTyping = true;
    send(input.value);
    isSendingTyping = false;
  };
}

/** Sets the text of a field, unless the user is typing in it. */
function showTyped(input, text) {
  if (!unsent.has(input) && input.value !== text) input.value = text;
}

/** Draws the class options as menus, switches and fields. `choose` gets `{id: value}`. */
function showOptions(parent, options, values, choose) {
  showEach(parent, options, ({ id, label, kind }) => {
    const input = kind === "menu" ? element("select") : element("input", { type: kind === "switch" ? "checkbox" : "text" });
    if (kind === "text") onTyped(input, (text) => choose({ [id]: text }));
    else input.onchange = () => choose({ [id]: kind === "switch" ? input.checked : input.value });
    return kind === "switch" ? element("label", { className: "switch" }, input, label) : element("label", { className: "label" }, label, input);
  }, (node, { id, kind, choices }) => {
    const input = $("input, select", node);
    if (kind === "menu") showChoices(input, choices, values[id]);
    else if (kind === "switch") input.checked = Boolean(values[id]);
    else showTyped(input, values[id] ?? "");
  });
}

/** Works the tabs. The open one is kept in the address, and so outlasts a reload. */
function makeTabs(opened) {
  const names = $$("#tabs button").map((tab) => tab.getAttribute("aria-controls"));
  const select = () => {
    const name = names.find((each) => location.hash === `#/${each}`) ?? names[0];
    $$("#tabs button").forEach((tab, n) => {
      tab.ariaSelected = names[n] === name;
      tab.onclick = () => location.replace(`#/${names[n]}`);
      $(`#${names[n]}`).hidden = names[n] !== name;
    });
    opened(name);
  };
  addEventListener("hashchange", select);
  select();
}

let noticeTimer;
function notify(text) {
  Object.assign($("#notice"), { textContent: isolated(text), hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => ($("#notice").hidden = true), NOTICE_MS);
}

class Refusal extends Error {}

const reason = (error) => (error instanceof Refusal ? error.message : document.body.dataset.silent);

async function api(route, options = {}, base = "") {
  const response = await fetch(`${base}api/${route}`, {
    ...options,
    headers: { Authorization: `Bearer ${TOKEN}`, "Accept-Language": document.documentElement.lang, "Page-Id": PAGE_ID, ...MORE_HEADERS },
  });
  if (response.status === 401) location.reload(); // the token has been replaced: that page says what to do
  if (!response.ok) throw new Refusal((await response.json()).error);
  return response;
}

/** The address of another page, which takes the token in it. */
const withToken = (path, query = {}) => `${path}?${new URLSearchParams({ token: TOKEN, ...query })}`;

let lastAct = Promise.resolve(); // settles when all that the user has done so far is answered
let voidUntilMs = -Infinity; // an act before this time counted on one that failed

/** Gives an answer that is newer than the user's last act, so that drawing it undoes nothing. */
async function get(route, base) {
  for (;;) {
    const act = lastAct;
    await act;
    const answer = await (await api(route, {}, base)).json();
    if (act === lastAct) return answer;
  }
}

/** Gives the answer to a request. It throws if none has come in this time. */
async function askWithin(patienceMs, route, options = {}, base = "") {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), patienceMs);
  try {
    return await (await api(route, { ...options, signal: timeout.signal }, base)).json();
  } finally {
    clearTimeout(timer);
  }
}

const postWithin = (patienceMs, route, content, base) =>
  askWithin(patienceMs, route, { method: "POST", body: JSON.stringify(content) }, base);

/**
 * Sends one of the user's acts, once those before it are answered.
 * Returns the answer, or null once the instructor has been told why there is none.
 */
function post(command, route = "command", base = "") {
  const [isTyping, madeMs] = [isSendingTyping, performance.now()];
  if (!isTyping) for (const input of [...unsent]) input.onchange(); // in Safari a tap leaves no field
  // Left waiting on a lost link, a command would act long after its moment.
  const patienceMs = (route === "command" ? 2 : 10) * SILENCE_MS;
  lastAct = lastAct.then(async () => {
    if (madeMs < voidUntilMs && !isTyping) return null;
    try {
      return await postWithin(patienceMs, route, command, base);
    } catch (error) {
      // A Start that follows a refused name would run under the former one.
      if (isTyping) voidUntilMs = performance.now() + DOUBLE_TAP_MS;
      else if (!(error instanceof Refusal)) voidUntilMs = performance.now();
      notify(reason(error));
      return null;
    }
  });
  return lastAct;
}

function saveAs(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function download(route, name) {
  try {
    saveAs(await (await api(route)).blob(), name);
  } catch (error) {
    notify(reason(error));
  }
}

function showLink(problem) {
  show($("#lost"), problem ?? "");
  $("#lost").hidden = !problem;
  document.body.classList.toggle("offline", Boolean(problem));
}

/** Hands each document of a stream to `hear`, for as long as it is wanted. A silent stream is opened again. */
async function follow(route, hear, connected = () => {}, isWanted = () => true) {
  const { lost, whatToCheck } = document.body.dataset;
  while (isWanted()) {
    let why = whatToCheck;
    try {
      await readUntilSilent(route, hear, connected);
    } catch (error) {
      if (error instanceof Refusal) why = error.message;
      else console.warn(error);
    }
    if (isWanted()) showLink(`${lost} ${why}`);
    await sleep(RETRY_MS);
  }
}

/** In WebKit a read may never settle, even when aborted, so the watchdog does not wait for it. */
function readUntilSilent(route, hear, connected) {
  const link = new AbortController();
  return new Promise((end, fail) => {
    let watchdog = setTimeout(end, SILENCE_MS);
    const read = async () => {
      const response = await api(route, { signal: link.signal });
      connected();
      for await (const line of lines(response)) {
        if (link.signal.aborted) return; // a newer stream has taken over
        clearTimeout(watchdog);
        watchdog = setTimeout(end, SILENCE_MS);
        showLink(null);
        hear(JSON.parse(line));
      }
    };
    read().then(end, fail);
  }).finally(() => link.abort());
}

async function* lines(response) {
  const reader = response.body.getReader();
  const decoder = new TextDecoder();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const whole = (rest + decoder.decode(part.value, { stream: true })).split("\n");
    rest = whole.pop();
    yield* whole;
  }
}
