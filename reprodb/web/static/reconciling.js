// Typing a third answer chooses it, so that it cannot be passed over for want of a click.

for (const cell of document.querySelectorAll(".neither")) {
  cell.addEventListener("input", () => (cell.querySelector("[type=radio]").checked = true));
}
