#include "search/support.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace regstar {

void Support::tidy(size_t lanes) {
  std::vector<int32_t> ways_in, ways_out;
  for (size_t before = 0; before != moves.size();) {
    before = moves.size();
    ways_in.assign(states.size(), 0), ways_out.assign(states.size(), 0);
    for (const Move& move : moves)
      ways_in[move.head] += move.p > 0, ways_out[move.tail] += move.p > 0;
    const auto is_lost = [&](const Move& move) {
      return !(move.p > 0 && ways_in[move.tail] && ways_out[move.head]);
    };
    moves.erase(std::remove_if(moves.begin(), moves.end(), is_lost), moves.end());
  }

  // In the order of their degrees, the sweeps' inner loops have lengths that can be foreseen.
  std::vector<int32_t> order(states.size()), number(states.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int32_t a, int32_t b) {
    return std::pair(ways_out[a], states[a].vertex) < std::pair(ways_out[b], states[b].vertex);
  });
  const std::vector<State> old_states = std::exchange(states, {});
  first_move = {0};
  for (int32_t s : order) {
    if (!ways_out[s]) continue;
    number[s] = size();
    states.push_back(old_states[s]);
    first_move.push_back(first_move.back() + ways_out[s]);
  }

  const std::vector<Move> old_moves = moves;
  const std::vector<float> old_rows =
      std::exchange(multipliers, std::vector<float>(moves.size() * lanes));
  std::vector<int32_t> next = first_move;
  std::vector<float> sum(old_states.size());
  for (const Move& move : old_moves) sum[move.tail] += move.p;
  for (Move move : old_moves) {
    const int32_t place = next[number[move.tail]]++;
    if (move.row >= 0) std::copy_n(&old_rows[move.row * lanes], lanes, &multipliers[place * lanes]);
    move.p /= sum[move.tail];
    move.tail = number[move.tail], move.head = number[move.head], move.row = place;
    moves[place] = move;
  }
}

}  // namespace regstar
