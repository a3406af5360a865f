#include "schedule/schedule.h"

#include <numeric>

#include "schedule/builders.h"
#include "support/checks.h"

namespace regstar {
namespace {

constexpr int64_t kSmallestRing = 2048;
constexpr int64_t kInstantsPerChunk = 8;  // enough to pay for summing each product's lanes
constexpr int64_t kFusedInstants = 64;    // no products wait in cache, and each chunk moves rows

}  // namespace

void Schedule::build(const Layout& layout) {
  looks.clear(), events.clear(), readouts.clear(), chunks.clear(), view_start = {0};
  target_of_rank.resize(layout.targets()), rank_of.resize(layout.targets());
  sums = 0, largest_size = 1, reads_whole_rows = false;
  require_memory(4.0 * layout.moves.size() * layout.targets(), "the table of protections");
  std::iota(target_of_rank.begin(), target_of_rank.end(), 0);
  std::sort(target_of_rank.begin(), target_of_rank.end(), [&](int32_t a, int32_t b) {
    const Window &one = layout.attack_times[a].real, &other = layout.attack_times[b].real;
    return std::tie(one.last, one.first, a) < std::tie(other.last, other.first, b);
  });
  for (int32_t rank = 0; rank < layout.targets(); ++rank) rank_of[target_of_rank[rank]] = rank;
  horizon = layout.attack_times[target_of_rank.back()].planned.last;
  common_size = layout.nodes.front().size;
  for (const Node& node : layout.nodes) {
    if (node.size != common_size) common_size = 0;
    largest_size = std::max(largest_size, node.size);
  }
  (layout.use == Layout::kSwept ? sweep_clock : search_heap)(layout, *this);
}

int64_t Schedule::size_ring(int64_t span, int64_t states) {
  const int64_t margin = span + int64_t{2} * largest_size;
  const int64_t instants = is_fused() ? kFusedInstants : kInstantsPerChunk;
  const int64_t wanted = std::min<int64_t>(instants * states, slots);
  for (ring = kSmallestRing; ring < margin + wanted;) ring *= 2;
  return ring - margin;
}

int32_t Schedule::add_view(Looks seen) {
  for (const Look& look : seen) looks.push_back({rank_of[look.target], look.given, look.fixed});
  view_start.push_back(static_cast<int32_t>(looks.size()));
  return static_cast<int32_t>(views()) - 1;
}

int64_t Schedule::multiply_adds() const {
  double total = 0;
  for (const Product& product : products) {
    for (int32_t r = product.first_series; r < product.end_series; ++r) {
      total += 1.0 * series[r].count * product.tail_size * product.head_size;
    }
  }
  return static_cast<int64_t>(std::min<double>(total, kMaxTime));
}

size_t Schedule::bytes() const {
  return events.size() * sizeof(Event) + links.size() * sizeof(Link) +
         readouts.size() * sizeof(Readout) + series.size() * sizeof(Series) +
         products.size() * sizeof(Product);
}

}  // namespace regstar
