// The search's inner loops: Adam's steps, the growth of memory, tours and stretches.
#include "bindings/game.h"
#include "search/cover.h"
#include "search/cycle.h"
#include "search/descent.h"
#include "search/growth.h"
#include "search/stretches.h"
#include "search/tour.h"

namespace regstar {
namespace {

// There is a layout for each defender. `state` is [logits, first moment, second moment]. Returns
// the new state, the new misses, and each step's soft loss as a share of the highest cost.
std::tuple<Tensor, Tensor, Tensor> adam_steps(
    const Tensor& layout, const Tensor& cost, const Tensor& detection, bool vertex_attacker,
    double jump, const Tensor& state, const Tensor& misses, int64_t steps_before,
    const Tensor& temperatures, const Tensor& rates, double first_decay, double second_decay,
    double epsilon, double depth, int64_t instruction_set) {
  const Plans plans = plans_of(layout);
  const int64_t defenders = plans.size(), targets = plans[0]->layout().targets();
  int64_t moves = 0;
  for (const auto& plan : plans) {
    require(plan->layout().targets() == targets, "the defenders' targets differ");
    moves += plan->layout().moves.size();
  }
  const int64_t steps = temperatures.numel();
  const Input<float> costs(cost, {targets}, "cost");
  const Input<float> detections(detection, {defenders * targets}, "detection");
  chances_in(detection, plans);
  const Input<float> heat(temperatures, {steps}, "temperatures"), pace(rates, {steps}, "rates");
  const Input<float> before(state, {3, moves}, "state");
  const Output<float> after({3, moves});
  const Output<double> soft_losses({steps});
  std::copy_n(before.data(), before.size(), after.data());
  const int64_t rows = std::max(misses.numel() / targets, defenders);
  const Input<float> old_misses(misses, {rows, targets}, "misses");
  const Output<float> new_misses({rows, targets});
  std::copy_n(old_misses.data(), old_misses.size(), new_misses.data());
  Descent descent;
  descent.misses = new_misses.data();
  descent.survive = rows - defenders;
  descent.cost = costs.data();
  descent.logits = after.data();
  descent.first_moment = after.data() + moves;
  descent.second_moment = after.data() + 2 * moves;
  descent.steps_before = steps_before;
  descent.steps = steps;
  descent.temperatures = heat.data();
  descent.rates = pace.data();
  descent.first_decay = first_decay;
  descent.second_decay = second_decay;
  descent.floor = epsilon;
  descent.depth = depth;
  descend(plans, kernels_for(instruction_set), {detections.data(), vertex_attacker, jump}, descent,
          soft_losses.data());
  return {after.tensor, new_misses.tensor, soft_losses.tensor};
}

constexpr int64_t kLongestHorizon = 1 << 20;

Stakes stakes_of(const Layout& map, const double* cost, const double* detection,
                 bool vertex_attacker) {
  const int32_t lanes = (map.targets() + kBlockLanes - 1) / kBlockLanes * kBlockLanes;
  int64_t horizon = 1;
  for (const AttackTime& attack : map.attack_times)
    horizon = std::max(horizon, attack.planned.last);
  require_size(lanes <= kMostBlocks * kBlockLanes && horizon <= kLongestHorizon,
               "there are too many targets or steps to grow memory");
  Stakes stakes = {lanes,
                   static_cast<int32_t>(horizon),
                   vertex_attacker,
                   std::vector<float>(lanes),
                   std::vector<float>(map.nodes.size() * lanes),
                   std::vector<float>(horizon * lanes)};
  std::copy_n(cost, map.targets(), stakes.cost.begin());
  for (size_t v = 0; v < map.nodes.size(); ++v) {
    for (const Look& look : map.looks_from(map.nodes[v]))
      stakes.found[v * lanes + look.target] = look.chance(detection);
  }
  for (int32_t target = 0; target < map.targets(); ++target) {
    const AttackTime& attack = map.attack_times[target];
    for (int64_t time = 0; time < horizon; ++time) {
      stakes.begun[time * lanes + target] = attack.lasting(horizon - time) / attack.count();
    }
  }
  return stakes;
}

// From a tensor for each of a Round's fields.
std::vector<Round> course_of(const Tensor& steps, const Tensor& rate, const Tensor& stiffness,
                             const Tensor& following, const Tensor& states, const Tensor& cut,
                             const Tensor& failing, const Tensor& blur, const Tensor& weighted) {
  std::vector<Round> course(std::max<int64_t>(rate.numel(), 1));
  const auto fill = [&]<class T>(T Round::* field, const Tensor& values) {
    const Input<T> column(values, {static_cast<int64_t>(course.size())}, "a part of the course");
    for (size_t k = 0; k < course.size(); ++k) course[k].*field = column.data()[k];
  };
  fill(&Round::steps, steps), fill(&Round::rate, rate), fill(&Round::stiffness, stiffness);
  fill(&Round::following, following), fill(&Round::states, states), fill(&Round::cut, cut);
  fill(&Round::failing, failing), fill(&Round::blur, blur), fill(&Round::weighted, weighted);
  for (size_t k = 0; k < course.size(); ++k) {
    require(course[k].blur >= 0 && course[k].blur <= (k ? course[k - 1].blur : 1),
            "the blur must fall, from 1 or less");
  }
  return course;
}

// `map` is a layout with a node for each vertex, whose arcs are the edges to use, and `chain` is
// the start, which follows them. `rules` is [vertex, limit], on the clock of the map's
// `exact_times`. `stop` may be set from another thread. Returns each state's vertex, each move's
// two states and probability, and the number of steps.
std::tuple<Tensor, Tensor, Tensor, int64_t> grown_patrol(
    const Tensor& map, const Tensor& exact_times, const Tensor& rules, const Tensor& caps,
    const Tensor& cost, const Tensor& detection, bool vertex_attacker, const Tensor& chain,
    const Tensor& vertex, const Tensor& sigma, const Tensor& steps, const Tensor& rate,
    const Tensor& stiffness, const Tensor& following, const Tensor& wanted, const Tensor& cut,
    const Tensor& failing, const Tensor& blur, const Tensor& weighted, int64_t seed, double seconds,
    const Tensor& stop, int64_t instruction_set) {
  const double began = now();
  const auto ground = plan_of(map), start = plan_of(chain);
  const Layout &edges = ground->layout(), &moves = start->layout();
  const int64_t vertices = edges.nodes.size(), states = moves.states();
  require(moves.arcs.size() == moves.moves.size(), "layout: not a chain");
  const Input<int64_t> most(caps, {vertices}, "caps"), place(vertex, {states}, "vertex");
  const Input<double> costs(cost, {edges.targets()}, "cost"),
      beta(detection, {edges.chances}, "detection");
  const Input<double> p(sigma, {static_cast<int64_t>(moves.moves.size())}, "sigma");
  require_within(place, 0, vertices - 1, "a state is at an unknown vertex");
  const Input<bool> stopped(stop, {}, "stop");

  const Stakes stakes = stakes_of(edges, costs.data(), beta.data(), vertex_attacker);
  const auto rounds =
      course_of(steps, rate, stiffness, following, wanted, cut, failing, blur, weighted);
  const int64_t too_long = stakes.horizon * (1 + rounds.front().blur) + 1;
  const auto time_of = [&](const Arc& arc) {
    return static_cast<int32_t>(std::min<int64_t>(arc.time, too_long));
  };
  Map roads = {std::vector<std::vector<Road>>(vertices), {most.data(), most.data() + vertices}, {}};
  const Input<int64_t> exact(exact_times, {static_cast<int64_t>(edges.arcs.size())}, "exact_times");
  const int64_t* exact_time = exact.data();
  for (const Arc& arc : edges.arcs)
    roads.roads[arc.tail].push_back({arc.head, time_of(arc), static_cast<double>(*exact_time++)});
  const int64_t ruled = rules.numel() / 2;
  const Input<int64_t> rule(rules, {2, ruled}, "rules");
  for (int64_t k = 0; k < ruled; ++k) {
    roads.rules.push_back(
        {static_cast<int32_t>(rule.data()[k]), static_cast<double>(rule.data()[ruled + k])});
  }
  Support support;
  for (int64_t s = 0; s < states; ++s) {
    support.states.push_back({static_cast<int32_t>(place.data()[s]), 1.f / states});
  }
  for (const Arc& arc : moves.arcs) {
    const std::vector<Road>& out = roads.roads[place.data()[arc.tail]];
    const auto road = std::find_if(out.begin(), out.end(),
                                   [&](Road road) { return road.head == place.data()[arc.head]; });
    require(road != out.end() || !ruled, "a move of the start follows no edge of the map");
    support.moves.push_back({arc.tail, arc.head, time_of(arc),
                             road == out.end() ? 0 : road->exact_time,
                             std::max<float>(p.data()[support.moves.size()], 1e-7f)});
  }

  const volatile bool* is_stopped = stopped.data();
  const Grown grown = grow(roads, stakes, kernels_for(instruction_set), support, rounds, seed, [&] {
    return *is_stopped || seconds <= 0 ? 1 : (now() - began) / seconds;
  });
  const int64_t count = grown.best.moves.size();
  const Output<int64_t> vertex_out({grown.best.size()}), ends({count, 2});
  const Output<double> p_out({count});
  for (int32_t s = 0; s < grown.best.size(); ++s)
    vertex_out.data()[s] = grown.best.states[s].vertex;
  for (int64_t m = 0; m < count; ++m) {
    const Support::Move& move = grown.best.moves[m];
    ends.data()[2 * m] = move.tail, ends.data()[2 * m + 1] = move.head, p_out.data()[m] = move.p;
  }
  return {vertex_out.tensor, ends.tensor, p_out.tensor, grown.steps};
}

Tensor tensor_of(const std::vector<int32_t>& sites) {
  const Output<int64_t> out({static_cast<int64_t>(sites.size())});
  std::copy(sites.begin(), sites.end(), out.data());
  return out.tensor;
}

constexpr size_t kTourNeighbours = 10;

// `order` lists rows of `times`, and is returned in a better order.
Tensor short_tour(const Tensor& times, const Tensor& order, bool directed, int64_t kicks,
                  int64_t seed, double seconds) {
  require(times.dim() == 2, "times must be a matrix");
  const Input<float> matrix(times, {times.size(0), times.size(0)}, "times");
  const Input<int64_t> rows(order, {order.numel()}, "order");
  const Sites sites(matrix.data(), times.size(0), rows.data(), rows.size(), kTourNeighbours);
  const Output<int64_t> out({rows.size()});
  const std::vector<int32_t> tour = shorten_tour(sites, directed, kicks, seed, seconds);
  for (size_t k = 0; k < tour.size(); ++k) out.data()[k] = sites.row(tour[k]);
  return out.tensor;
}

constexpr size_t kCycleNeighbours = 16;

// `order` lists rows of `times`, each at least once, and the next three have an entry for each row.
// Returns a cycle that keeps the limits, or an empty one.
Tensor ruled_cycle(const Tensor& times, const Tensor& order, const Tensor& limit,
                   const Tensor& deadline, const Tensor& most, double room, int64_t squarings,
                   int64_t rounds, int64_t seed, double seconds) {
  require(times.dim() == 2 && order.numel() > 0,
          "times must be a matrix, and there must be a stop");
  const int64_t count = times.size(0);
  const Input<float> matrix(times, {count, count}, "times");
  const Input<int64_t> stops(order, {order.numel()}, "order"), visits(most, {count}, "most");
  const Input<double> limits(limit, {count}, "limit"), deadlines(deadline, {count}, "deadline");
  require_within(stops, 0, count - 1, "a site is not in the matrix");
  return tensor_of(anneal_cycle(Sites(matrix.data(), count, kCycleNeighbours),
                                {limits.data(), deadlines.data(), visits.data(), room, squarings},
                                {stops.data(), stops.data() + stops.size()}, rounds, seed,
                                seconds));
}

constexpr size_t kCoverNeighbours = 48;

// `looks` is [site, target], where a site is a row of `times`. Returns a shorter tour that sees all
// that `order` does, perhaps of other sites.
Tensor short_cover(const Tensor& times, const Tensor& looks, const Tensor& order, int64_t rounds,
                   double heat, int64_t seed, double seconds) {
  require(times.dim() == 2 && order.numel() > 0,
          "times must be a matrix, and there must be a stop");
  const int64_t count = times.size(0), pairs = looks.numel() / 2;
  const Input<float> matrix(times, {count, count}, "times");
  const Input<int64_t> look(looks, {2, pairs}, "looks"), stops(order, {order.numel()}, "order");
  require_within(stops, 0, count - 1, "a site is not in the matrix");
  require(all_within(look.data(), pairs, 0, count - 1) &&
              all_within(look.data() + pairs, pairs, 0, kMaxCount),
          "bad looks");
  std::vector<std::vector<int32_t>> seen(count);
  for (int64_t k = 0; k < pairs; ++k) seen[look.data()[k]].push_back(look.data()[pairs + k]);
  return tensor_of(shorten_cover(Sites(matrix.data(), count, kCoverNeighbours), seen,
                                 {stops.data(), stops.data() + stops.size()}, rounds, heat, seed,
                                 seconds));
}

constexpr size_t kStretchNeighbours = 32;

// `order` lists rows of `times`, which `sizes` cuts into stretches, and `flow` is a matrix over
// the stretches. Returns a better order and its sizes.
std::tuple<Tensor, Tensor> short_stretches(const Tensor& times, const Tensor& order,
                                           const Tensor& sizes, const Tensor& flow, double evenness,
                                           int64_t rounds, double heat, int64_t seed,
                                           double seconds) {
  require(times.dim() == 2 && sizes.numel() > 0,
          "times must be a matrix, and there must be a stretch");
  const int64_t count = sizes.numel();
  const Input<float> matrix(times, {times.size(0), times.size(0)}, "times");
  const Input<int64_t> rows(order, {order.numel()}, "order"), size(sizes, {count}, "sizes");
  const Input<double> flows(flow, {count, count}, "flow");
  const Sites sites(matrix.data(), times.size(0), rows.data(), rows.size(), kStretchNeighbours);
  Division division{{}, {}, evenness};
  int32_t placed = 0;
  for (int32_t s = 0; s < count; ++s) {
    require(0 < size.data()[s] && size.data()[s] <= sites.size() - placed, "bad sizes");
    std::vector<int32_t>& stretch = division.stretches.emplace_back(size.data()[s]);
    for (int32_t& site : stretch) site = placed++;
    for (int32_t to = 0; to < count; ++to) {
      const double hops = flows.data()[s * count + to];
      if (hops > 0) division.hops.push_back({s, to, hops});
    }
  }
  require(placed == sites.size(), "bad sizes");
  improve_division(sites, division, rounds, heat, seed, seconds);
  const Output<int64_t> new_order({rows.size()}), new_sizes({count});
  int64_t *site_out = new_order.data(), *size_out = new_sizes.data();
  for (const std::vector<int32_t>& stretch : division.stretches) {
    *size_out++ = stretch.size();
    for (int32_t site : stretch) *site_out++ = sites.row(site);
  }
  return {new_order.tensor, new_sizes.tensor};
}

}  // namespace

REGSTAR_OPERATOR(adam_steps,
                 "(Tensor layout, Tensor cost, Tensor detection, bool vertex_attacker, float jump, "
                 "Tensor state, Tensor misses, int steps_before, Tensor temperatures, Tensor "
                 "rates, float first_decay, float second_decay, float epsilon, float depth, int "
                 "instruction_set) -> (Tensor, Tensor, Tensor)")
REGSTAR_OPERATOR(
    grown_patrol,
    "(Tensor map, Tensor exact_times, Tensor rules, Tensor caps, Tensor cost, Tensor detection, "
    "bool vertex_attacker, Tensor chain, "
    "Tensor vertex, Tensor sigma, Tensor steps, Tensor rate, Tensor stiffness, Tensor following, "
    "Tensor states, Tensor cut, Tensor failing, Tensor blur, Tensor weighted, int seed, float "
    "seconds, Tensor "
    "stop, int instruction_set) -> (Tensor, Tensor, Tensor, int)")
REGSTAR_OPERATOR(
    short_tour,
    "(Tensor times, Tensor order, bool directed, int kicks, int seed, float seconds) -> Tensor")
REGSTAR_OPERATOR(ruled_cycle,
                 "(Tensor times, Tensor order, Tensor limit, Tensor deadline, Tensor most, float "
                 "room, int squarings, int rounds, int seed, float seconds) -> Tensor")
REGSTAR_OPERATOR(short_cover,
                 "(Tensor times, Tensor looks, Tensor order, int rounds, float heat, int seed, "
                 "float seconds) -> Tensor")
REGSTAR_OPERATOR(short_stretches,
                 "(Tensor times, Tensor order, Tensor sizes, Tensor flow, float evenness, int "
                 "rounds, float heat, int seed, float seconds) -> (Tensor, Tensor)")

}  // namespace regstar
