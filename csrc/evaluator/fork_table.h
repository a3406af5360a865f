// One class's chance of detection on leaving each fork, by the time left.
#pragma once

#include "evaluator/forks.h"
#include "kernels/kernels.h"
#include "support/buffer.h"

namespace regstar {

// It is computed an epoch at a time, and keeps only what later epochs read, unless it is `whole`.
class ForkTable {
 public:
  ForkTable(const Forks& forks, const Kernels& kernels) : forks_(forks), kernels_(kernels) {}

  // `read` holds all the times that will be asked for.
  void begin(const TargetClass& targets, Window read, bool whole);

  // Computes the next epoch that has any of those times, if there is one.
  bool advance();

  // The part of a reading's sum that lies in this epoch.
  double sum(int32_t fork, Window times) {
    const int64_t first = std::max(times.first, epoch_), last = std::min(times.last, end_ - 1);
    if (first >= last) return first == last ? *cell(fork, first) : 0;
    if (!has_totals_) add_up();
    const double* totals = totals_.data() + fork * (width_ + 1);
    return totals[last + 1 - begin_] - totals[first - begin_];
  }

  double* cell(size_t fork, int64_t time) {
    return cells_.data() + fork * width_ + (time - begin_);
  }

  // For a whole table. `seed` is the backward pass of `sum`, and must follow `clear_adjoints`.
  // `pull_back` then writes the gradient in each leg's probability.
  void clear_adjoints();
  void seed(int32_t fork, Window times, double upstream) {
    double* changes = adjoints_.data() + fork * (width_ + 1);
    changes[times.first] += upstream, changes[times.last + 1] -= upstream;
  }
  void pull_back(double* by_leg);

 private:
  struct Spell {
    size_t fork;
    int64_t begin, end;
  };

  void slide();
  void add_leg(size_t fork, size_t leg, int64_t until);
  void add_up();

  const Forks& forks_;
  const Kernels& kernels_;
  const TargetClass* targets_ = nullptr;
  std::vector<size_t> first_visit_;  // by leg
  std::vector<int64_t> done_;        // by fork
  Window read_ = {};
  int64_t history_ = 0, width_ = 0, begin_ = 0, epoch_ = 0, end_ = 0;
  bool has_totals_ = false;
  std::vector<Spell> spells_;  // of this epoch, in the order in which they were computed
  Buffer<double> cells_, totals_, adjoints_;
};

}  // namespace regstar
