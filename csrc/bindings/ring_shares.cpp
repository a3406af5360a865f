// The rings that grow along a spanning tree.
#include "bindings/tensors.h"
#include "bounds/rings.h"

namespace regstar {
namespace {

// `ends` is [2, pairs]. Returns each stop's share of the widths of the rings around it, where each
// ring is shared among the members inside, and the width of its innermost.
std::tuple<Tensor, Tensor> ring_shares(const Tensor& is_member, const Tensor& ends,
                                       const Tensor& apart) {
  const int64_t stops = is_member.numel(), count = apart.numel();
  const Input<bool> member(is_member, {stops}, "is_member");
  const Input<int64_t> stop(ends, {2, count}, "ends");
  const Input<double> times(apart, {count}, "apart");
  std::vector<Pair> pairs;
  for (int64_t k = 0; k < count; ++k) {
    const int64_t a = stop.data()[k], b = stop.data()[count + k];
    require(0 <= std::min(a, b) && std::max(a, b) < stops && times.data()[k] >= 0, "bad pair");
    pairs.emplace_back(times.data()[k], a, b);
  }
  const std::vector<Ring> rings = rings_of(stops, pairs);
  std::vector<double> members(member.data(), member.data() + stops), shares(rings.size());
  for (size_t k = stops; k < rings.size(); ++k)
    members.push_back(members[rings[k].a] + members[rings[k].b]);
  for (size_t k = rings.size(); k-- > 0;) {
    if (rings[k].around >= 0)
      shares[k] = shares[rings[k].around] + rings[k].width / std::max(members[k], 1.0);
  }
  const Output<double> share({stops}), own({stops});
  for (int64_t k = 0; k < stops; ++k) share.data()[k] = shares[k], own.data()[k] = rings[k].width;
  return {share.tensor, own.tensor};
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def("ring_shares(Tensor is_member, Tensor ends, Tensor apart) -> (Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) { m.impl("ring_shares", TORCH_BOX(&ring_shares)); }

}  // namespace regstar
