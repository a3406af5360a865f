"use strict";
const { paths, legs } = JSON.parse(document.getElementById("walk").textContent);
const [play, clock, caption] = ["play", "clock", "caption"].map((id) => document.getElementById(id));
const map = document.getElementById("map");
const MILLISECONDS_PER_LEG = 900;

function shape(tag, attributes) {
  const element = document.createElementNS(map.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return map.appendChild(element);
}

const trail = shape("polyline", { fill: "none", stroke: "#0a8f5a", "stroke-width": 3, opacity: 0.8, "vector-effect": "non-scaling-stroke" });
const defender = shape("circle", { id: "defender", class: "mark", r: 7, fill: "#0a8f5a", stroke: "#fff", "stroke-width": 2 });

function show(share) {
  const time = share * legs.at(-1).ends;
  const index = legs.findIndex((leg) => leg.ends >= time);
  const leg = legs[index];
  const began = index ? legs[index - 1].ends : 0;
  trail.setAttribute("points", paths[leg.path].join(" "));
  const point = trail.getPointAtLength((trail.getTotalLength() * (time - began)) / (leg.ends - began));
  defender.setAttribute("cx", point.x);
  defender.setAttribute("cy", point.y);
  defender.style.transformOrigin = `${point.x}px ${point.y}px`;
  caption.textContent = leg.caption;
}

let request = null;
function advance(before) {
  request = requestAnimationFrame((now) => {
    const elapsed = before === null ? 0 : now - before;
    clock.value = (Number(clock.value) + elapsed / (MILLISECONDS_PER_LEG * legs.length)) % 1;
    show(Number(clock.value));
    advance(now);
  });
}

play.addEventListener("click", () => {
  if (request === null) {
    advance(null);
  } else {
    cancelAnimationFrame(request);
    request = null;
  }
  play.textContent = request === null ? "Play" : "Pause";
});
clock.addEventListener("input", () => show(Number(clock.value)));
show(0);
