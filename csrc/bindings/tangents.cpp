// Protection's second derivatives.
#include "bindings/game.h"

namespace regstar {
namespace {

std::vector<Dual> duals(const Input<double>& values, const double* slopes = nullptr) {
  require_memory(4.0 * sizeof(Dual) * values.size(), "the second derivative");
  std::vector<Dual> out(values.size());
  for (size_t i = 0; i < out.size(); ++i) out[i] = {values.data()[i], slopes ? slopes[i] : 0};
  return out;
}

Tensor slopes_of(const std::vector<Dual>& numbers, const Shape& shape) {
  const Output<double> out(shape);
  std::transform(numbers.begin(), numbers.end(), out.data(), [](Dual x) { return x.slope; });
  return out.tensor;
}

// How protection and both its gradients change along a direction in sigma and detection.
std::tuple<Tensor, Tensor, Tensor> protection_tangents(const Tensor& layout, const Tensor& sigma,
                                                       const Tensor& detection, const Tensor& cost,
                                                       const Tensor& upstream,
                                                       const Tensor& sigma_slope,
                                                       const Tensor& detection_slope) {
  const Game<double, Dual> game(layout, sigma, detection, cost, dual_kernels());
  const Shape table = game.table();
  const Input<double> along_sigma(sigma_slope, shape_of(sigma), "sigma_slope");
  const Input<double> along_detection(detection_slope, shape_of(detection), "detection_slope");
  const auto sigmas = duals(game.sigma, along_sigma.data()), costs = duals(game.cost),
             detections = duals(game.detection, along_detection.data()),
             seeds = duals(Input<double>(upstream, table, "upstream"));
  const auto batch = game.batch(sigmas.data(), detections.data(), costs.data());
  std::vector<Dual> out(seeds.size()), of_sigma(sigmas.size()),
      of_detection(batch.size * game.graphs.places());
  batch.forward(out.data(), nullptr);
  batch.backward(seeds.data(), nullptr, of_sigma.data(), of_detection.data());
  return {slopes_of(out, table), slopes_of(of_sigma, shape_of(sigma)),
          slopes_of(of_detection, with(game.axes, {game.graphs.places()}))};
}

}  // namespace

STABLE_TORCH_LIBRARY_FRAGMENT(regstar_torch, m) {
  m.def(
      "protection_tangents(Tensor layout, Tensor sigma, Tensor detection, Tensor cost, Tensor "
      "upstream, Tensor sigma_slope, Tensor detection_slope) -> (Tensor, Tensor, Tensor)");
}

STABLE_TORCH_LIBRARY_IMPL(regstar_torch, CPU, m) {
  m.impl("protection_tangents", TORCH_BOX(&protection_tangents));
}

}  // namespace regstar
