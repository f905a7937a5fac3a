// The station's vital signs and treatments, and what the instructor says aloud.
"use strict";

/** The form for new vital signs. What is typed in it stays until it is sent. */
class VitalsForm {
  constructor(form, give) {
    Object.assign(this, { form, give });
    form.oninput = () => unsent.add(this); // so that `post` sends it before the instructor's next act
    form.onsubmit = (event) => {
      event.preventDefault();
      this.onchange();
    };
  }

  show(vitals) {
    this.form.closest("details").hidden = !vitals.length;
    showEach($("#signs", this.form), vitals, (vital) => this.makeField(vital), (field, vital) => {
      field.vital = vital;
      $$("input", field).forEach((input, n) => (input.placeholder = vital.true.split("/")[n] ?? vital.true));
    });
  }

  makeField({ id, label, unit }) {
    const { systolic, diastolic } = this.form.dataset;
    const input = (ariaLabel) => element("input", { inputMode: "decimal", autocomplete: "off", ariaLabel });
    const inputs = id === "bp" ? [input(systolic), "/", input(diastolic)] : [input(label)];
    const name = element("p", { className: "label one-line" }, `${label}, ${unit}`);
    return element("div", { id: `new-${id}` }, name, element("div", {}, ...inputs));
  }

  /** Sends what was typed, or else says what is wrong with it. */
  onchange() {
    unsent.delete(this);
    const typed = $$("#signs > *", this.form).filter((field) => $$("input", field).some(({ value }) => value.trim()));
    const values = typed.map((field) => this.read(field));
    const bad = typed.filter((_, n) => values[n] === undefined);
    for (const field of $$("#signs > *", this.form)) field.classList.toggle("bad", bad.includes(field));
    if (bad.length) return notify(bad.map(({ vital }) => vital.complaint).join("\n"));
    if (!typed.length) return;
    const signs = Object.fromEntries(typed.map(({ vital }, n) => [vital.id, values[n]]));
    const sent = $$("input", this.form).map((input) => [input, input.value]);
    this.give({ command: "set_vitals", ...signs, over_s: Number($("select", this.form).value) }).then((answer) => {
      if (answer) for (const [input, text] of sent) if (input.value === text) input.value = "";
    });
  }

  /** Gives a field's number, or its pair of them. Undefined if the sign cannot have that value. */
  read(field) {
    const [low, high] = field.vital.limits;
    const numbers = $$("input", field).map(({ value }) => (value.trim() ? Number(value.replace(",", ".")) : NaN));
    if (!numbers.every((each) => each >= low && each <= high) || numbers[0] <= numbers[1]) return undefined;
    return numbers.length > 1 ? numbers : numbers[0];
  }
}

function showVitals(parent, vitals) {
  const part = (className) => element("p", { className });
  showEach(parent, vitals, ({ id }) => element("div", { id: `sign-${id}` }, part("label"), part("true"), part("measured")),
    (node, vital) => [vital.short_label, vital.true, vital.measured].forEach((text, n) => show(node.children[n], text)));
}

function showTreatments(parent, treatments, press) {
  showEach(parent, treatments, ({ label }) => {
    const name = element("div", {}, element("p", {}, label), element("p", { className: "dim" }));
    return element("div", { role: "group", ariaLabel: label }, name, element("div", { className: "row" }));
  }, (node, { label, last, doses }) => {
    show($("p", node), label);
    show($(".dim", node), last);
    showControls($(".row", node), doses, press);
  });
}

function showWordsToSay(parent, lines) {
  const line = () => element("p", {}, element("span", { className: "label" }), element("q"), element("span", { className: "aside" }));
  showEach(parent, lines, line,
    (node, { label, text, aside }) => [label, text, aside].forEach((part, n) => show(node.children[n], part)));
}
