// The one template behind every instruction set. A kernels_*.cpp file selects its target, defines
// kVectorQuads and kRegisters, and includes this inside an unnamed namespace. It includes the
// standard headers first, so that no function shared between files is built for one target only.

#include "kernels/row.inl"
#include "kernels/bundle.inl"
#include "kernels/products.inl"
#include "kernels/readouts.inl"
#include "kernels/replay.inl"
#include "kernels/terms.inl"
#include "kernels/tables.inl"
#include "kernels/observer.inl"

// e^x = 2^k · e^r with |r| <= ln 2 / 2, in a form that compilers vectorise. Stops at e^-80.
template <class Real, class Bits>
REGSTAR_INLINE Real exponential(Real given) {
  constexpr float kRound = 12582912.f;  // 1.5 · 2^23: adding it leaves k in the low bits
  const Real x = given > -80.f ? given : Real{} - 80.f;
  const Real shifted = x * 1.44269504f + kRound, k = shifted - kRound;
  const Real r = x - k * 0.693359375f + k * 2.12194440e-4f;
  const Real series =
      1 + r * (1 + r * (1 / 2.f + r * (1 / 6.f + r * (1 / 24.f + r * (1 / 120.f + r * (1 / 720.f))))));
  return series * __builtin_bit_cast(Real, (__builtin_bit_cast(Bits, shifted) + 127) << 23);
}

void exponentiate(float* __restrict values, size_t count) {
  for (size_t i = 0; i < count; ++i) values[i] = exponential<float, uint32_t>(values[i]);
}

#include "kernels/lockstep.inl"

void adam(AdamStep step, const float* __restrict gradient, float* __restrict logits,
          float* __restrict first, float* __restrict second, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    first[i] += (1 - step.first_decay) * (gradient[i] - first[i]);
    second[i] += (1 - step.second_decay) * (gradient[i] * gradient[i] - second[i]);
    const float spread = __builtin_sqrtf(second[i] * step.second_scale) + step.floor;
    logits[i] -= step.rate * step.first_scale * first[i] / spread;
  }
}

void add_mapped(double offset, double factor, const double* __restrict values,
                double* __restrict sums, size_t count) {
  for (size_t i = 0; i < count; ++i) sums[i] += offset + factor * values[i];
}

double pull_back(double factor, const double* adjoints, const double* values, double* earlier,
                 size_t count) {
  using Part = Row<double, 2 * kVectorQuads>;
  Part sums, adjoint, other;
  sums.clear();
  size_t i = 0;
  for (; i + Part::kLanes <= count; i += Part::kLanes) {
    adjoint.load(adjoints + i), other.load(values + i);
    sums.add_product(adjoint, other);
    other.load(earlier + i);
    other.add_scaled(factor, adjoint);
    other.store(earlier + i);
  }
  typename VectorOf<double, 1>::type quad = {};
  sums.fold_into(quad);
  double sum = quad[0] + quad[1];
  for (; i < count; ++i) sum += adjoints[i] * values[i], earlier[i] += factor * adjoints[i];
  return sum;
}

void factor(double* upper, double* lower, size_t rows, size_t stride) {
  using Part = Row<double, kVectorQuads>;
  for (size_t k = 0; k < rows; ++k) {
    const double *pivot = upper + k * stride, inverse = lower[k * stride + k] = 1 / pivot[k];
    for (size_t i = k + 1; i < rows; ++i) {
      double* row = upper + i * stride;
      const double share = lower[k * stride + i] = row[k] * inverse;
      for (size_t j = k - k % Part::kLanes; j < stride; j += Part::kLanes) {
        Part sum, term;
        sum.load(row + j), term.load(pivot + j);
        sum.add_scaled(-share, term);
        sum.store(row + j);
      }
    }
  }
}

void solve_factored(const double* upper, const double* lower, size_t rows, size_t stride,
                    double* __restrict x, bool transposed) {
  const double *first = transposed ? upper : lower, *second = transposed ? lower : upper;
  for (size_t k = 0; k < rows; ++k) {
    const double known = x[k] *= transposed ? lower[k * stride + k] : 1;
    for (size_t j = k + 1; j < rows; ++j) x[j] -= known * first[k * stride + j];
  }
  for (size_t k = rows; k-- > 0;) {
    const double known = x[k] *= transposed ? 1 : lower[k * stride + k];
    for (size_t i = 0; i < k; ++i) x[i] -= known * second[i * stride + k];
  }
}

template <class Lanes>
RowKernels<typename Lanes::Number> kernels_for_lanes() {
  using T = typename Lanes::Number;
  RowKernels<T> row = {Lanes::kLanes, Lanes::kSlots, Replay<Lanes>::kCanFuse,
                       &Replay<Lanes>::forward, &Replay<Lanes>::backward};
  if constexpr (std::is_floating_point_v<T>) {
    using Soft = InVectors<T, Lanes::kLanes / kQuadLanes<T>>;
    row.find_exponents = &Soft::find_exponents, row.add_up = &Soft::add_up;
    row.pull_back = &Soft::pull_back;
  }
  return row;
}

template <class T, int... Quads>
RowKernelList<T> rows_of() {
  return {kernels_for_lanes<Bundle<T, Quads, 1>>()...};
}

template <int... Quads>
using Widths = std::integer_sequence<int, Quads...>;

// Only float32 has bundles, since training is done in it.
template <int... Plain, int... Bundled>
Kernels kernels_of(Widths<Plain...>, Widths<Bundled...>) {
  return {{kernels_for_lanes<Bundle<float, Bundled, kVectorQuads>>()...,
           kernels_for_lanes<Bundle<float, Plain, 1>>()...},
          rows_of<double, Plain...>(),
          &exponentiate,
          &factor,
          &solve_factored,
          InLockstep::kLanes,
          &InLockstep::run,
          &adam,
          &add_mapped,
          &pull_back,
          &fill_tables,
          &pull_back_tables,
          &dot,
          &reprice,
          &carry};
}
