// The lines of a form on the page. They know no rule: they show what the server last said.

/** Unicode keeps each script's digits together, from zero to nine. */
function figure(digit) {
  let before = 0;
  while (/\p{Nd}/u.test(String.fromCodePoint(digit.codePointAt(0) - before - 1))) before++;
  return before % 10;
}

export const plain = (text) => text.trim().toLowerCase().replace(/(?![0-9])\p{Nd}/gu, figure);

class Line {
  constructor(element) {
    const own = (selector) => [...element.querySelectorAll(selector)].filter((each) => each.closest("[data-line]") === element);
    this.element = element;
    this.key = element.dataset.line;
    this.parts = new Map(own("[data-part]").map((part) => [part.dataset.part, part]));
    [this.input] = own("[data-answer]");
    [this.was] = own("[name^='was.']");
    [this.seen] = own("[name=seen]");
    [this.doubt] = own(".doubt");
    [this.passed] = own(".passed");
    this.skipped = "skipped" in element.dataset;
    this.steers = "steers" in element.dataset;
    this.drawn = {};
    /** Whether she is part of the way through its answer, which it is too soon to judge. */
    this.typing = false;
    /** The number of the last request that was made before its answer changed. */
    this.changedAfter = -1;
  }

  get text() {
    return this.input?.value.trim() ?? "";
  }

  get edited() {
    return this.text !== (this.input && this.was ? this.was.value.replace(/\r\n?/g, "\n") : "");
  }

  get codes() {
    return [...(this.parts.get("codes")?.querySelectorAll("[data-code]") ?? [])];
  }

  get several() {
    return "several" in this.input.parentElement.dataset;
  }

  /** What has been typed: for each word, its button, or else the word. */
  get chosen() {
    const { codes } = this;
    const names = [(each) => each.dataset.code, (each) => each.dataset.key, (each) => each.label ?? ""];
    const find = (word) => names.map((name) => codes.find((each) => plain(name(each)) === plain(word))).find(Boolean);
    return (this.several ? this.text.split(/[\s,]+/) : [this.text]).filter(Boolean).map((word) => find(word) ?? word);
  }

  /** Write each code in the one way. */
  spell() {
    if (this.codes.length) this.input.value = this.chosen.map((each) => each.value ?? each).join(" ");
  }

  /** Choose a code, or take it back. A reason for having no answer stands alone. */
  toggle(button) {
    const { chosen } = this;
    const alone = (each) => !this.several || each.classList?.contains("reason");
    const others = alone(button) ? [] : chosen.filter((each) => each !== button && !alone(each));
    this.input.value = (chosen.includes(button) ? others : [...others, button]).map((each) => each.value ?? each).join(" ");
  }

  /** Take what the server says of it, in reply to the request with this number. */
  hear(state, request) {
    this.skipped = state?.skipped ?? !state;
    this.state = request > this.changedAfter ? (state ?? {}) : undefined;
    for (const [name, html] of Object.entries(state?.parts ?? {})) if (name !== "problem") this.draw(name, html);
    if (state?.was !== undefined && !this.edited && state.was !== this.was.value) {
      this.was.value = state.was;
      if (this.input) this.input.value = state.was;
      if (this.input === document.activeElement) this.input.select();
    }
    if (this.input) {
      this.input.readOnly = Boolean(state?.readOnly) && !this.edited;
      this.input.ariaRequired = state?.required ? "true" : null;
      this.element.classList.toggle("required", Boolean(state?.required));
    }
    this.judge();
  }

  draw(name, html) {
    if (this.drawn[name] === html || !this.parts.has(name)) return;
    this.parts.get(name).innerHTML = this.drawn[name] = html;
  }

  /** Show its problem and its doubt, unless the answer has changed since they were found. */
  judge() {
    const state = (!this.typing && this.state) || {};
    const problem = state.wanting && !this.left ? "" : (state.parts?.problem ?? "");
    this.draw("problem", problem);
    this.parts.get("problem").hidden = !problem;
    if (this.seen) this.seen.value = (problem && state.breach) || "";
    if (this.input) this.input.ariaInvalid = problem ? "true" : null;
    if (!this.doubt) return;
    const tick = this.doubt.control;
    this.doubt.hidden = !state.doubt;
    this.doubt.querySelector("[data-doubt]").textContent = state.doubt ?? "";
    if (tick.value !== (state.value ?? "")) Object.assign(tick, { value: state.value ?? "", checked: false });
  }

  /** A skipped question is hidden only while it is blank: no answer is ever out of sight. */
  paint(showSkipped, editing) {
    const { element } = this;
    const troubled = !this.parts.get("problem").hidden || this.doubt?.hidden === false;
    const held = this.edited || (editing && this.text) || element.contains(document.activeElement);
    let wanted = !this.skipped || showSkipped || held;
    if (element.matches("fieldset")) wanted = !this.skipped || showSkipped || element.querySelector(".question:not([hidden])");
    if (element.matches(".is-unseen")) wanted = false;
    if (element.matches(".is-worked")) wanted = this.parts.get("worked").textContent.trim();
    element.hidden = !(wanted || troubled);
    if (!this.input) return;
    this.passed.hidden = !this.skipped || troubled;
    this.input.classList.toggle("edited", editing && this.edited);
    const { chosen } = this;
    for (const code of this.codes) if (code.matches("button")) code.ariaPressed = chosen.includes(code);
    const label = element.querySelector(".chosen");
    if (label) label.textContent = chosen[0]?.label ?? "";
  }
}

export class Lines {
  constructor(form) {
    this.form = form;
    this.byKey = new Map();
    this.showSkipped = form.querySelector("[data-show-skipped]");
    this.editing = form.dataset.purpose === "edit";
    this.find();
  }

  find() {
    const found = [...this.form.querySelectorAll("[data-line]")];
    this.byKey = new Map(found.map((each) => [each.dataset.line, this.byKey.get(each.dataset.line) ?? new Line(each)]));
  }

  at(element) {
    return this.byKey.get(element?.closest("[data-line]")?.dataset.line);
  }

  hear({ lines, rows }, request) {
    for (const [repeat, key, html] of rows) {
      if (this.byKey.has(key)) continue;
      const { element } = this.byKey.get(repeat);
      const add = element.querySelector(":scope > .adding");
      (add ?? element).insertAdjacentHTML(add ? "beforebegin" : "beforeend", html);
      if (add) add.firstElementChild.value = key.replace(/\d+(?=\]$)/, (number) => Number(number) + 1);
      this.find();
    }
    for (const line of this.byKey.values()) line.hear(lines[line.key], request);
    this.paint();
  }

  /** From the last to the first, since a group is in sight if any of its questions is. */
  paint(lines = [...this.byKey.values()].reverse()) {
    for (const line of lines) line.paint(this.showSkipped.checked, this.editing);
    const override = this.form.querySelector(".override");
    if (!override || override.querySelector(":checked, :focus")) return;
    override.hidden = ![...this.byKey.values()].some((line) => line.seen.value);
  }
}
