// Protection and its gradient for a batch of strategies, spread over threads.
#pragma once

#include <functional>
#include <vector>

#include "evaluator/columns.h"
#include "support/platform.h"
#include "evaluator/evaluator.h"

namespace regstar {

// Runs body(begin, end) over a split of [0, count).
using Work = std::function<void(int64_t, int64_t)>;
using ParallelFor = void (*)(int64_t count, const Work& body);
inline void in_turn(int64_t count, const Work& body) { body(0, count); }

// Each pair of a strategy and a group is one piece of work with its own outputs, so results do
// not depend on the number of threads.
template <class T>
struct Batch {
  const Grouping<T>& grouping;
  ParallelFor parallel_for;
  int64_t size;
  const T* sigma;      // [size, moves]
  const T* detection;  // [size, targets], or [targets] with a stride of 0
  int64_t detection_stride;
  const T* cost;  // [targets]

  // Writes protection [size, moves, targets], and the tape [size, tape length] unless it is null.
  void forward(T* protection, T* tape) const {
    for_each_piece([&](Evaluator<T>& evaluator, int64_t item, const Group& group, int64_t) {
      const T* arrivals = evaluator.forward(group, tape ? tape + tape_start(item, group) : nullptr);
      Columns<T>(grouping, group, cost).write(arrivals, protection + item * moves() * targets());
    });
  }

  // Without a tape, each group's is computed again. The detection gradient may be null.
  void backward(const T* upstream, const T* tape, T* sigma_gradient, T* detection_gradient) const {
    const int64_t groups = grouping.groups.size();
    Buffer<T> by_piece;
    by_piece.reserve(size * groups * moves());
    if (detection_gradient) std::fill_n(detection_gradient, size * targets(), T(0));

    for_each_piece([&](Evaluator<T>& evaluator, int64_t item, const Group& group, int64_t piece) {
      const T* values = tape ? tape + tape_start(item, group) : evaluator.scratch_tape(group);
      if (!tape) evaluator.forward(group, evaluator.scratch_tape(group));
      Columns<T>(grouping, group, cost)
          .add(upstream + item * moves() * targets(), evaluator.clear_arrivals(group));
      evaluator.backward(group, values, by_piece.data() + piece * moves(),
                         detection_gradient ? detection_gradient + item * targets() : nullptr);
    });

    std::fill_n(sigma_gradient, size * moves(), T(0));
    for (int64_t piece = 0; piece < size * groups; ++piece) {
      T* sum = sigma_gradient + piece / groups * moves();
      const T* part = by_piece.data() + piece * moves();
      for (int64_t m = 0, end = moves(); m < end; ++m) sum[m] += part[m];
    }
  }

  int64_t moves() const { return grouping.layout.moves.size(); }
  int64_t targets() const { return grouping.layout.targets(); }

 private:
  int64_t tape_start(int64_t item, const Group& group) const {
    return item * grouping.tape_length + group.tape_start;
  }

  template <class Piece>
  void for_each_piece(Piece work) const {
    const int64_t groups = grouping.groups.size();
    parallel_for(size * groups, [&](int64_t begin, int64_t end) {
      const FlushDenormals flush;
      Evaluator<T> evaluator(grouping);
      for (int64_t piece = begin; piece < end; ++piece) {
        const int64_t item = piece / groups;
        if (piece == begin || piece % groups == 0) {
          evaluator.load(sigma + item * moves(), detection + item * detection_stride);
        }
        work(evaluator, item, grouping.groups[piece % groups], piece);
      }
    });
  }
};

}  // namespace regstar
