// The monitor-defibrillator's face: draws the view from aed/view/monitor.py.
"use strict";

const ECG_RANGE_MV = [-2, 2]; // at size 1
const ECG_SIZES = [1, 2, 0.25, 0.5];
const CO2_SLOWER = 4;
const CO2_MARGINS = [0.04, 0.12]; // below 0 and above the scale, as shares of it

const traces = {
  ecg: new Trace($("#ecg")),
  cleaned: new Trace($("#cleaned")),
  pleth: new Trace($("#pleth")),
  co2: new Trace($("#co2"), { slower: CO2_SLOWER, isFilled: true }),
};
const isLive = () => Boolean(view?.powered && !view.waiting && !view.ended && role() !== "sensor");
const sweep = new Sweep(traces, {
  isDue: () => isLive() && showsTheAed() && !view.paused,
  beep: () => wantsSound() && sound.strike("pulse", beepPitch),
  staleness: (isStale) => document.body.classList.toggle("stale", isStale),
});
let beepPitch = 1;
let ecgSize = 1;

function hearTraces(news) {
  sweep.push(news);
  beepPitch = news.beep_pitch;
  for (const name of ["cleaned", "co2"]) $(`#${name}`).hidden = !news.rows[name];
  const scale = news.co2_scale_mmhg;
  traces.co2.range = [-CO2_MARGINS[0] * scale, (1 + CO2_MARGINS[1]) * scale];
  $$("#co2 .scale span").forEach((line, n) => show(line, scale * (1 - n / 2)));
}

function setEcgSize(size) {
  ecgSize = size;
  traces.ecg.range = traces.cleaned.range = ECG_RANGE_MV.map((mv) => mv / size);
  $("#glass").style.setProperty("--millivolt", `${(100 * size) / (ECG_RANGE_MV[1] - ECG_RANGE_MV[0])}%`);
  show($("#size"), `×${size.toLocaleString(document.documentElement.lang)}`);
}

function drawMonitor() {
  const { monitor: { texts, alarming, message, marks }, charge_share: share } = newestView();
  document.body.classList.toggle("live", isLive());
  document.body.classList.toggle("paused", view.paused);
  if (!isLive()) sweep.clear();
  for (const node of $$("[data-text]")) {
    show(node, texts[node.dataset.text]);
    node.classList.toggle("alarming", alarming.includes(node.dataset.text));
  }
  show($("#message"), message.text, message.emphasis);
  $("#message").style.setProperty("--share", `${100 * (share ?? 0)}%`);
  for (const node of $$("[data-gauge]")) {
    const gauge = view.gauges?.[node.dataset.gauge];
    node.hidden = !gauge;
    if (gauge) drawGauge(node, gauge);
  }
  showEach($("#marks"), marks, () => element("li"), (line, { time, text }) => show(line, `${time} ${text}`));
  drawKeys();
  drawTreatments();
}

function drawKeys() {
  const { commands, monitor: { lit }, powered, pads_on: padsOn } = newestView();
  const setKey = (button, isEnabled, isLit) => {
    button.setAttribute("aria-disabled", !isEnabled); // it still takes a tap, and says why not
    if (isLit !== undefined) button.setAttribute("aria-pressed", isLit);
  };
  for (const button of $$("[data-key]")) setKey(button, commands[button.dataset.key], lit[button.dataset.key]);
  setKey($("#switch"), commands.power, powered);
  setKey($("#pads"), commands.pads ?? commands.remove, padsOn);
  setKey($("#discharge"), commands.fire);
  $("#open-pacer").classList.toggle("lit", lit.pacer);
  $("#alarm").classList.toggle("silenced", lit.silence);
  $("#pressure").classList.toggle("measuring", lit.measure_bp);
  $("[data-key=disarm]").hidden = !lit.charge;
  $("[data-key=analyse]").hidden = lit.charge;
}

function drawTreatments() {
  const makeRow = () => element("div", {}, element("p", {}, element("b"), element("small")), element("div", { className: "keys" }));
  const makeKey = ({ id }) => element("button", {
    onclick: once(() => {
      tapKey(id);
      showTreatments(false);
    }),
  });
  showEach($("#treatments"), view.monitor.treatments, makeRow, (row, { label, last, doses }) => {
    show($("b", row), label);
    show($("small", row), last);
    showEach($(".keys", row), doses, makeKey, (button, dose) => show(button, dose.label));
  });
}

function showTreatments(isOpen) {
  $("#treatments").hidden = !isOpen;
  $("#treat").setAttribute("aria-expanded", isOpen);
}

for (const button of $$("[data-key]")) button.onclick = () => tapKey(button.dataset.key);
onPress($("#switch"), () => view?.held.includes("power"), () => {
  const wasPowered = view?.powered; // a second tap must not switch it off while the view lags
  inTurn((isStillMeant) => newestView().powered === wasPowered && sendKey("power", isStillMeant));
});
onPress($("#pads"), () => view?.pads_on && view.held.includes("remove"), () => tapKey(view.pads_on ? "remove" : "pads"));
makeShockKey($("#discharge"));
$("#treat").onclick = () => showTreatments($("#treatments").hidden);
$("#open-pacer").onclick = () => document.body.classList.add("pacing");
$("#close-pacer").onclick = () => document.body.classList.remove("pacing");
$("#size").onclick = () => setEcgSize(ECG_SIZES[(ECG_SIZES.indexOf(ecgSize) + 1) % ECG_SIZES.length]);

for (const node of $$(".numbers")) tellSize(node);
traces.pleth.range = [-1.05, 1.3];
setEcgSize(1);
openPage({ page: "monitor.html", draw: drawMonitor, hearTraces });
