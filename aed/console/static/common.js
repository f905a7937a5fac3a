// What both pages share. Text only ever enters the page through textContent.
"use strict";

const TOKEN = new URLSearchParams(location.search).get("token") ?? "";
const SILENCE_MS = 3000;
const RETRY_MS = 1000;
const NOTICE_MS = 4000;
const BRIEF_MS = 1000;
const TARGET_RATE = [100, 120];
const NONE = "–";

const RHYTHMS = {
  vf: "VF", fine_vf: "Fine VF", vt: "VT", torsades: "Torsades", asystole: "Asystole", pea: "PEA",
  sinus: "Sinus", bradycardia: "Bradycardia", svt: "SVT", af: "AF", paced: "Paced",
};
const ADVICE = { shock: "Shock", no_shock: "No shock", undecided: "Undecided" };

const $ = (selector, within = document) => within.querySelector(selector);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Sets a node's text, and its tone: "good", "warn", "bad" or none. */
function show(node, text, tone) {
  if (node.textContent !== String(text)) node.textContent = text;
  for (const each of ["good", "warn", "bad"]) node.classList.toggle(each, each === tone);
}

function words(name) {
  const text = name.replaceAll("_", " ").replace(/\b(cpr|ecg)\b/g, (short) => short.toUpperCase());
  return text.charAt(0).toUpperCase() + text.slice(1);
}

function clock(seconds) {
  if (seconds == null) return NONE;
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

function phase(state) {
  if (!state.loaded) return "No scenario";
  if (state.ended) return "Ended";
  return state.paused ? "Paused" : state.state === "off" ? "AED off" : words(state.state);
}

const trueRhythm = ({ truth }) => (truth ? (RHYTHMS[truth.rhythm] ?? truth.rhythm) : NONE);

function showVerdict(node, state) {
  show(node, ADVICE[state.advice] ?? NONE, state.advice === "shock" ? "warn" : null);
}

/** Shows a CPR reading against its target; returns it, or null while there is none. */
function showReading(node, state, value, target, unit) {
  const reading = state.cpr && value != null ? Math.round(value) : null;
  if (reading == null) show(node, NONE);
  else show(node, `${reading}${unit}`, reading >= target[0] && reading <= target[1] ? "good" : "bad");
  return reading;
}

let noticeTimer;
function notify(text, milliseconds = NOTICE_MS) {
  Object.assign($("#notice"), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => ($("#notice").hidden = true), milliseconds);
}

class Refusal extends Error {}

const reason = (error) => (error instanceof Refusal ? error.message : "There was no answer.");

async function api(route, options = {}, base = "") {
  const response = await fetch(`${base}api/${route}`, {
    ...options,
    headers: { Authorization: `Bearer ${TOKEN}` },
  });
  if (!response.ok) throw new Refusal((await response.json()).error);
  return response;
}

/** Returns the answer, or null once the instructor has been told why there is none. */
async function post(command) {
  // Left waiting on a lost link, a command would act long after its moment.
  const timeout = new AbortController();
  setTimeout(() => timeout.abort(), 2 * SILENCE_MS);
  try {
    const options = { method: "POST", body: JSON.stringify(command), signal: timeout.signal };
    return await (await api("command", options)).json();
  } catch (error) {
    notify(reason(error));
    return null;
  }
}

async function download(route, name) {
  try {
    const href = URL.createObjectURL(await (await api(route)).blob());
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    notify(reason(error));
  }
}

function showLink(problem) {
  show($("#lost"), problem ?? "");
  $("#lost").hidden = !problem;
  document.body.classList.toggle("offline", Boolean(problem));
}

/** Hands each document of a stream to `hear`, for ever: a silent stream is opened again. */
async function follow(route, hear, connected = () => {}) {
  for (;;) {
    const link = new AbortController();
    let watchdog = setTimeout(() => link.abort(), SILENCE_MS);
    let why = "";
    try {
      const response = await api(route, { signal: link.signal });
      connected();
      for await (const line of lines(response)) {
        clearTimeout(watchdog);
        watchdog = setTimeout(() => link.abort(), SILENCE_MS);
        showLink(null);
        hear(JSON.parse(line));
      }
    } catch (error) {
      if (error instanceof Refusal) why = error.message;
      else if (!link.signal.aborted) console.warn(error);
    }
    link.abort();
    showLink(`Link lost. Reconnecting… ${why}`);
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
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
