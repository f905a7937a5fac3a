// The instructor's buttons, by the id of the place that holds them.
// A control has a `label` and a `command`, and may have `on` (is it lit?) and `off` (the command
// while it is lit). Each is a value, or a function of the station's state.
"use strict";

const FAULTS = {
  pads_off: "Pads off", poor_contact: "Poor contact", motion: "Motion", mains_hum: "Mains hum",
  low_battery: "Low battery", empty_battery: "Empty battery", ecg_sensor: "ECG sensor",
  cpr_sensor: "CPR sensor", oximeter: "Oximeter", probe_off: "Probe off",
  finger_motion: "Finger motion",
};

const plain = (label, command, fields) => ({ label, command: { command, ...fields } });
const toggle = (label, command, on) => ({
  ...plain(label, command, { on: true }), off: { command, on: false }, on,
});

const rhythmControl = ([rhythm, label]) => ({
  label,
  command: () => {
    const rate = $("#next-rate").value === "" ? null : Number($("#next-rate").value);
    const pulse = JSON.parse($("#next-pulse").value);
    $("#next-rate").value = ""; // left there, it would surprise at the next change
    $("#next-pulse").selectedIndex = 0;
    return { command: "set_rhythm", rhythm, rate, pulse };
  },
  on: (state) => state.truth?.rhythm === rhythm,
});

const faultControl = ([fault, label]) => ({
  ...plain(label, "inject_fault", { fault }),
  off: { command: "clear_fault", fault },
  on: (state) => state.truth?.faults.includes(fault),
});

const adviceControl = (label, advice) => ({
  ...plain(label, "force_advice", { advice }),
  on: (state) => state.forced_advice === advice,
});

const CONTROLS = {
  bar: [
    {
      ...plain((state) => (state.paused ? "Resume" : "Pause"), "pause"),
      off: { command: "resume" },
      on: (state) => state.paused,
    },
    plain("Skip ahead", "skip"),
    plain("Repeat prompt", "repeat_prompt"),
    plain((state) => (state.loaded ? "Reset" : "Start"), "reset"),
  ],
  rhythms: [...Object.entries(RHYTHMS).map(rhythmControl), plain("Signs of life", "signs_of_life")],
  faults: [...Object.entries(FAULTS).map(faultControl), plain("Clear all", "clear_fault")],
  rescuer: [
    plain("Attach pads", "attach_pads"),
    plain("Remove pads", "remove_pads"),
    plain("Compress", "compress"),
    toggle("Virtual rescuer", "virtual_rescuer", (state) => state.truth?.virtual_rescuer),
  ],
  advice: [
    adviceControl("Shock", "shock"),
    adviceControl("No shock", "no_shock"),
    adviceControl("Do not force", null),
  ],
  panel: [
    { ...plain("Power", "open_lid"), off: { command: "close_lid" }, on: (state) => state.state !== "off" },
    plain("Press shock", "press_shock"),
    toggle("Child mode", "child_mode", (state) => state.child_mode),
  ],
  volume: [0, 25, 50, 75, 100].map((percent) =>
    plain(percent ? `${percent}%` : "Mute", "set_volume", { percent })),
  marks: [
    plain("CPR started", "mark_cpr", { active: true }),
    plain("CPR stopped", "mark_cpr", { active: false }),
    plain("Touched at shock", "mark_touch"),
    plain("Good CPR", "mark_quality", { good: true }),
    plain("Poor CPR", "mark_quality", { good: false }),
  ],
  run: [
    plain("Finish", "finish"),
    plain("Next learner", "next_learner"),
  ],
  cue: [{ label: "Give the cue", command: () => ({ command: "cue", key: $("#cue-key").value }) }],
};
