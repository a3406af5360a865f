// Stretches that are quick to walk and to skip.
#include "bindings/tensors.h"
#include "search/stretches.h"

namespace regstar {
namespace {

constexpr size_t kNeighbours = 32;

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
  const Sites sites(matrix.data(), times.size(0), rows.data(), rows.size(), kNeighbours);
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

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "short_stretches(Tensor times, Tensor order, Tensor sizes, Tensor flow, float evenness, int "
      "rounds, float heat, int seed, float seconds) -> (Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {
  m.impl("short_stretches", TORCH_BOX(&short_stretches));
}

}  // namespace regstar
