// Protection and its gradient for a batch of strategies on one or more graphs, spread over threads.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "evaluator/columns.h"
#include "evaluator/evaluator.h"
#include "evaluator/fork_protection.h"
#include "support/parallel.h"
#include "support/platform.h"

namespace regstar {

// Graphs whose moves and tapes lie end to end. Each has `width` places for its targets.
template <class T>
struct Graphs {
  struct Part {
    size_t graph;
    const Group* group;
    int64_t first_move, first_partial, tape_start;
  };

  struct Forked {
    size_t graph;
    const Layout& layout;
    int64_t first_move;
  };

  // With `kernels`, layouts that ask for it go by their forks, and have no tape.
  Graphs(const Plans& plans, const RowKernelList<T>& rows, const Kernels* kernels = nullptr)
      : kernels(kernels), groupings(plans.size()), width(widest_of(plans)) {
    for (size_t graph = 0; graph < plans.size(); ++graph) {
      const Layout& layout = plans[graph]->layout();
      const int64_t first_move = std::exchange(moves, moves + layout.moves.size());
      if (kernels && layout.use == Layout::kByForks) {
        forked.push_back({graph, layout, first_move});
        continue;
      }
      const Grouping<T>& grouping = groupings[graph].emplace(*plans[graph], rows);
      for (const Group& group : grouping.groups) {
        parts.push_back({graph, &group, first_move, partials, tape_length + group.tape_start});
        partials += layout.moves.size();
      }
      tape_length += grouping.tape_length;
    }
  }

  int64_t places() const { return width * groupings.size(); }

  const Kernels* kernels;
  std::vector<std::optional<Grouping<T>>> groupings;
  std::vector<Part> parts;  // every group of every other graph
  std::vector<Forked> forked;
  int64_t moves = 0, width, tape_length = 0;
  int64_t partials = 0;  // entries of the groups' own gradients
};

// Each pair of a strategy and a group is one piece of work with its own outputs, so results do
// not depend on the number of threads.
template <class T>
struct Batch {
  using Part = typename Graphs<T>::Part;

  const Graphs<T>& graphs;
  ParallelFor parallel_for;
  int64_t size;
  const T* sigma;      // [size, moves]
  const T* detection;  // [size, graphs, chances], or [graphs, chances] with a stride of 0
  int64_t chances, detection_stride;
  const T* cost;  // [places]

  int64_t all_chances() const { return chances * graphs.groupings.size(); }

  // Writes protection [size, moves, width], and the tape [size, tape length] unless it is null.
  void forward(T* protection, T* tape) const {
    if (graphs.groupings.size() > 1)
      std::fill_n(protection, size * graphs.moves * graphs.width, T(0));
    for_each_piece([&](Evaluator<T>& evaluator, int64_t item, const Part& part) {
      const T* arrivals =
          evaluator.forward(*part.group, tape ? tape + tape_start(item, part) : nullptr);
      columns(part).write(arrivals, protection + table_start(item, part));
    });
    for_each_forked(
        [&](const auto& forks, int64_t move) { forks.forward(protection + move * graphs.width); });
  }

  // Without a tape, each group's is computed again. The detection gradient may be null.
  void backward(const T* upstream, const T* tape, T* sigma_gradient, T* detection_gradient) const {
    Buffer<T> partials;
    partials.reserve(size * graphs.partials);
    if (detection_gradient) std::fill_n(detection_gradient, size * all_chances(), T(0));

    for_each_piece([&](Evaluator<T>& evaluator, int64_t item, const Part& part) {
      const Group& group = *part.group;
      const T* values = tape ? tape + tape_start(item, part) : evaluator.scratch_tape(group);
      if (!tape) evaluator.forward(group, evaluator.scratch_tape(group));
      columns(part).add(upstream + table_start(item, part), evaluator.clear_arrivals(group));
      const int64_t place = item * all_chances() + part.graph * chances;
      evaluator.backward(group, values,
                         partials.data() + item * graphs.partials + part.first_partial,
                         detection_gradient ? detection_gradient + place : nullptr);
    });

    std::fill_n(sigma_gradient, size * graphs.moves, T(0));
    for (int64_t item = 0; item < size; ++item) {
      for (const Part& part : graphs.parts) {
        T* sum = sigma_gradient + item * graphs.moves + part.first_move;
        const T* own = partials.data() + item * graphs.partials + part.first_partial;
        const size_t moves = graphs.groupings[part.graph]->layout.moves.size();
        for (size_t m = 0; m < moves; ++m) sum[m] += own[m];
      }
    }
    for_each_forked([&](const auto& forks, int64_t move) {
      forks.backward(upstream + move * graphs.width, sigma_gradient + move);
    });
  }

 private:
  int64_t tape_start(int64_t item, const Part& part) const {
    return item * graphs.tape_length + part.tape_start;
  }
  int64_t table_start(int64_t item, const Part& part) const {
    return (item * graphs.moves + part.first_move) * graphs.width;
  }
  Columns<T> columns(const Part& part) const {
    return {*graphs.groupings[part.graph], *part.group, cost + part.graph * graphs.width,
            graphs.width};
  }

  template <class Piece>
  void for_each_forked(Piece work) const {
    if constexpr (std::is_floating_point_v<T>) {
      for (int64_t item = 0; item < size; ++item) {
        for (const auto& own : graphs.forked) {
          const int64_t move = item * graphs.moves + own.first_move,
                        place = own.graph * graphs.width;
          work(ForkProtection<T>(own.layout, sigma + move,
                                 detection + item * detection_stride + own.graph * chances,
                                 cost + place, graphs.width, *graphs.kernels, parallel_for),
               move);
        }
      }
    }
  }

  template <class Piece>
  void for_each_piece(Piece work) const {
    const int64_t parts = graphs.parts.size();
    parallel_for(size * parts, [&](int64_t begin, int64_t end) {
      const FlushDenormals flush;
      std::optional<Evaluator<T>> evaluator;
      for (int64_t piece = begin; piece < end; ++piece) {
        const int64_t item = piece / parts;
        const Part& part = graphs.parts[piece % parts];
        if (piece == begin || part.group->first_rank == 0) {
          if (piece == begin || graphs.groupings.size() > 1)
            evaluator.emplace(*graphs.groupings[part.graph]);
          evaluator->load(sigma + item * graphs.moves + part.first_move,
                          detection + item * detection_stride + part.graph * chances);
        }
        work(*evaluator, item, part);
      }
    });
  }
};

}  // namespace regstar
