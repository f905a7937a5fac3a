// The AED's face: its keys, and the patient with the pads.
"use strict";

const SETTLE_MS = 1000; // a second tap within this is a slip, not "switch off again"

let padsDrawn = "";

function drawAed() {
  const { commands } = view;
  document.body.classList.toggle("pads-on", view.pads_on);
  document.body.classList.toggle("drill", !view.has_pads);
  for (const id of ["power", "fire", "child"]) $(`#${id}`).disabled = !commands[id];
  $("#power").setAttribute("aria-pressed", view.powered);
  $("#child").setAttribute("aria-pressed", view.child_mode);
  $("#shock-key").hidden = !view.has_shock_button;
  $("#adult").hidden = view.small_patient;
  $("#small").hidden = !view.small_patient;
  const pads = [view.run, view.pads_on, view.small_patient].join();
  for (const pad of $$(".pad")) {
    pad.disabled = !commands.pads;
    if (pads !== padsDrawn) pad.setAttribute("aria-pressed", view.pads_on); // else one pad may be on already
  }
  padsDrawn = pads;
  $("#remove").hidden = !commands.remove;
  show($("#pads-note"), view.words.pads);
}

/** Sends the command that a control has now, until the screen shows that it has acted or that its moment has passed. */
async function send(control) {
  const command = showsTheAed() && view?.commands[control];
  if (!command) return null;
  const meaning = () => JSON.stringify([view.run, view.commands[control]]);
  const meant = meaning();
  return sendOnce(command, () => meaning() === meant);
}

for (const id of ["power", "fire", "child", "remove"]) {
  let pressedMs = -Infinity;
  onPress($(`#${id}`), () => isSensor() && view?.held.includes(id), () => {
    if (performance.now() - pressedMs < SETTLE_MS) return;
    pressedMs = performance.now();
    send(id);
    if (id === "fire") report.notePress();
  });
}
for (const pad of $$(".pad")) {
  pad.onclick = async () => {
    const pair = $$(".pad", pad.closest("#adult, #small"));
    pad.setAttribute("aria-pressed", true);
    if (pair.every((each) => each.getAttribute("aria-pressed") === "true") && !(await send("pads"))?.taken) {
      pad.setAttribute("aria-pressed", view.pads_on);
    }
  };
}
tellSize($("#patient"));

openPage({ page: "learner.html", draw: drawAed });
