// The form's editor. All that it does is checked again by the server.

// A condition's second menu has what can be asked of the question in its first.
for (const menus of document.querySelectorAll("[data-tests]")) {
  const tests = new Map(Object.entries(JSON.parse(menus.dataset.tests)));
  menus.addEventListener("change", ({ target }) => {
    if (!target.name.endsWith(".question")) return;
    const options = (tests.get(target.value) ?? []).map(([value, words]) => new Option(words, value));
    target.closest(".test").querySelector("[name$='.test']").replaceChildren(...options);
  });
}

// Leaving a page would lose what was typed on it.
for (const form of document.querySelectorAll("form[data-unsaved]")) {
  form.addEventListener("input", () => (form.dataset.unsaved = "yes"));
  form.addEventListener("submit", () => (form.dataset.unsaved = ""));
  addEventListener("beforeunload", (event) => form.dataset.unsaved && event.preventDefault());
}

// The list opens at the question that has just been changed.
const here = document.querySelector("[data-here]");
here?.focus({ preventScroll: true });
here?.scrollIntoView({ block: "center" });
