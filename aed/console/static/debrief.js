// The checklist and the debrief, which both come from the saved session.
"use strict";

const SAVED_WITHIN_MS = 1500;

class Checklist {
  constructor() {
    this.clear();
  }

  clear() {
    this.rows = new Map();
    $("#checklist").replaceChildren();
  }

  async refresh() {
    const asked = performance.now();
    try {
      const { checklist } = await (await api("debrief")).json();
      for (const skill of checklist) {
        const row = this.rows.get(skill.id) ?? this.addRow(skill);
        // The session lags a little, and must not undo a tick that was just made.
        if (asked > row.ticked + SAVED_WITHIN_MS) this.showSkill(row, skill);
      }
      show($("#no-checklist"), "");
    } catch (error) {
      show($("#no-checklist"), reason(error));
    }
  }

  addRow({ id, text }) {
    const row = { ticked: -Infinity, judge: element("p", { className: "dim" }) };
    for (const [name, done, sign] of [["yes", true, "✓"], ["no", false, "✗"]]) {
      const onclick = () => this.tick(row, id, done);
      row[name] = element("button", { className: name, onclick }, sign);
      row[name].setAttribute("aria-label", `${text}: ${name}`);
    }
    const label = element("div", {}, text, row.judge);
    $("#checklist").append(element("div", { className: "skill" }, label, row.yes, row.no));
    this.rows.set(id, row);
    return row;
  }

  /** A second tap takes the instructor's tick back. */
  async tick(row, skill, wanted) {
    const done = row.skill.judged_by === "instructor" && row.skill.done === wanted ? null : wanted;
    if (!(await post({ command: "tick", skill, done }))) return;
    row.ticked = performance.now();
    this.showSkill(row, { done, judged_by: done == null ? null : "instructor" });
  }

  showSkill(row, skill) {
    row.skill = skill;
    row.yes.setAttribute("aria-pressed", skill.done === true);
    row.no.setAttribute("aria-pressed", skill.done === false);
    show(row.judge, skill.judged_by === "sensors" ? "By the sensors" : "");
  }
}

class Debrief {
  constructor() {
    this.run = "present";
    for (const run of ["present", "last"]) {
      $(`#${run}-run`).onclick = () => {
        this.run = run;
        this.refresh();
      };
    }
    $("#save-report").onclick = () => download(`debrief.html?run=${this.run}`, `${this.session}.html`);
  }

  async refresh() {
    const { run } = this;
    for (const each of ["present", "last"]) $(`#${each}-run`).setAttribute("aria-pressed", each === run);
    let problem = "";
    try {
      const result = await (await api(`debrief?run=${run}`)).json();
      if (run === this.run) this.showResult(result);
    } catch (error) {
      problem = reason(error);
    }
    show($("#no-debrief"), problem);
    $("#result").hidden = Boolean(problem);
  }

  showResult(result) {
    const tableRows = (rows) =>
      rows.map((cells) => element("tr", {}, ...cells.map((text) => element("td", {}, text))));
    const advice = result.to_do_better.length ? result.to_do_better : ["Nothing."];
    this.session = result.session;
    show($("#attempt"), [result.learner, result.title, clock(result.duration_s)].filter(Boolean).join(" · "));
    show($("#score"), `${result.score} / 100`);
    if (result.under_way) show($("#outcome"), "So far: the run goes on");
    else show($("#outcome"), result.verdict, result.passed ? "good" : "bad");
    $("#better").replaceChildren(...advice.map((text) => element("li", {}, text)));
    $("#figures").replaceChildren(...tableRows(result.figures));
    $("#timeline").replaceChildren(...tableRows(result.timeline));
  }
}
