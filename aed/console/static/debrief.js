// The skills sheet and the debrief, which both come from the saved session.
"use strict";

const SAVED_WITHIN_MS = 1500;

/** Fills a list. A station of an earlier release may send no lines. */
function showLines(list, lines = []) {
  list.replaceChildren(...lines.map((text) => element("li", {}, text)));
}

class Sheet {
  base = ""; // of the station's routes
  query = {}; // which run, and which member of its team
  ticked = new Map(); // the latest tick of each line, which the saved session may not yet hold
  ticksToJudge = 0;

  constructor() {
    // The class page's dialog is not modal, so the browser does not close it.
    addEventListener("keydown", ({ key }) => key === "Escape" && $("#sheet").closest("dialog")?.close());
  }

  open(query, base = this.base) {
    Object.assign(this, { query, base });
    this.ticked.clear();
    return this.refresh();
  }

  async refresh() {
    const { query } = this;
    let problem = "";
    try {
      const sheet = await get(`sheet?${new URLSearchParams(query)}`, this.base);
      if (query === this.query) this.showSheet(sheet);
    } catch (error) {
      if (error instanceof Refusal) delete query.learner; // another team may have come on
      problem = reason(error);
    }
    show($("#no-checklist"), problem);
    $("#sheet").hidden = Boolean(problem);
  }

  showSheet(sheet) {
    this.session = sheet.session; // a tick is for the run that is shown, whichever has come on since
    show($("#sheet-title"), [sheet.title, sheet.learner].filter(Boolean).join(" · "));
    show($("#sheet-verdict"), sheet.verdict);
    show($("#sheet-outcome"), sheet.outcome_text ?? "");
    for (const node of [$("#sheet-outcome"), $("#sheet-verdict")]) node.dataset.outcome = sheet.outcome;
    showLines($("#sheet-causes"), sheet.why_not_assessed);
    const team = sheet.team.map((id) => ({ id, label: id, enabled: true, lit: id === sheet.learner }));
    showControls($("#team"), team, ({ id }) => this.open({ ...this.query, learner: id }));
    const lines = sheet.lines.map((line, n) => ({ ...line, heading: line.section !== sheet.lines[n - 1]?.section }));
    showEach($("#checklist"), lines, () => this.makeLine(), (node, line) => this.showLine(node, line));
  }

  makeLine() {
    const words = element("div", {}, element("p"), element("p", { className: "dim" }));
    const node = element("div", { className: "skill" }, element("h3"), words);
    for (const [className, sign] of [["yes", "✓"], ["no", "✗"]]) {
      node.append(element("button", { className, onclick: once(() => this.tick(node, node.line[className])) }, sign));
    }
    return node;
  }

  async tick(node, command) {
    this.showOutdated(1);
    if (!(await post(command, `sheet?${new URLSearchParams({ session: this.session })}`, this.base))) return this.showOutdated(-1);
    this.ticked.set(command.skill, performance.now());
    this.light(node, command.done);
    // A tap before the sheet is read again must undo this one, and not repeat it.
    for (const [name, done] of [["yes", true], ["no", false]]) node.line[name] = { ...command, done: command.done === done ? null : done };
    setTimeout(async () => {
      await this.refresh();
      this.showOutdated(-1);
    }, SAVED_WITHIN_MS + 1);
  }

  /** Dims the verdict while it has yet to take in a tick. */
  showOutdated(change) {
    this.ticksToJudge += change;
    $("#sheet").ariaBusy = this.ticksToJudge > 0;
  }

  showLine(node, line) {
    if (performance.now() < this.ticked.get(line.id) + SAVED_WITHIN_MS) return;
    node.line = line;
    show($("h3", node), line.heading ? line.section : "");
    show($("p", node), line.text);
    const optional = !line.required && $("#checklist").dataset.optional;
    show($(".dim", node), [line.done == null ? optional : line.judged_by, line.note].filter(Boolean).join(" · "), line.overruled ? "warn" : "");
    for (const name of ["yes", "no"]) $(`.${name}`, node).ariaLabel = `${line.text}: ${$("#checklist").dataset[name]}`;
    this.light(node, line.done);
  }

  light(node, done) {
    $(".yes", node).ariaPressed = done === true;
    $(".no", node).ariaPressed = done === false;
  }
}

function scoreText({ shown_score }) {
  return shown_score == null ? "" : `${shown_score} / 100`;
}

class Debrief {
  constructor() {
    this.run = "present";
    $("#save-report").onclick = () => download(`debrief.html?run=${this.run}`, `${this.session}.html`);
  }

  open({ run }) {
    this.run = run;
    return this.refresh();
  }

  async refresh() {
    const { run } = this;
    let problem = "";
    try {
      const result = await get(`debrief?run=${run}`);
      if (run === this.run) this.showResult(result);
    } catch (error) {
      problem = reason(error);
    }
    show($("#no-debrief"), problem);
    $("#result").hidden = Boolean(problem);
  }

  showResult(result) {
    const advice = [...result.to_do_better, result.no_cpr_note].filter(Boolean);
    if (!advice.length) advice.push($("#debrief").dataset.nothing);
    this.session = result.session;
    show($("#attempt"), [result.learner, result.title_text].filter(Boolean).join(" · "));
    show($("#score"), scoreText(result));
    show($("#outcome"), result.verdict);
    $("#outcome").dataset.outcome = result.outcome;
    const members = (result.team ?? []).map((each) => [each.learner, [each.outcome_text, scoreText(each) || each.no_cpr_note].filter(Boolean).join(" · ")]);
    $("#members").replaceChildren(...tableRows(members));
    showLines($("#remarks"), [result.score_note, ...(result.why_not_assessed ?? []), ...(result.corrected ?? [])].filter(Boolean));
    showLines($("#better"), advice);
    $("#figures").replaceChildren(...tableRows(result.figures));
    $("#timeline").replaceChildren(...tableRows(result.timeline));
  }
}
