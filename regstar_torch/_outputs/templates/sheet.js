"use strict";
// Keeps the ticks, and marks the stop after the last one.
const boxes = [...document.querySelectorAll(".stop input")];
// Each tick is stored alone, so that one tab cannot undo those of another.
const keys = boxes.map((_, k) => `regstar-sheet-${document.body.dataset.key}-${k}`);

// Some phones give a local file no storage. The page's own history then holds the ticks.
function stored(key) {
  try {
    return localStorage.getItem(key) ?? history.state?.[key];
  } catch {
    return history.state?.[key];
  }
}

function store(key, tick) {
  try {
    localStorage.setItem(key, tick);
  } catch {
    history.replaceState({ ...history.state, [key]: tick }, "");
  }
}

function show() {
  boxes.forEach((box, k) => (box.checked = stored(keys[k]) === "1"));
  const next = boxes.map((box) => box.checked).lastIndexOf(true) + 1;
  boxes.forEach((box, k) => {
    box.closest("tr").classList.toggle("done", box.checked);
    box.closest("tr").classList.toggle("next", k === next);
  });
  return next;
}

history.scrollRestoration = "manual";
const next = show();
if (next > 0) boxes[Math.min(next, boxes.length - 1)].scrollIntoView({ block: "center" });
document.addEventListener("change", ({ target }) => {
  store(keys[boxes.indexOf(target)], target.checked ? "1" : "0");
  show();
});
addEventListener("storage", show);
