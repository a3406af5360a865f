#include "bounds/pricing.h"

#include <algorithm>
#include <limits>

namespace regstar {
namespace {

constexpr size_t kLongestTail = 60;  // in moves

struct Prefix {
  int64_t time = 0;
  double excess = 0;  // so far, as if the attacks in progress were all detected
  std::vector<PendingAttack> attacks;
};

int64_t edge_time(const ProofGame& game, int64_t from, int64_t to) {
  return game.edge[from * game.map.vertices + to];
}

Prefix extended(const ProofGame& game, Prefix prefix, int64_t took, int64_t vertex,
                const double* weight, double loss) {
  const auto begin_attacks = [&] {
    for (int32_t target = 0; target < game.map.targets; ++target) {
      if (weight[target] <= 0) continue;
      prefix.attacks.push_back(
          {target, prefix.time + game.attack_time[target], weight[target] * game.cost[target]});
      prefix.excess -= weight[target] * loss;
    }
  };
  if (game.lead) begin_attacks();
  prefix.time += took;
  size_t kept = 0;
  for (PendingAttack attack : prefix.attacks) {
    if (attack.ends < prefix.time) {
      prefix.excess += attack.stake;
      continue;
    }
    if (game.map.target_vertex[attack.target] == vertex)
      attack.stake *= 1 - game.map.detection[attack.target];
    if (attack.stake > 0) prefix.attacks[kept++] = attack;
  }
  prefix.attacks.resize(kept);
  if (!game.lead) begin_attacks();
  return prefix;
}

void go_to(const ProofGame& game, int64_t end, std::vector<int32_t>& walk) {
  for (int32_t moves = 0; moves < game.map.vertices; ++moves) {
    walk.push_back(
        static_cast<int32_t>(game.towards[walk.back() * int64_t{game.map.vertices} + end]));
    if (walk.back() == end) return;
  }
}

// A greedy way on, so that the walk can also answer attacks that the tree gains later.
void add_tail(const ProofGame& game, std::vector<int32_t>& walk) {
  const Geography& map = game.map;
  std::vector<double> seen(map.vertices, -0.5 * game.attack_time[0]);
  const size_t most = walk.size() + kLongestTail;
  double now = 0, until = -1;
  for (size_t done = 0; walk.size() < most;) {
    for (; done < walk.size(); ++done) {
      if (done) now += edge_time(game, walk[done - 1], walk[done]);
      seen[walk[done]] = now;
    }
    if (until < 0)
      until = now + *std::max_element(game.attack_time, game.attack_time + map.targets);
    if (now >= until) return;
    const auto appeal = [&](int32_t target) {
      const int64_t vertex = map.target_vertex[target];
      const double idle = std::min(1.5, (now - seen[vertex]) / game.attack_time[target]);
      return game.cost[target] * idle * idle / map.time(walk.back(), vertex);
    };
    int32_t best = 0;
    for (int32_t target = 1; target < map.targets; ++target)
      best = appeal(target) > appeal(best) ? target : best;
    go_to(game, map.target_vertex[best], walk);
  }
}

}  // namespace

std::vector<Answer> answers(const ProofGame& game, const AttackTree& tree, double loss,
                            double excess, size_t width) {
  const Geography& map = game.map;
  std::vector<std::vector<int64_t>> onward(tree.nodes);
  for (int32_t node = 1; node < tree.nodes; ++node)
    onward[tree.parent[node]].push_back(tree.vertex[node]);
  std::vector<Prefix> prefixes;
  std::vector<Answer> found(tree.nodes, {std::numeric_limits<double>::infinity(), {}});
  for (int32_t node = 0; node < tree.nodes; ++node) {
    const int64_t vertex = tree.vertex[node], parent = tree.parent[node];
    const int64_t took = node ? edge_time(game, tree.vertex[parent], vertex) : game.lead;
    prefixes.push_back(extended(game, node ? prefixes[parent] : Prefix{}, took, vertex,
                                tree.weight + size_t{1} * node * map.targets, loss));
    const Prefix& prefix = prefixes.back();
    std::vector<Arrival> exits;
    for (int32_t head = 0; head < map.vertices; ++head) {
      const int64_t time = edge_time(game, vertex, head);
      if (time && !std::count(onward[node].begin(), onward[node].end(), head))
        exits.push_back({head, prefix.time + time});
    }
    if (exits.empty()) continue;
    double unanswered = prefix.excess;
    for (const PendingAttack& attack : prefix.attacks) unanswered += attack.stake;
    const Haul haul = best_haul(map, prefix.attacks, exits, unanswered - excess, width);
    found[node].least_excess = unanswered - haul.ceiling;
    if (haul.stops.empty()) continue;
    std::vector<int32_t>& walk = found[node].walk;
    for (int64_t k = node; k >= 0; k = k ? tree.parent[k] : -1)
      walk.insert(walk.begin(), static_cast<int32_t>(tree.vertex[k]));
    walk.push_back(haul.stops[0]);
    for (size_t k = 1; k < haul.stops.size(); ++k) go_to(game, haul.stops[k], walk);
    add_tail(game, walk);
  }
  return found;
}

}  // namespace regstar
