// Short tours.
#include "bindings/tensors.h"
#include "search/tour.h"

namespace regstar {
namespace {

constexpr size_t kNeighbours = 10;

// `order` lists rows of `times`, and is returned in a better order.
Tensor short_tour(const Tensor& times, const Tensor& order, bool directed, int64_t kicks,
                  int64_t seed, double seconds) {
  require(times.dim() == 2, "times must be a matrix");
  const Input<float> matrix(times, {times.size(0), times.size(0)}, "times");
  const Input<int64_t> rows(order, {order.numel()}, "order");
  const Sites sites(matrix.data(), times.size(0), rows.data(), rows.size(), kNeighbours);
  const Output<int64_t> out({rows.size()});
  const std::vector<int32_t> tour = shorten_tour(sites, directed, kicks, seed, seconds);
  for (size_t k = 0; k < tour.size(); ++k) out.data()[k] = sites.row(tour[k]);
  return out.tensor;
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "short_tour(Tensor times, Tensor order, bool directed, int kicks, int seed, float seconds) "
      "-> Tensor");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) { m.impl("short_tour", TORCH_BOX(&short_tour)); }

}  // namespace regstar
