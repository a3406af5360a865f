// Evaluates one strategy at a time, a group of targets at a time.
#pragma once

#include <algorithm>
#include <iterator>
#include <utility>
#include <vector>

#include "support/buffer.h"
#include "support/checks.h"
#include "kernels/kernels.h"
#include "schedule/plan.h"

namespace regstar {

// How the targets are split into groups, and where each group's tape lies if all are kept.
template <class T>
class Grouping {
 public:
  Grouping(const Plan& plan, const RowKernelList<T>& rows)
      : layout(plan.layout()), schedule(plan.schedule()), all_rows_(rows) {
    regroup();
  }

  // After its plan was refilled.
  void regroup() {
    rows_.clear(), groups.clear(), tape_length = 0;
    std::copy_if(all_rows_.begin(), all_rows_.end(), std::back_inserter(rows_), [&](auto row) {
      if (schedule.is_fused()) return row.can_fuse;
      return row.slots == 1 || (schedule.common_size > 0 && schedule.common_size % row.slots == 0);
    });
    std::sort(rows_.begin(), rows_.end(), [](auto a, auto b) {
      return std::pair(a.lanes, -a.slots) < std::pair(b.lanes, -b.slots);
    });
    const int32_t targets = layout.targets(), widest = widest_affordable_row();
    for (int32_t first = 0; first < targets; first += widest) {
      const int32_t count = std::min(widest, targets - first);
      const int64_t attack_time =
          layout.attack_times[schedule.target_of_rank[first + count - 1]].planned.last;
      const auto late = std::find_if(schedule.chunks.begin(), schedule.chunks.end(),
                                     [&](const Chunk& chunk) { return chunk.time >= attack_time; });
      const auto chunks = static_cast<int32_t>(late - schedule.chunks.begin());
      groups.push_back({first, count, kernels(count).lanes, chunks, tape_length});
      tape_length += length_of(groups.back());
    }
  }

  const RowKernels<T>& kernels(int32_t lanes) const {
    return *std::find_if(rows_.begin(), rows_.end(), [&](auto row) { return row.lanes >= lanes; });
  }

  int64_t length_of(const Group& group) const {
    return int64_t{schedule.chunks[group.chunks].slot} * group.lanes;
  }

  int32_t target(const Group& group, int32_t lane) const {
    return schedule.target_of_rank[group.first_rank + lane];
  }

  const Layout& layout;
  const Schedule& schedule;
  std::vector<Group> groups;
  int64_t tape_length = 0;

 private:
  static constexpr double kGroupTapeBytes = 128 << 20;

  int32_t widest_affordable_row() const {
    size_t index = rows_.size() - 1;
    const double bytes_per_lane = 1.0 * schedule.slots * sizeof(T);
    while (index > 0 && rows_[index].lanes * bytes_per_lane > kGroupTapeBytes) --index;
    return rows_[index].lanes;
  }

  const RowKernelList<T>& all_rows_;
  RowKernelList<T> rows_;  // those that suit this layout, narrowest and then fastest first
};

// Holds one thread's scratch memory. Protections here are probabilities, not yet times the cost.
template <class T>
class Evaluator {
 public:
  explicit Evaluator(const Grouping<T>& grouping)
      : grouping_(grouping), layout_(grouping.layout), schedule_(grouping.schedule) {}

  void load(const T* sigma, const T* detection) {
    pair_.resize(schedule_.views());
    for (Buffer<T>& weights : weights_) weights.reserve(layout_.moves.size());
    if (schedule_.common_size == 1) {  // blocks of one move are in order already
      for (Buffer<T>& weights : weights_) std::copy_n(sigma, layout_.moves.size(), weights.data());
    } else {
      T *by_head = weights_[kForward].data(), *by_tail = weights_[kBackward].data();
      for (const Move& move : layout_.moves)
        by_head[move.by_head] = by_tail[move.by_tail] = *sigma++;
    }
    detection_ = detection;
    filled_for_ = -1;
  }

  // A zeroed row for each arrival. forward() fills these rows and backward() reads them.
  T* clear_arrivals(const Group& group) {
    const size_t count = size_t{1} * layout_.arrivals * group.lanes;
    std::fill_n(arrivals_.reserve(count), count, T(0));
    return arrivals_.data();
  }

  T* scratch_tape(const Group& group) { return tape_.reserve(grouping_.length_of(group)); }

  // Returns the arrivals' rows. Without a tape, only a ring of recent values is held.
  T* forward(const Group& group, T* tape) {
    clear_arrivals(group);
    const Pass<T> pass = pass_over(group, tape ? Tape<T>{tape, kWholeTape} : ring(group));
    grouping_.kernels(group.lanes).forward(pass);
    return pass.arrivals;
  }

  // Takes the upstream gradient from the arrivals' rows. Writes σ's gradient, and if asked adds
  // that of the given chances of the group's looks.
  void backward(const Group& group, const T* tape, T* sigma_gradient, T* detection_gradient) {
    const size_t partial_sums = layout_.moves.size() * kQuadLanes<T>;
    Pass<T> pass = pass_over(group, {const_cast<T*>(tape), kWholeTape});
    pass.adjoints = ring(group);
    pass.weight_gradient = partial_sums_.reserve(partial_sums);
    pass.detection_gradient = detection_gradient;
    pass.weights_count = layout_.moves.size();
    if (schedule_.is_fused())
      pass.slopes = slopes_.reserve(pass.weights_count * kCacheLine / sizeof(T));
    std::fill_n(pass.weight_gradient, partial_sums, T(0));
    grouping_.kernels(group.lanes).backward(pass);

    for (size_t m = 0; m < layout_.moves.size(); ++m) {
      const T* quad = pass.weight_gradient + size_t{1} * layout_.moves[m].by_tail * kQuadLanes<T>;
      T sum = quad[0];
      for (int lane = 1; lane < kQuadLanes<T>; ++lane) sum += quad[lane];
      sigma_gradient[m] = sum;
    }
  }

 private:
  // The views that see none of the group's targets share the first pair, which keeps all in cache.
  void fill_chances(const Group& group) {
    if (std::exchange(filled_for_, group.first_rank) == group.first_rank) return;
    const int32_t lanes = group.lanes;
    require_size(2.0 * lanes * (pair_.size() + 1) <= kMaxCount, "too many different views");
    T* rows = chances_.reserve(2 * lanes * (pair_.size() + 1));
    int32_t end = 0;
    const auto new_pair = [&] {
      std::fill_n(std::fill_n(rows + end, lanes, T(0)), lanes, T(1));
      return std::exchange(end, end + 2 * lanes);
    };
    new_pair();
    for (size_t view = 0; view < pair_.size(); ++view) {
      int32_t& pair = pair_[view] = 0;
      for (const Look& look : schedule_.looks_of(view)) {
        const int32_t lane = look.target - group.first_rank;
        if (lane < 0 || lane >= group.targets) continue;
        if (pair == 0) pair = new_pair();
        rows[pair + lane] = look.chance(detection_);
        rows[pair + lanes + lane] = T(1) - rows[pair + lane];
      }
    }
  }

  Pass<T> pass_over(const Group& group, Tape<T> values) {
    fill_chances(group);
    const size_t sums = size_t{1} * schedule_.sums * group.lanes;
    if (sums) std::fill_n(sums_.reserve(sums), sums, T(0));
    return {schedule_,
            group,
            {weights_[kForward].data(), weights_[kBackward].data()},
            chances_.data(),
            pair_.data(),
            values,
            arrivals_.data(),
            sums_.data(),
            {},
            nullptr,
            nullptr,
            nullptr,
            0};
  }

  Tape<T> ring(const Group& group) {
    return {ring_.reserve(schedule_.ring_slots() * group.lanes),
            static_cast<uint32_t>(schedule_.ring - 1)};
  }

  const Grouping<T>& grouping_;
  const Layout& layout_;
  const Schedule& schedule_;
  Buffer<T> weights_[2];
  const T* detection_ = nullptr;
  std::vector<int32_t> pair_;
  int32_t filled_for_ = -1;  // the first rank of the group whose chances those are
  Buffer<T> chances_, arrivals_, sums_, tape_, ring_, partial_sums_, slopes_;
};

}  // namespace regstar
