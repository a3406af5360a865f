// Finds sites by their name or a part of it, and shows the figures of one that is tapped on the map.
const [find, chosen] = ["find", "chosen"].map((id) => document.getElementById(id));
const TAP_PIXELS = 24, MARGIN = 1.4, CLOSEST_ZOOM = 8;
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const titles = [...document.querySelectorAll("#targets th")].map((cell) => cell.textContent);
const rowOf = new Map([...document.querySelectorAll("#targets tbody tr")].map((row) => [row.cells[0].textContent, row]));
const sites = [...map.querySelectorAll("[data-name]")].map((mark) => {
  const { cx, cy } = mark.querySelector("circle");
  return { mark, name: mark.dataset.name, x: cx.baseVal.value, y: cy.baseVal.value };
});
const tables = [...document.querySelectorAll("#targets tbody, #rules tbody")].map((body) => [body, [...body.rows]]);
const rings = shape("g", { id: "found", fill: "none", stroke: "#0a8f5a", "stroke-width": 3 });

function ring(found) {
  rings.replaceChildren();
  for (const { x, y } of found) {
    const place = { class: "mark", style: `transform-origin: ${x}px ${y}px`, cx: x, cy: y, r: weakestFirst[0].r + 7 };
    rings.appendChild(shape("circle", { ...place, "vector-effect": "non-scaling-stroke" }));
  }
}

function describe({ name, mark }) {
  const cells = [...(rowOf.get(mark.dataset.number)?.cells ?? [])];
  const figures = cells.map((cell, k) => `${titles[k]}: ${cell.textContent.trim()}`).slice(2);
  chosen.replaceChildren(Object.assign(document.createElement("b"), { textContent: name }));
  chosen.append(`. ${figures.join(". ") || "No target"}.`);
}

find.addEventListener("input", () => {
  const part = folded(find.value);
  const matching = part ? sites.filter(({ name }) => folded(name).includes(part)) : [];
  const exact = matching.filter(({ name }) => folded(name) === part);
  const found = exact.length ? exact : matching;
  document.body.classList.toggle("finding", Boolean(part));
  for (const [body, rows] of tables) {
    const nameIn = (row) => folded(row.querySelector(".name").textContent);
    for (const row of rows) row.hidden = !nameIn(row).includes(part);
    body.append(...rows.filter((row) => nameIn(row) === part), ...rows.filter((row) => nameIn(row) !== part));
  }
  ring(found);
  chosen.textContent = part && `${found.length || "No"} sites match.`;
  if (found.length === 1) describe(found[0]);
  if (found.length < matching.length) chosen.append(` ${matching.length - found.length} more in the table contain this name.`);
  if (!found.length) return zoomAt(0);
  const [xs, ys] = [found.map(({ x }) => x), found.map(({ y }) => y)];
  const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const zoom = Math.min(CLOSEST_ZOOM, sites.length / 20, width / MARGIN / (right - left), height / MARGIN / (bottom - top));
  look(zoom, (left + right) / 2, (top + bottom) / 2, width / 2, height / 2);
});

let pressed = [0, 0];
picture.addEventListener("pointerdown", (event) => (pressed = [event.clientX, event.clientY]));
picture.addEventListener("click", (event) => {
  if (Math.hypot(event.clientX - pressed[0], event.clientY - pressed[1]) > TAP_PIXELS / 2) return; // a drag
  const [x, y] = onMap(...inFrame(event));
  const away = (site) => Math.hypot(site.x - x, site.y - y);
  const nearest = sites.reduce((a, b) => (away(b) <= away(a) ? b : a));
  if (away(nearest) * view.zoom > TAP_PIXELS * pixel()) return;
  ring([nearest]);
  describe(nearest);
});
