// The learner's AED at a self-service station: they start and stop the run themselves.
"use strict";

const visit = new Visit(hearVisit, { extras: () => ({ has_sent_all: motion.hasSentAll }) });
const tell = (action) => visit.act(action).catch((error) => notify(reason(error)));

function hearVisit(state) {
  if (!WITH_THE_TURN.includes(state.stage)) {
    sound.silence();
    return location.replace(visit.addressOf("practice"));
  }
  for (const node of $$(".called")) show(node, `${state.called} · ${state.exercise.label}`);
  for (const node of $$(".time-out")) show(node, state.warning);
  show($("#visitor"), state.typed);
  show($("#briefing"), state.exercise.briefing);
  if (["running", "ending"].includes(state.stage)) {
    for (const dialog of $$("dialog[open]")) dialog.close();
  } else if (state.stage === "called" && memory.role) {
    tell("prepare");
  } else if (!$("dialog[open]")) {
    $(memory.role ? "#check" : "#welcome").showModal();
  }
}

$("#ready").onclick = () => {
  assume("both", { takesOver: true });
  tell("prepare");
};
$("#start").onclick = once(() => tell("start"));
for (const button of $$(".gives-up")) button.onclick = once(() => tell("stop"));
onPress($("#stop"), () => true, () => tell("stop"));
