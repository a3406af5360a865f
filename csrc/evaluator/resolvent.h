// Solves (I - γP) x = b and its transpose, where P holds a strategy's transition probabilities.
// Long-run frequencies and their gradient are one solve each.
#pragma once

#include <vector>

#include "kernels/kernels.h"
#include "schedule/plan.h"

namespace regstar {

class Resolvent {
 public:
  // With kernels, a small swept layout is factored densely, which needs no order of elimination.
  explicit Resolvent(const Plan& plan, const Kernels* kernels = nullptr);

  template <class T>
  void load(const T* sigma, double discount) {
    for (size_t m = 0; m < flow_.size(); ++m) flow_[m] = discount * sigma[m];
    if (dense_) factor_densely();
    if (pattern_.affordable) factor();
  }

  // Replaces b, one entry for each state, by x.
  void solve(double* b, bool transposed);

 private:
  void factor_densely();
  void factor();
  void subtract_four(int32_t first, double* factors);
  void substitute(double* b, bool transposed);
  void sweep(double* x, bool transposed) const;
  void iterate(double* b, bool transposed) const;

  const Layout& layout_;
  const Kernels* dense_;
  const Elimination& pattern_;
  std::vector<double> flow_;  // γσ
  std::vector<double> lower_, upper_, inverse_pivot_, work_;
  Buffer<double> factors_;
  int32_t dense_from_;  // the rows of U from here on are full
};

}  // namespace regstar
