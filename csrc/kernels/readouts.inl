// From a chunk's events to the arrivals' protection, and back. See Readout. Part of kernels.inl.

template <class Lanes>
class Readouts {
  using T = typename Lanes::Number;
  static constexpr int kLanes = Lanes::kLanes;

 public:
  explicit Readouts(const Pass<T>& pass) : pass_(pass), schedule_(pass.schedule) {}

  void read(const Chunk* chunk) const {
    const auto copy = [](const T* event, T* arrival, int32_t rows) REGSTAR_INLINE_LAMBDA {
      scale_rows<false>(1, event, arrival, rows);
    };
    if (for_whole_rows(chunk, pass_.values, copy)) return;
    for (int32_t r = chunk[0].readout; r < chunk[1].readout; ++r) {
      const Readout& readout = schedule_.readouts[r];
      const T* event = at(pass_.values, readout.slot, kLanes);
      const T weight = readout.weight, sum_weight = readout.sum_weight;
      if (readout.kind == Readout::kRead) {
        pair_up(readout, [&](size_t k, T& arrival) { arrival += weight * event[k]; });
        continue;
      }
      T* sum = pass_.sums + size_t{1} * readout.first_sum * kLanes;
      if (readout.kind == Readout::kSum) {
        scale_rows<true>(weight, event, sum, readout.size);
        continue;
      }
      if (readout.kind == Readout::kRestart) pair_up(readout, [&](size_t k, T&) { sum[k] = 0; });
      pair_up(readout,
              [&](size_t k, T& arrival) { arrival += weight * event[k] + sum_weight * sum[k]; });
    }
  }

  void seed(const Chunk* chunk) const {
    const auto add = [](T* event, const T* arrival, int32_t rows) REGSTAR_INLINE_LAMBDA {
      scale_rows<true>(1, arrival, event, rows);
    };
    if (for_whole_rows(chunk, pass_.adjoints, add)) return;
    const bool is_swept = schedule_.period;
    int32_t cleared = -1;
    for (int32_t r = chunk[1].readout; r-- > chunk[0].readout;) {
      const Readout& readout = schedule_.readouts[r];
      T* event = at(pass_.adjoints, readout.slot, kLanes);
      const T weight = readout.weight, sum_weight = readout.sum_weight;
      const bool is_new = !is_swept && std::exchange(cleared, readout.slot) != readout.slot;
      if (is_new && readout.kind != Readout::kSum) {
        std::fill_n(event, size_t{1} * readout.size * kLanes, T(0));
      }
      if (readout.kind == Readout::kRead) {
        pair_up(readout, [&](size_t k, T& arrival) { event[k] += weight * arrival; });
        continue;
      }
      T* sum = pass_.sums + size_t{1} * readout.first_sum * kLanes;
      if (readout.kind == Readout::kSum) {
        is_new ? scale_rows<false>(weight, sum, event, readout.size)
               : scale_rows<true>(weight, sum, event, readout.size);
        continue;
      }
      pair_up(readout, [&](size_t k, T& arrival) {
        event[k] += weight * arrival;
        sum[k] += sum_weight * arrival;
      });
      if (readout.kind == Readout::kRestart) pair_up(readout, [&](size_t k, T&) { sum[k] = 0; });
    }
  }

 private:
  // Calls `apply` for every lane that has this window, with its place in the event and its entry
  // of the arrival.
  template <class Apply>
  REGSTAR_INLINE void pair_up(const Readout& readout, Apply apply) const {
    const int32_t begin = std::max(readout.first_rank - pass_.group.first_rank, 0);
    const int32_t end = std::min(readout.end_rank - pass_.group.first_rank, pass_.group.targets);
    if (begin >= end) return;
    T* __restrict arrival = pass_.arrivals + size_t{1} * readout.first_arrival * kLanes;
    for (int32_t j = 0; j < readout.size; ++j, arrival += kLanes) {
      if (end - begin < pass_.group.targets) {
        for (int k = begin; k < end; ++k) apply(Lanes::lane_at(j, k), arrival[k]);
        continue;
      }
      // Whole rows, in loops that vectorise.
      REGSTAR_NO_OVERLAP for (int k = 0; k < Lanes::kOwnLanes; ++k) {
        apply(Lanes::own_at(j) + k, arrival[k]);
      }
      for (int quad = 0; quad < Lanes::kSharedQuads; ++quad) {
        T* lanes = arrival + Lanes::kOwnLanes + quad * kQuadLanes<T>;
        REGSTAR_NO_OVERLAP for (int k = 0; k < kQuadLanes<T>; ++k) {
          apply(Lanes::shared_at(j, quad) + k, lanes[k]);
        }
      }
    }
  }

  // Calls `visit` with the rows of each readout's event and arrival, if all the lanes are read at
  // once and lie as on the tape. Returns whether they are.
  template <class Visit>
  REGSTAR_INLINE bool for_whole_rows(const Chunk* chunk, Tape<T> tape, Visit visit) const {
    if (Lanes::kSharedQuads > 0 || !schedule_.reads_whole_rows) return false;
    T* const arrivals = pass_.arrivals;
    const Readout *each = schedule_.readouts.data(), *end = each + chunk[1].readout;
    for (each += chunk[0].readout; each != end; ++each) {
      visit(at(tape, each->slot, kLanes), arrivals + size_t{1} * each->first_arrival * kLanes,
            each->size);
    }
    return true;
  }

  // to = weight · from + to, or without the last term.
  template <bool Adds>
  static REGSTAR_INLINE void scale_rows(T weight, const T* from, T* to, int32_t rows) {
    for (; rows > 0; --rows, from += kLanes, to += kLanes) {
      Row<T, kLanes / kQuadLanes<T>> term, sum;
      term.load(from);
      Adds ? sum.load(to) : sum.clear();
      sum.add_scaled(weight, term);
      sum.store(to);
    }
  }

  const Pass<T>& pass_;
  const Schedule& schedule_;
};
