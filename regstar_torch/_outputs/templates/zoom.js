// Pans and zooms the map. Marks keep their size on the screen, and labels appear where they fit.
const picture = document.getElementById("picture");
const { width, height } = map.viewBox.baseVal;
const MOST_ZOOM = 60, MOST_LABELS = 200, CELL = 7;
const view = { x: 0, y: 0, zoom: 1 };
const labels = shape("g", { id: "labels", fill: "#1c232b", stroke: "#fff", "paint-order": "stroke" });
const weakestFirst = [...map.querySelectorAll(".target")].reverse().map((target) => {
  const { cx, cy, r } = target.querySelector("circle");
  return { x: cx.baseVal.value, y: cy.baseVal.value, r: r.baseVal.value, text: target.dataset.label };
});

function cells(left, top, right, bottom) {
  const found = [];
  for (let i = Math.floor(left / CELL); i * CELL < right; i++) {
    for (let j = Math.floor(top / CELL); j * CELL < bottom; j++) found.push(i * 4096 + j);
  }
  return found;
}

function placeLabels(growth) {
  labels.replaceChildren();
  if (view.zoom === 1) return;
  labels.setAttribute("font-size", 12 / view.zoom);
  labels.setAttribute("stroke-width", 3 / view.zoom);
  const seen = weakestFirst
    .map(({ x, y, r, text }) => ({ u: (x - view.x) * view.zoom, v: (y - view.y) * view.zoom, r: r * growth, text }))
    .filter(({ u, v }) => u > 0 && v > 0 && u < width && v < height);
  const taken = new Set(seen.flatMap(({ u, v, r }) => cells(u - r, v - r, u + r, v + r)));
  for (const { u, v, r, text } of seen) {
    const length = 6.8 * text.length;
    const box = (left) => cells(left, v - 6, left + length, v + 6);
    const fits = (left) => left > 0 && left + length < width && !box(left).some((cell) => taken.has(cell));
    const left = [u + r + CELL, u - r - CELL - length].find(fits);
    if (left === undefined) continue;
    box(left).forEach((cell) => taken.add(cell));
    const place = { x: view.x + left / view.zoom, y: view.y + v / view.zoom, dy: ".35em" };
    labels.appendChild(shape("text", place)).textContent = text;
    if (labels.childElementCount === MOST_LABELS) break;
  }
}

// Shows the map's point (x, y) at the place (u, v) of the frame.
function look(zoom, x, y, u, v) {
  view.zoom = Math.min(Math.max(zoom, 1), MOST_ZOOM);
  view.x = Math.min(Math.max(x - u / view.zoom, 0), width - width / view.zoom);
  view.y = Math.min(Math.max(y - v / view.zoom, 0), height - height / view.zoom);
  const growth = Math.min(Math.sqrt(view.zoom), Math.max(1, 6 / weakestFirst[0].r));
  map.setAttribute("viewBox", `${view.x} ${view.y} ${width / view.zoom} ${height / view.zoom}`);
  map.style.setProperty("--shrink", growth / view.zoom);
  picture.classList.toggle("zoomed", view.zoom > 1);
  placeLabels(growth);
}

function inFrame(event) {
  const box = picture.firstElementChild.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top].map((length) => (length * width) / box.width);
}

const onMap = (u, v) => [view.x + u / view.zoom, view.y + v / view.zoom];
const zoomAt = (factor, u = width / 2, v = height / 2) => look(view.zoom * factor, ...onMap(u, v), u, v);

let held = null;
picture.addEventListener("pointerdown", (event) => (held = onMap(...inFrame(event))));
window.addEventListener("pointerup", () => (held = null));
window.addEventListener("pointermove", (event) => held && look(view.zoom, ...held, ...inFrame(event)));
picture.addEventListener("dblclick", (event) => zoomAt(2, ...inFrame(event)));
picture.addEventListener("wheel", (event) => {
  if (view.zoom === 1 && event.deltaY > 0) return; // the page scrolls on
  event.preventDefault();
  zoomAt(Math.exp(-event.deltaY / 400), ...inFrame(event));
});
document.getElementById("closer").addEventListener("click", () => zoomAt(2));
document.getElementById("further").addEventListener("click", () => zoomAt(0.5));
