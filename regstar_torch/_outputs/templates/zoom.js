"use strict";
// Pans and zooms the map. Marks keep their size on the screen, and labels appear where they fit.
const [picture, map, scale] = ["picture", "map", "scale"].map((id) => document.getElementById(id));
const { width, height } = map.viewBox.baseVal;
const MOST_ZOOM = 60, MOST_LABELS = 200, CELL = 7, FONT = 13, LONGEST_BAR = 180;

function shape(tag, attributes) {
  const element = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return map.appendChild(element);
}

const view = { x: 0, y: 0, zoom: 1 };
const labels = shape("g", { id: "labels", fill: "#1c232b", stroke: "#fff", "paint-order": "stroke" });
const weakestFirst = [...map.querySelectorAll("[data-label]")].reverse().map((site) => {
  const { cx, cy, r } = site.querySelector("circle");
  return { x: cx.baseVal.value, y: cy.baseVal.value, r: r.baseVal.value, text: site.dataset.label };
});
const frame = () => picture.firstElementChild.getBoundingClientRect();
const pixel = () => width / frame().width; // of the screen, in the frame's units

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
  const size = FONT * pixel();
  labels.setAttribute("font-size", size / view.zoom);
  labels.setAttribute("stroke-width", size / 4 / view.zoom);
  const seen = weakestFirst
    .map(({ x, y, r, text }) => ({ u: (x - view.x) * view.zoom, v: (y - view.y) * view.zoom, r: r * growth, text }))
    .filter(({ u, v }) => u > 0 && v > 0 && u < width && v < height);
  const taken = new Set(seen.flatMap(({ u, v, r }) => cells(u - r, v - r, u + r, v + r)));
  for (const { u, v, r, text } of seen) {
    const length = 0.58 * size * text.length;
    const box = (left) => cells(left, v - size / 2, left + length, v + size / 2);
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
  const growth = Math.min(Math.sqrt(view.zoom), Math.max(1, (6 * pixel()) / weakestFirst[0].r));
  map.setAttribute("viewBox", `${view.x} ${view.y} ${width / view.zoom} ${height / view.zoom}`);
  map.style.setProperty("--shrink", growth / view.zoom);
  picture.classList.toggle("zoomed", view.zoom > 1);
  placeLabels(growth);
  if (scale) drawScale(scale.dataset.unit / view.zoom);
}

function drawScale(unit) {
  const decade = 10 ** Math.floor(Math.log10(LONGEST_BAR * unit));
  const metres = Number((decade * [5, 2, 1, 0.5].find((k) => k * decade <= LONGEST_BAR * unit)).toPrecision(1));
  scale.firstElementChild.setAttribute("d", `M0 -7V0H${metres / unit}V-7`);
  scale.lastElementChild.textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
}

const inFrame = (event) => [(event.clientX - frame().left) * pixel(), (event.clientY - frame().top) * pixel()];
const onMap = (u, v) => [view.x + u / view.zoom, view.y + v / view.zoom];
const zoomAt = (factor, u = width / 2, v = height / 2) => look(view.zoom * factor, ...onMap(u, v), u, v);

// One finger or the mouse drags the map. Two fingers also zoom it, by their distance.
const fingers = new Map();
function grip() {
  const [[u, v], [u2, v2] = [u, v]] = fingers.values();
  return { u: (u + u2) / 2, v: (v + v2) / 2, span: Math.hypot(u2 - u, v2 - v) || 1 };
}
picture.addEventListener("pointerdown", (event) => fingers.set(event.pointerId, inFrame(event)));
for (const end of ["pointerup", "pointercancel"]) window.addEventListener(end, (event) => fingers.delete(event.pointerId));
window.addEventListener("pointermove", (event) => {
  if (!fingers.has(event.pointerId)) return;
  const before = grip();
  fingers.set(event.pointerId, inFrame(event));
  const { u, v, span } = grip();
  look((view.zoom * span) / before.span, ...onMap(before.u, before.v), u, v);
});
picture.addEventListener("touchmove", (event) => event.touches.length > 1 && event.preventDefault(), { passive: false });
window.addEventListener("beforeprint", () => zoomAt(0));
picture.addEventListener("dblclick", (event) => zoomAt(2, ...inFrame(event)));
picture.addEventListener("wheel", (event) => {
  if (view.zoom === 1 && event.deltaY > 0) return; // the page scrolls on
  event.preventDefault();
  zoomAt(Math.exp(-event.deltaY / 400), ...inFrame(event));
});
document.getElementById("closer").addEventListener("click", () => zoomAt(2));
document.getElementById("further").addEventListener("click", () => zoomAt(0.5));
