#include "evaluator/resolvent.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace regstar {
namespace {

constexpr int kDirections = 40;  // in one cycle of the iteration
constexpr int kMostCycles = 1000;
constexpr double kSquaredTolerance = 1e-26;

constexpr int32_t kMostDense = 160;  // states; beyond, a sparse graph's order is quicker to find
const Elimination kNoPattern;

size_t stride_for(size_t states) {
  constexpr size_t kLine = kCacheLine / sizeof(double);
  return (states + kLine - 1) / kLine * kLine;
}

using Vector = std::vector<double>;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void add_scaled(double* __restrict sum, double scale, const double* __restrict term, size_t count) {
  for (size_t i = 0; i < count; ++i) sum[i] += scale * term[i];
}

void subtract_rows(double* __restrict sum, const double* scales, const double* __restrict a,
                   const double* __restrict b, const double* __restrict c,
                   const double* __restrict d, size_t count) {
  const double w = scales[0], x = scales[1], y = scales[2], z = scales[3];
  for (size_t i = 0; i < count; ++i) sum[i] -= (w * a[i] + x * b[i]) + (y * c[i] + z * d[i]);
}

// One row of L or U.
struct SparseRow {
  SparseRow(const std::vector<int32_t>& start, const std::vector<int32_t>& columns, Vector& values,
            int32_t row)
      : column(columns.data() + start[row]),
        value(values.data() + start[row]),
        count(start[row + 1] - start[row]) {}

  double dot(const double* dense) const {
    double sum = 0;
    for (int32_t k = 0; k < count; ++k) sum += value[k] * dense[column[k]];
    return sum;
  }

  void subtract_from(double* dense, double scale) const {
    if (count >= 8 && column[count - 1] - column[0] == count - 1) {
      return add_scaled(dense + column[0], -scale, value, count);
    }
    for (int32_t k = 0; k < count; ++k) dense[column[k]] -= scale * value[k];
  }

  const int32_t* column;
  double* value;
  int32_t count;
};

}  // namespace

Resolvent::Resolvent(const Plan& plan, const Kernels* kernels)
    : layout_(plan.layout()),
      dense_(layout_.use == Layout::kSwept && layout_.states() <= kMostDense ? kernels : nullptr),
      pattern_(dense_ ? kNoPattern : plan.elimination()),
      flow_(layout_.moves.size()),
      lower_(pattern_.earlier.size()),
      upper_(pattern_.later.size()),
      inverse_pivot_(pattern_.position_of.size()),
      work_(layout_.states()),
      dense_from_(layout_.states()) {
  const std::vector<int32_t>& start = pattern_.later_start;
  while (pattern_.affordable && dense_from_ > 0 &&
         start[dense_from_] - start[dense_from_ - 1] == layout_.states() - dense_from_) {
    --dense_from_;
  }
}

// Where the rest of the matrix has filled in, four rows at once save most loads and stores.
void Resolvent::subtract_four(int32_t first, double* factors) {
  double* work = work_.data() + first;
  const double* rows[4];
  for (int i = 0; i < 4; ++i) {
    rows[i] = upper_.data() + pattern_.later_start[first + i] + (3 - i);  // at the column first + 4
    factors[i] = std::exchange(work[i], 0.0) * inverse_pivot_[first + i];
    for (int j = i + 1; j < 4; ++j) work[j] -= factors[i] * rows[i][j - 4];
  }
  subtract_rows(work + 4, factors, rows[0], rows[1], rows[2], rows[3],
                layout_.states() - first - 4);
}

// The matrix is diagonally dominant by rows, so it needs no pivoting.
void Resolvent::factor() {
  const Elimination& p = pattern_;
  std::fill(work_.begin(), work_.end(), 0.0);
  for (int32_t row = 0; row < layout_.states(); ++row) {
    const int32_t state = p.state_at[row];
    work_[row] = 1;
    for (int32_t m = layout_.row_start[state]; m < layout_.row_start[state + 1]; ++m) {
      work_[p.position_of[layout_.moves[m].head]] -= flow_[m];
    }
    const SparseRow lower(p.earlier_start, p.earlier, lower_, row);
    for (int32_t k = 0; k < lower.count; ++k) {
      const int32_t above = lower.column[k];
      if (above >= dense_from_ && above + 4 <= row) {
        subtract_four(above, lower.value + k);
        k += 3;
        continue;
      }
      lower.value[k] = std::exchange(work_[above], 0.0) * inverse_pivot_[above];
      if (lower.value[k] == 0) continue;
      SparseRow(p.later_start, p.later, upper_, above).subtract_from(work_.data(), lower.value[k]);
    }
    inverse_pivot_[row] = 1 / std::exchange(work_[row], 0.0);
    const SparseRow upper(p.later_start, p.later, upper_, row);
    for (int32_t k = 0; k < upper.count; ++k) {
      upper.value[k] = std::exchange(work_[upper.column[k]], 0.0);
    }
  }
}

void Resolvent::factor_densely() {
  const size_t n = layout_.states(), stride = stride_for(n);
  double* matrix = factors_.reserve(2 * n * stride);
  std::fill_n(matrix, n * stride, 0.0);
  for (size_t s = 0; s < n; ++s) {
    double* row = matrix + s * stride;
    row[s] = 1;
    for (int32_t m = layout_.row_start[s]; m < layout_.row_start[s + 1]; ++m)
      row[layout_.moves[m].head] -= flow_[m];
  }
  dense_->factor(matrix, matrix + n * stride, n, stride);
}

void Resolvent::solve(double* b, bool transposed) {
  if (dense_) {
    const size_t n = layout_.states(), stride = stride_for(n);
    return dense_->solve_factored(factors_.data(), factors_.data() + n * stride, n, stride, b,
                                  transposed);
  }
  pattern_.affordable ? substitute(b, transposed) : iterate(b, transposed);
}

void Resolvent::substitute(double* b, bool transposed) {
  const Elimination& p = pattern_;
  const int32_t n = layout_.states();
  const auto lower = [&](int32_t row) {
    return SparseRow(p.earlier_start, p.earlier, lower_, row);
  };
  const auto upper = [&](int32_t row) { return SparseRow(p.later_start, p.later, upper_, row); };
  double* x = work_.data();
  for (int32_t i = 0; i < n; ++i) x[i] = b[p.state_at[i]];
  if (transposed) {
    for (int32_t i = 0; i < n; ++i) upper(i).subtract_from(x, x[i] *= inverse_pivot_[i]);
    for (int32_t i = n; i-- > 0;) lower(i).subtract_from(x, x[i]);
  } else {
    for (int32_t i = 0; i < n; ++i) x[i] -= lower(i).dot(x);
    for (int32_t i = n; i-- > 0;) x[i] = (x[i] - upper(i).dot(x)) * inverse_pivot_[i];
  }
  for (int32_t i = 0; i < n; ++i) b[p.state_at[i]] = x[i];
}

// One Gauss-Seidel sweep along the walk. Patrols go round in laps of nearly one length, and without
// this the iteration would need a direction for each step of a lap.
void Resolvent::sweep(double* x, bool transposed) const {
  const std::vector<int32_t>& order = pattern_.state_at;
  Vector given(x, x + order.size());
  std::fill_n(x, order.size(), 0.0);
  for (size_t k = 0; k < order.size(); ++k) {
    const int32_t s = order[transposed ? order.size() - 1 - k : k];
    double sum = given[s];
    for (int32_t m = layout_.row_start[s]; m < layout_.row_start[s + 1]; ++m) {
      const int32_t head = layout_.moves[m].head;
      transposed ? given[head] += flow_[m]* sum : sum += flow_[m] * x[head];
    }
    x[s] = sum;
  }
}

// Generalised conjugate residuals, in cycles. Patterns that fill in badly are well connected, and
// on those it converges quickly.
void Resolvent::iterate(double* b, bool transposed) const {
  const size_t n = layout_.states();
  Vector residual(b, b + n);
  std::fill_n(b, n, 0.0);
  const double goal = kSquaredTolerance * dot(residual, residual);
  std::vector<Vector> directions(kDirections), images(kDirections);
  Vector norms(kDirections);
  for (int step = 0; step < kDirections * kMostCycles && dot(residual, residual) > goal; ++step) {
    const int k = step % kDirections;
    Vector& direction = directions[k] = residual;
    sweep(direction.data(), transposed);
    Vector& image = images[k] = direction;
    for (size_t m = 0; m < flow_.size(); ++m) {
      const Move& move = layout_.moves[m];
      const auto [to, from] =
          transposed ? std::pair(move.head, move.tail) : std::pair(move.tail, move.head);
      image[to] -= flow_[m] * direction[from];
    }
    for (int j = 0; j < k; ++j) {
      const double overlap = dot(image, images[j]) / norms[j];
      add_scaled(image.data(), -overlap, images[j].data(), n);
      add_scaled(direction.data(), -overlap, directions[j].data(), n);
    }
    norms[k] = dot(image, image);
    if (!(norms[k] > 0)) break;
    const double length = dot(residual, image) / norms[k];
    add_scaled(b, length, direction.data(), n);
    add_scaled(residual.data(), -length, image.data(), n);
  }
}

}  // namespace regstar
