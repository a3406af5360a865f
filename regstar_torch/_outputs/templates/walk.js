// Plays a sample walk on the map.
const { paths, walks } = JSON.parse(document.getElementById("walk").textContent);
const [play, clock, caption] = ["play", "clock", "caption"].map((id) => document.getElementById(id));
const MILLISECONDS_PER_LEG = 900;

for (const walk of walks) {
  walk.trail = shape("polyline", { class: "trail", fill: "none", stroke: walk.colour, "stroke-width": 3, opacity: 0.8, "vector-effect": "non-scaling-stroke" });
  walk.marker = shape("circle", { class: "mark defender", r: 7, fill: walk.colour, stroke: "#fff", "stroke-width": 2 });
}
// A defender who waits uses up its sample soonest, and then stays where it is.
const moving = walks.filter((walk) => new Set(walk.legs.map((leg) => leg.path)).size > 1);
const horizon = Math.min(...(moving.length ? moving : walks).map((walk) => walk.legs.at(-1).ends));
const legsShown = walks[0].legs.length;

function place({ legs, begins, trail, marker }, wanted) {
  const time = Math.min(Math.max(wanted, begins), legs.at(-1).ends);
  const index = legs.findIndex((leg) => leg.ends >= time);
  const leg = legs[index];
  const began = index ? legs[index - 1].ends : begins;
  trail.setAttribute("points", paths[leg.path].join(" "));
  const point = trail.getPointAtLength((trail.getTotalLength() * (time - began)) / (leg.ends - began));
  marker.setAttribute("cx", point.x);
  marker.setAttribute("cy", point.y);
  marker.style.transformOrigin = `${point.x}px ${point.y}px`;
  return leg.caption;
}

function show(share) {
  const captions = walks.map((walk) => place(walk, share * horizon));
  caption.textContent = (walks.length > 1 ? "Defender 1: " : "") + captions[0];
}

let request = null;
function advance(before) {
  request = requestAnimationFrame((now) => {
    const elapsed = before === null ? 0 : now - before;
    clock.value = (Number(clock.value) + elapsed / (MILLISECONDS_PER_LEG * legsShown)) % 1;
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
