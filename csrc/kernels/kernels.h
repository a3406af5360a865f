// The interface to the code that is compiled once for each instruction set.
#pragma once

#include <cstdint>
#include <type_traits>
#include <vector>

#include "kernels/dual.h"
#include "schedule/elimination.h"
#include "schedule/schedule.h"
#include "support/buffer.h"
#include "support/budget.h"
#include "support/platform.h"

namespace regstar {

// Rows of lanes are measured in quads of 16 bytes, the vector size that every processor has.
inline constexpr int kQuadBytes = 16;
template <class T>
inline constexpr int kQuadLanes = kQuadBytes / sizeof(T);

// Targets that are evaluated together, one in each lane of a row.
struct Group {
  int32_t first_rank;
  int32_t targets;
  int32_t lanes;   // the targets, padded to a row
  int32_t chunks;  // those that begin before its last attack time
  int64_t tape_start;
};

// Rows of values, one for each slot. A ring keeps only the latest; a whole tape has every bit set.
template <class T>
struct Tape {
  T* rows;
  uint32_t mask;
};
inline constexpr uint32_t kWholeTape = ~uint32_t{0};

template <class T>
struct Pass {
  const Schedule& schedule;
  Group group;
  const T* weights[2];  // by Direction
  const T* chances;     // pairs of rows: b, and 1 - b
  const int32_t* pair;  // by view: where its pair begins
  Tape<T> values;       // Q
  T* arrivals;          // a row each: written going forward, and their gradient going backward
  T* sums;              // the running sums' rows, likewise; see Readout
  // Backward only. Both gradients are added to.
  Tape<T> adjoints;
  T* weight_gradient;     // a quad of partial sums for each weight
  T* detection_gradient;  // by Look::given, or null
  T* slopes;              // room for a vector for each weight if the products are fused, or null
  size_t weights_count;
};

// weight · exp(log_weight + cost · (1 - caught) / temperature), in a row for each observation.
template <class T>
struct Terms {
  size_t rows;
  T temperature;
  const T *cost, *caught, *log_weight, *weight;
  T *terms, *highest, *sum;  // the last two, like the cost, are one row
};

template <class T>
struct RowKernels {
  int lanes;
  int slots;  // in a bundle; more are faster, but all nodes must have one size that this divides
  bool can_fuse;  // see Schedule::is_fused
  void (*forward)(const Pass<T>&);
  void (*backward)(const Pass<T>&);
  // The terms are exponentiated between the first two. The third adds each row's sum to `mass`.
  void (*find_exponents)(Terms<T>) = nullptr;
  void (*add_up)(Terms<T>) = nullptr;
  void (*pull_back)(Terms<T>, const T* scale, T* upstream, T* mass) = nullptr;
};

template <class T>
using RowKernelList = std::vector<RowKernels<T>>;

// Tables with a row for every step of the clock are laid out in blocks of this many targets.
inline constexpr int kBlockLanes = 8, kMostBlocks = 32;

inline constexpr int kMovesAhead = 16;  // `source` has this many more entries

// A sparse chain's Q and its adjoint, as [time, state, lane], with rows of zeros before time 0.
struct ChainTables {
  int32_t states, blocks, horizon;
  const int32_t* first_move;  // by state, and then their number
  const int64_t* source;      // by move: from a time's first entry to the row that it reads
  const float* p;
  const float* found;  // [state, lane]: b
  const float* begun;  // [time, lane]: the share of the attacks that have this long left, or less
  float *caught, *adjoint;
  float* gradient;  // [move, kBlockLanes], to be summed
};

// One move of an observer, for one block of targets. Rows are [time, kBlockLanes], and the last
// time stands for all later ones.
struct ObservedMove {
  int32_t times, time;
  const float *tail_prices, *head_prices, *lasting;  // rows
  const float *found, *earliest, *needed;            // by lane, at its head
  float* chances;                                    // rows: of the time to detection after it
  float *multiplier, *tilt;                          // by lane; `tilt` has two numbers for each
};

// Strategies with no masks, on one layout that has no dead ends and needs no running sums.
struct Lockstep {
  const Layout& layout;
  const Schedule& schedule;
  const Elimination& elimination;  // which is affordable
  const float *cost, *detection;   // the costs are shares of the highest
  bool vertex_attacker;
  float jump, temperature, gradient_scale;
  const float* logits;        // [strategies, moves]
  float *losses, *gradients;  // the gradients may be null
};

struct AdamStep {
  float rate, first_decay, second_decay, first_scale, second_scale, floor;
};

struct Kernels {
  RowKernelList<float> float32;
  RowKernelList<double> float64;
  void (*exponentiate)(float* values, size_t count);  // for values below 80
  // Gauss's elimination of a diagonally dominant matrix, whose rows are padded to whole cache
  // lines. It leaves U in place, and gives L transposed, with the inverses of the pivots on its
  // diagonal.
  void (*factor)(double* upper, double* lower, size_t rows, size_t stride);
  void (*solve_factored)(const double* upper, const double* lower, size_t rows, size_t stride,
                         double* x, bool transposed);
  int lockstep_lanes;
  void (*lockstep)(const Lockstep&, int64_t begin, int64_t end);  // for these strategies
  void (*adam)(AdamStep, const float* gradient, float* logits, float* first_moment,
               float* second_moment, size_t count);
  // sums += offset + factor · values
  void (*add_mapped)(double offset, double factor, const double* values, double* sums,
                     size_t count);
  // The backward pass of that: earlier += factor · adjoints. Returns adjoints · values.
  double (*pull_back)(double factor, const double* adjoints, const double* values, double* earlier,
                      size_t count);

  void (*fill_tables)(const ChainTables&);
  void (*pull_back_tables)(const ChainTables&);
  float (*dot)(const float* a, const float* b, size_t blocks);
  // Moves the chances towards the cheapest that meet what is needed. Gives their price by lane.
  void (*reprice)(const ObservedMove&, float* price);
  // Finishes those chances, and adds them times the flow to what leaves its tail and enters its
  // head.
  void (*carry)(const ObservedMove&, float flow, float* leaving, float* entering);

  template <class T>
  const RowKernelList<T>& rows() const {
    if constexpr (std::is_same_v<T, float>) {
      return float32;
    } else {
      return float64;
    }
  }
};

const Kernels& portable_kernels();
const Kernels& avx2_kernels();
const Kernels& avx512_kernels();
const RowKernelList<Dual>& dual_kernels();

const Kernels& kernels_for(int64_t instruction_set);  // throws if this processor lacks it

}  // namespace regstar
