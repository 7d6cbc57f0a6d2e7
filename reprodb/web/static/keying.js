// Key a form without the mouse. The server works out every rule, so the form also works with this
// script turned off. No key waits for it: where the next question hangs on a reply, keys are held
// in order, and each then does what it would have done had the reply been there.

import { Asker, fields, post } from "./asking.js";
import { Held } from "./held.js";
import { Lines, plain } from "./lines.js";

const STOPS = "[data-answer]:not([readonly]), .doubt input, [data-add], [data-save], .savebar input:not([data-show-skipped])";
const TAB_STOPS = ":is(header, main) :is(input:not([type=hidden]), textarea, button, a):not([tabindex='-1'])";
const REDRAWING = "[name=remove], [name=read_in]";
const TOUCH = matchMedia("(pointer: coarse)");
const YES_OR_NO = { y: true, 1: true, n: false, 0: false };
const LULL = 120;
const SAVING = 60000;

let held, form, lines, asker, unsaved, timer;
/** Where held keys go, and whether the first of them replaces what is there. */
let cursor, arrived;
/** The request whose reply settles which questions are asked, and the line that has yet to make one. */
let steering, unasked;
/** Whether she has given up on the server, whether a page is on its way, and whether one is due. */
let alone, sending, outdated;

function start() {
  form = document.querySelector("form[data-purpose]");
  lines = new Lines(form);
  asker = new Asker(form, { hear, trouble });
  unsaved = "unsaved" in form.dataset;
  steering = 0;
  unasked = alone = sending = outdated = false;
  lines.paint();
  const typed = [...lines.byKey.values()].filter(({ input }) => input && input.value !== input.defaultValue.replace(/\r\n?/g, "\n"));
  typed.forEach(changed);
}

// Asking

function changed(line) {
  unsaved = form.dataset.purpose !== "trial";
  if (unasked !== line) ask();
  Object.assign(line, { typing: true, changedAfter: asker.asked, state: undefined });
  unasked = line;
  line.judge();
  lines.paint([line]);
  clearTimeout(timer);
  if (line.steers) timer = setTimeout(ask, LULL);
}

function ask() {
  if (!unasked || sending) return;
  const request = asker.ask();
  if (unasked.steers) steering = request;
  unasked = false;
}

/** She has finished with a question, for now. */
function leave(line) {
  if (!line?.input) return;
  const typed = line.input.value;
  if (line.typing) line.spell();
  if (line.input.value !== typed && line.input.list) changed(line); // she typed a choice's label
  Object.assign(line, { typing: false, left: true });
  if (line.input.ariaRequired && !asker.asked) unasked ||= line; // she may have passed it by
  ask();
  if (line.state) line.judge();
  lines.paint([line]);
}

function hear(reply, request) {
  alone = false;
  if (held.cutOff) held.trouble = null;
  lines.hear(reply, request);
  outdated = reply.redraw;
  if (outdated && !held.steps.length && !lines.at(document.activeElement)?.typing) press("stay", document.activeElement);
  else run();
}

function trouble(kind) {
  if (alone || held.trouble === "refused") return;
  held.trouble = kind;
  held.show();
}

/** Without the server no skip is known, so every question is shown, as with no script. */
function giveUp() {
  if (sending) sending.cancelled = true;
  if (held.cutOff) alone = lines.showSkipped.checked = true;
  const focused = held.element.contains(document.activeElement);
  sending = form.inert = false;
  held.abandon();
  lines.paint();
  if (focused) goTo(cursor);
}

// Keys

function press(act, target, more = {}, following = true) {
  held.steps.push({ ...(target === held.input ? held.take() : { at: target }), act, ...more });
  run(following);
}

function run(keyed = false) {
  const following = keyed || held.focused;
  while (held.steps.length && !sending && held.trouble !== "refused") {
    const [step] = held.steps;
    if (!step.begun) begin(step);
    if (step.needs > asker.heard && !alone) break;
    if (outdated && !alone && !["save", "submit"].includes(step.act)) send(null, step);
    else finish(held.steps.shift());
  }
  if (held.steps.length || sending || held.composing || held.trouble === "refused") {
    held.show(true);
    if (following) held.input.focus({ preventScroll: true });
    return;
  }
  const typed = held.take();
  if (following) goTo(cursor);
  type(typed);
  held.show(false);
}

function begin(step) {
  if (step.at) [cursor, arrived] = [step.at, false];
  type(step);
  if (step.act) leave(lines.at(cursor));
  step.begun = true;
  // Going on, she passes a doubt about what she has just typed. Going back, she stops at it.
  step.passing = cursor.matches("[data-answer]") && lines.at(cursor).changedAfter >= (cursor.reachedAfter ?? 0);
  step.needs = { next: steering, tab: steering, back: asker.asked, untab: asker.asked, override: asker.asked }[step.act] ?? 0;
  if (step.act === "next" && cursor.matches("[data-add].armed")) {
    cursor.classList.remove("armed");
    step.row = cursor.value;
    step.needs = steering = asker.ask({ add: step.row });
  }
}

function finish({ act, row, passing, submitter, repeated }) {
  const saving = act === "save" || (act === "next" && cursor.matches("[data-save]") && !repeated);
  if (saving || act === "submit") return submit(submitter ?? form.querySelector("[data-save]"));
  if (row ? !lines.byKey.has(row) : act === "next" && cursor.matches(REDRAWING)) return submit(cursor);
  if (!act || act === "stay") return;
  const doubt = passing && lines.at(cursor).doubt;
  const tabbing = act.endsWith("tab");
  const all = [...(tabbing ? document : form).querySelectorAll(tabbing ? TAB_STOPS : STOPS)];
  const inSight = (stop) => stop.offsetParent && !(doubt && doubt.contains(stop)) && !merelyFocused(stop);
  const side = act === "back" || act === "untab" ? Node.DOCUMENT_POSITION_PRECEDING : Node.DOCUMENT_POSITION_FOLLOWING;
  const stops = all.filter((stop) => cursor.compareDocumentPosition(stop) & side && inSight(stop));
  if (row) cursor = lines.byKey.get(row).element.querySelector(`.question:not([hidden]) :is(${STOPS})`) ?? cursor;
  else if (act === "override") cursor = override() ?? cursor;
  else if (side === Node.DOCUMENT_POSITION_PRECEDING) cursor = stops.at(-1) ?? cursor;
  else cursor = stops[0] ?? form.querySelector("[data-save]");
  arrived = true;
  cursor.reachedAfter = asker.asked;
}

/** A skipped question that is in sight only because she has clicked in it is no stop for held keys. */
function merelyFocused(stop) {
  const line = lines.at(stop);
  return stop === document.activeElement && line?.skipped && !line.text && !lines.showSkipped.checked;
}

function override() {
  const tick = form.querySelector(".override:not([hidden]) [name=override]");
  if (tick) tick.checked = true;
  return tick && form.elements.reason;
}

function goTo(stop) {
  if (!stop?.isConnected) return;
  const line = lines.at(stop);
  if (line) for (let around = line.element; around; around = around.parentElement.closest("[data-line]")) around.hidden = false;
  stop.focus({ preventScroll: true });
  if (arrived) stop.select?.();
  stop.scrollIntoView({ block: "nearest" });
}

/** Do at the cursor what these held keys would have done there. */
function type({ text = "", erased }) {
  const line = lines.at(cursor);
  if (line && !line.element.matches(".written")) {
    for (const _ of text.matchAll("!")) lines.showSkipped.click();
    text = text.replaceAll("!", "");
  }
  if (!text && !erased) return;
  if (!cursor.matches("input:not([type=checkbox]), textarea")) return [...text].forEach((key) => answerWith(cursor, key));
  cursor.value = arrived ? text : cursor.value + text;
  cursor.setSelectionRange(cursor.value.length, cursor.value.length);
  arrived = false;
  if (cursor === line?.input) changed(line);
}

/** `y` and `n` answer a tick box, and the offer of another row. */
function answerWith(control, key) {
  const yes = key === " " ? !control.checked : YES_OR_NO[plain(key)];
  if (yes === undefined) return;
  if (control.matches("[data-add]")) control.classList.toggle("armed", yes);
  else if (control.matches("[type=checkbox]")) control.checked = yes;
}

// Sending the form

function submit(button) {
  const lacking = !button.formNoValidate && form.querySelector("input:invalid");
  if (lacking) {
    // Keys that were typed after saving were not meant for this.
    if (held.steps.length || held.input.value) held.trouble = "refused";
    (cursor = lacking).reportValidity();
  } else if (lines.editing && !button.name) sendPlainly(button);
  else send(button);
}

/** What a button adds to the form. With none, the form is only to be drawn again. */
function pressed(button) {
  if (!button) return { redraw: "yes" };
  return button.name ? { [button.name]: button.value } : {};
}

/** Leave the page, as a form with no script does. */
function sendPlainly(button) {
  for (const [name, value] of Object.entries(pressed(button))) form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  unsaved = form.inert = false;
  form.submit();
}

/** Fetch the page that comes next and put it in place of this one, so that no key falls between. */
async function send(button, step) {
  const body = fields(form, pressed(button));
  const sent = (sending = {});
  form.inert = true;
  const { response, text } = await post(form.action, body, () => !sent.cancelled && trouble("silent"), SAVING);
  if (sent.cancelled) return;
  const page = new DOMParser().parseFromString(text, "text/html");
  if (!page.querySelector("form[data-purpose]")) return sendPlainly(button);
  const redrawn = !button || button.name;
  const [place, height] = [cursor.id, scrollY];
  asker.closed = true;
  for (const each of page.querySelectorAll(".held, noscript")) each.remove();
  document.querySelector("main").replaceWith(page.querySelector("main"));
  start();
  const stayed = redrawn && button?.name !== "add" && place && document.getElementById(place);
  cursor = stayed || form.querySelector("[autofocus]") || form.querySelector("[data-save]");
  if (button?.name === "remove") cursor = form.querySelector(`[data-add][value^="${button.value.replace(/\d+\]$/, "")}"]`) ?? cursor;
  arrived = !stayed;
  scrollTo(0, redrawn ? height : 0);
  if (step) step.needs = 0;
  held.steps.forEach((each) => delete each.at);
  const keyedOn = held.steps.length || held.input.value;
  held.trouble = !redrawn && !response.redirected && keyedOn ? "refused" : null;
  run();
}

// Events

function actOf({ key, target, shiftKey, altKey, ctrlKey, metaKey }) {
  const ours = target === held.input || target.matches(`${STOPS}, ${REDRAWING}, [data-answer], [data-show-skipped]`);
  if (key === "Enter" && (ctrlKey || metaKey)) return "save";
  if (key === "Enter" && ours) return altKey ? "override" : shiftKey ? "back" : "next";
  if (key === "Tab" && !held.trouble && (target === held.input || target.matches(".question *"))) return shiftKey ? "untab" : "tab";
}

function listen() {
  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    // Enter may be choosing a character in an input method.
    if (event.isComposing || !(form.contains(target) || held.element.contains(target))) return;
    const act = actOf(event);
    if (act) {
      // Saving twice, or holding the key down, is not meant for the next form.
      const saving = held.steps.length ? held.steps.at(-1).act === "save" : sending;
      const again = saving && !held.input.value && (event.repeat || act === "save");
      if (!again) press(act, target, { repeated: event.repeat });
    } else if (key === "Escape" && held.trouble) {
      giveUp();
    } else if (key === "!" && target.matches(".question:not(.written) *")) {
      lines.showSkipped.click();
    } else if (plain(key) in YES_OR_NO && !event.ctrlKey && target.matches(".doubt input, [name=override], [data-add]")) {
      answerWith(target, key);
    } else {
      return;
    }
    event.preventDefault();
  });

  document.addEventListener("input", ({ target }) => {
    if (target.matches("[data-answer]")) changed(lines.at(target));
    else if (target === lines.showSkipped) lines.paint();
  });

  document.addEventListener("focusin", ({ target }) => {
    if (!form.contains(target)) return;
    if (target !== cursor) target.reachedAfter = asker.asked;
    lines.paint();
  });

  document.addEventListener("focusout", ({ target }) => {
    if (target.matches("[data-answer]") && lines.at(target)?.typing) leave(lines.at(target));
    if (target === held.input && held.input.value && held.steps.length) held.steps.push(held.take());
  });

  held.input.addEventListener("compositionend", () => setTimeout(run));

  // A tap leaves the focus alone, or a tablet's keyboard would cover the form at each code.
  document.addEventListener("mousedown", (event) => {
    if (event.target.closest("button.code, [name=read_in]")) event.preventDefault();
  });

  document.addEventListener("click", (event) => {
    const { target, detail } = event;
    // The second half of a double click would fall on the next form's button.
    if (detail > 1 && target.closest("[data-save]")) event.preventDefault();
    if (target.closest("[data-give-up]")) giveUp();
    if (target.closest("[data-log-in]")) sendPlainly(null);
    const code = target.closest("button.code");
    const line = lines.at(code);
    if (!line || line.input.readOnly) return;
    line.toggle(code);
    changed(line);
    leave(line);
  });

  document.addEventListener("submit", (event) => {
    const { target, submitter } = event;
    if (target !== form) return;
    event.preventDefault();
    if (sending) return;
    const adding = submitter?.matches("[data-add]");
    if (adding) submitter.classList.add("armed");
    const focused = form.contains(document.activeElement) ? document.activeElement : submitter;
    press(adding ? "next" : "submit", adding ? submitter : (focused ?? held.input), { submitter }, !TOUCH.matches);
  });

  addEventListener("beforeunload", (event) => {
    if (unsaved) event.preventDefault();
  });
}

if (document.querySelector("form[data-purpose]")) {
  held = new Held(document.querySelector(".held"));
  listen();
  start();
  lines.at(document.activeElement)?.input?.select();
}
