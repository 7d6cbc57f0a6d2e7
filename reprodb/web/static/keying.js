// Key a questionnaire without the mouse. The codes, keys and skips are all in the page, and the
// server judges every answer, so the form also works with this script turned off.

const form = document.querySelector("form[data-purpose]");
const NO_VALUE = new Set(["refused", "dont_know", "not_asked", "."]);

class Question {
  constructor(row) {
    this.row = row;
    this.name = row.dataset.field;
    this.skips = JSON.parse(row.dataset.skips);
    this.input = row.querySelector("[data-answer]");
    this.codes = [...row.querySelectorAll("[data-code]")];
    this.problem = row.querySelector(".problem");
    this.doubt = row.querySelector(".doubt");
    this.was = form.elements[`was.${this.name}`]?.value;
  }

  get text() {
    return this.input.value.trim();
  }

  get edited() {
    return this.was !== undefined && this.text !== this.was.replace(/\r\n?/g, "\n");
  }

  /** The code that has been typed, in full or by its key. */
  get code() {
    const typed = this.text.toLowerCase();
    const find = (what) => this.codes.find((each) => each.dataset[what].toLowerCase() === typed);
    return typed ? (find("code") ?? find("key"))?.dataset.code : undefined;
  }

  /** What a skip goes by. A refusal counts as a blank. */
  get value() {
    const value = this.code ?? this.text.toLowerCase();
    return NO_VALUE.has(value) ? "" : value;
  }

  show(problem, doubt) {
    this.problem.textContent = problem ?? "";
    this.problem.hidden = !problem;
    this.input.ariaInvalid = problem ? "true" : null;
    if (!this.doubt) return;
    this.doubt.hidden = !doubt;
    this.doubt.querySelector("[data-doubt]").textContent = doubt ?? "";
    Object.assign(this.doubt.control, { value: this.text, checked: false });
  }

  /** Ask the server now what it would say on saving. If it cannot say, saving still will. */
  async check() {
    const text = this.text;
    if (!text || this.code || (this.was !== undefined && !this.edited)) return;
    const body = new URLSearchParams({
      csrf_token: form.elements.csrf_token.value,
      purpose: form.dataset.purpose,
      field: this.name,
      [this.input.name]: text,
    });
    const response = await fetch(form.dataset.check, { method: "POST", body }).catch(() => null);
    if (!response?.ok) return;
    const { problem, doubt } = await response.json();
    if (text === this.text) this.show(problem, doubt);
  }
}

function start() {
  const rows = [...form.querySelectorAll(".question")];
  const questions = new Map(rows.map((row) => [row.dataset.field, new Question(row)]));
  const questionAt = (element) => questions.get(element.closest(".question")?.dataset.field);
  const showSkipped = form.querySelector("[data-show-skipped]");
  let unsaved = document.querySelector(".refusal") !== null;

  // A skipped question is hidden only while it is blank: no answer is ever erased or out of sight.
  function refresh() {
    for (const question of questions.values()) {
      const { row, text, code } = question;
      const skipped = question.skips.some(([on, answers]) => answers.includes(questions.get(on).value));
      row.hidden = skipped && !(text || question.edited || showSkipped.checked || row.matches(":focus-within"));
      row.querySelector(".passed").hidden = !skipped;
      question.input.classList.toggle("edited", question.edited);
      for (const button of row.querySelectorAll("button")) button.ariaPressed = button.dataset.code === code;
    }
  }

  function move(from, step) {
    const all = form.querySelectorAll("[data-answer], .doubt input, .savebar :is(input, button)");
    const stops = [...all].filter((stop) => stop === from || !stop.closest("[hidden]"));
    const next = stops[stops.indexOf(from) + step];
    next?.focus({ preventScroll: true });
    next?.select?.();
    next?.scrollIntoView({ block: "nearest" });
  }

  form.addEventListener("keydown", (event) => {
    const { key, target } = event;
    const question = questionAt(target);
    // Enter may be choosing a character in an input method, or following a link.
    if (event.isComposing || target.matches("a")) return;
    if (key === "Enter" && (event.ctrlKey || event.metaKey)) {
      form.requestSubmit();
    } else if (key === "Enter" && event.shiftKey) {
      move(target, -1);
    } else if (key === "Enter" && target.matches("[data-save]")) {
      if (!event.repeat) form.requestSubmit(); // holding Enter down stops here
    } else if (key === "Enter") {
      move(target, 1);
    } else if (key === "!" && question && !question.row.matches(".text")) {
      showSkipped.click();
    } else if (key === "y" && target.matches(".doubt input")) {
      target.checked = true;
    } else {
      return;
    }
    event.preventDefault();
  });

  form.addEventListener("input", ({ target }) => {
    unsaved ||= target !== showSkipped;
    if (target.matches("[data-answer]")) questionAt(target).show(null, null);
    refresh();
  });

  form.addEventListener("change", ({ target }) => {
    if (!target.matches("[data-answer]")) return;
    const question = questionAt(target);
    target.value = question.code ?? target.value;
    question.check();
  });

  // A tap leaves the focus alone, or a tablet's keyboard would cover the form at each code.
  form.addEventListener("mousedown", (event) => {
    if (event.target.closest("button.code")) event.preventDefault();
  });

  form.addEventListener("click", ({ target }) => {
    const code = target.closest("button.code")?.dataset.code;
    if (code === undefined) return;
    const question = questionAt(target);
    question.input.value = question.code === code ? "" : code;
    question.input.dispatchEvent(new Event("input", { bubbles: true }));
  });

  form.addEventListener("focusin", refresh);
  form.addEventListener("submit", () => (unsaved = false));
  addEventListener("beforeunload", (event) => {
    if (unsaved) event.preventDefault();
  });
  refresh();
  questionAt(document.activeElement)?.input.select();
}

if (form) start();
