// The strip that takes a clerk's keys while it is not yet known which question they are for.
// It is outside the form, which may be drawn again meanwhile.

const SIGNS = { next: "↵", back: "↑", tab: "⇥", untab: "⇤", save: "✓" };

export class Held {
  /** Each step is some typing, and then a key that acts. */
  steps = [];
  trouble = null;
  #erased = false;

  constructor(element) {
    this.element = element;
    this.input = element.querySelector("input");
    this.input.hidden = true;
    document.body.append(element);
    this.input.addEventListener("keydown", ({ key }) => {
      this.#erased ||= !this.input.value && (key === "Backspace" || key === "Delete");
    });
    this.input.addEventListener("compositionstart", () => (this.composing = true));
    this.input.addEventListener("compositionend", () => (this.composing = false));
  }

  /** Whether the trouble is that the server has not said what is asked. */
  get cutOff() {
    return ["silent", "lapsed", "faulty"].includes(this.trouble);
  }

  get focused() {
    return document.activeElement === this.input;
  }

  /** The keys that have gone to no question yet. */
  get words() {
    const waiting = this.steps.filter((step) => !step.begun);
    return waiting.map((step) => (step.text ?? "") + (SIGNS[step.act] ?? "")).join(" ");
  }

  /** What has been typed since the last step. */
  take() {
    const typed = { text: this.input.value, erased: this.#erased };
    this.input.value = "";
    this.#erased = false;
    return typed;
  }

  show(waiting = !this.input.hidden, words = this.words) {
    this.element.hidden = !(waiting || this.trouble);
    this.element.classList.toggle("troubled", Boolean(this.trouble));
    this.input.hidden = !waiting;
    if (this.trouble !== "unplaced" || words) this.element.querySelector("[data-held]").textContent = words;
    this.element.querySelector("[data-give-up]").hidden = !this.trouble;
    for (const each of this.element.querySelectorAll("[data-trouble]")) each.hidden = each.dataset.trouble !== this.trouble;
  }

  /** Stop waiting. What could not be placed stays in sight, to be keyed again. */
  abandon() {
    const words = `${this.words} ${this.take().text}`.trim();
    this.steps = [];
    this.trouble = words ? "unplaced" : null;
    this.show(false, words);
  }
}
