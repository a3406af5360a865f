// The soft loss of objectives/soft_loss.h, with a strategy in each lane instead of a target. On a
// small space that fills every vector, and spreads the cost of following the schedule over all the
// strategies. Part of kernels.inl.

class InLockstep {
  typedef float Pack __attribute__((vector_size(kVectorQuads * kQuadBytes)));
  typedef uint32_t Bits __attribute__((vector_size(sizeof(Pack))));
  static constexpr int kMostTargets = 6;  // at once; the backward sweep holds two packs for each

 public:
  static constexpr int kLanes = sizeof(Pack) / sizeof(float);

  static void run(const Lockstep& given, int64_t begin, int64_t end) {
    InLockstep step(given);
    for (; begin < end; begin += kLanes)
      step.evaluate(begin, std::min<int64_t>(kLanes, end - begin));
  }

 private:
  explicit InLockstep(const Lockstep& given)
      : given_(given),
        layout_(given.layout),
        schedule_(given.schedule),
        order_(given.elimination),
        moves_(layout_.moves.size()),
        states_(layout_.states()),
        observations_(given.vertex_attacker ? states_ : layout_.arrivals) {
    const size_t tape = size_t{1} * schedule_.slots * kMostTargets;
    const struct {
      Pack** place;
      size_t packs;
    } parts[] = {{&sigma_, moves_},
                 {&share_, moves_},
                 {&weights_, moves_},
                 {&slopes_, moves_},
                 {&frequency_, states_},
                 {&onward_, states_},
                 {&work_, states_},
                 {&leak_, states_},
                 {&inverse_pivot_, states_},
                 {&lower_, order_.earlier.size()},
                 {&upper_, order_.later.size()},
                 {&weight_, observations_},
                 {&log_weight_, observations_},
                 {&mass_, observations_},
                 {&terms_, observations_ * kMostTargets},
                 {&arrivals_, size_t{1} * layout_.arrivals * kMostTargets},
                 {&values_, tape},
                 {&adjoints_, tape}};
    size_t packs = 0;
    for (const auto& part : parts) packs += part.packs;
    Pack* next = reinterpret_cast<Pack*>(scratch_.reserve(packs * kLanes));
    for (const auto& part : parts) *part.place = next, next += part.packs;

    chances_.resize(schedule_.views() * layout_.targets());
    for (size_t view = 0; view < schedule_.views(); ++view) {
      for (const Look& look : schedule_.looks_of(view)) {
        chances_[view * layout_.targets() + look.target] = look.chance(given.detection);
      }
    }
  }

  static REGSTAR_INLINE Pack larger(Pack a, Pack b) { return a > b ? a : b; }
  static REGSTAR_INLINE Pack exp_of(Pack x) { return exponential<Pack, Bits>(x); }
  static void clear(Pack* packs, size_t count) { __builtin_memset(packs, 0, count * sizeof(Pack)); }

  void evaluate(int64_t first, int count) {
    for (int lane = 0; lane < kLanes; ++lane) {
      const float* logits = given_.logits + (first + std::min(lane, count - 1)) * moves_;
      for (size_t m = 0; m < moves_; ++m) share_[m][lane] = logits[m];
    }
    softmax();
    find_frequencies();
    weigh_attacks();
    clear(slopes_, moves_), clear(mass_, observations_);
    worst_ = Pack{} - 1e30f;
    for (int32_t rank = 0, left = (layout_.targets() - 1) / kMostTargets + 1; left > 0; --left) {
      const int32_t width = (layout_.targets() - rank) / left;
      add_any_targets(std::exchange(rank, rank + width), width);
    }
    Pack total = {};
    for (size_t o = 0; o < observations_; ++o) total += weight_[o] * mass_[o];
    for (int lane = 0; lane < count; ++lane)
      given_.losses[first + lane] = worst_[lane] + given_.temperature * __builtin_logf(total[lane]);
    if (!given_.gradients) return;
    find_gradient(1 / total);
    for (int lane = 0; lane < count; ++lane) {
      float* gradient = given_.gradients + (first + lane) * moves_;
      for (size_t m = 0; m < moves_; ++m) gradient[m] = weights_[m][lane];
    }
  }

  // Leaves each logit less its row's highest in `share_`, and each row's scale in `onward_`.
  void softmax() {
    const int32_t* start = layout_.row_start.data();
    for (size_t s = 0; s < states_; ++s) {
      Pack highest = share_[start[s]], sum = {};
      for (int32_t m = start[s]; m < start[s + 1]; ++m) highest = larger(highest, share_[m]);
      for (int32_t m = start[s]; m < start[s + 1]; ++m)
        sum += sigma_[m] = exp_of(share_[m] -= highest);
      const Pack scale = onward_[s] = 1 / sum;
      for (int32_t m = start[s]; m < start[s + 1]; ++m)
        weights_[layout_.moves[m].by_tail] = sigma_[m] *= scale;
    }
  }

  // Each pivot is the sum of what leaves its state, as in Grassmann, Taksar and Heyman's method.
  // Nothing is subtracted, so float32 keeps its digits although the matrix is nearly singular.
  void find_frequencies() {
    const int32_t *earlier = order_.earlier.data(), *earlier_start = order_.earlier_start.data();
    const int32_t *later = order_.later.data(), *later_start = order_.later_start.data();
    Pack *const work = work_, *const upper = upper_;
    clear(work, states_);
    for (size_t row = 0; row < states_; ++row) {
      const int32_t s = order_.state_at[row];
      for (int32_t m = layout_.row_start[s]; m < layout_.row_start[s + 1]; ++m)
        work[order_.position_of[layout_.moves[m].head]] += (1 - given_.jump) * sigma_[m];
      Pack pivot = Pack{} + given_.jump;
      for (int32_t k = earlier_start[row]; k < earlier_start[row + 1]; ++k) {
        const int32_t above = earlier[k], end = later_start[above + 1];
        const Pack factor = lower_[k] = work[above] * inverse_pivot_[above];
        work[above] = Pack{};
        pivot += factor * leak_[above];
        for (int32_t j = later_start[above]; j < end; ++j) work[later[j]] += factor * upper[j];
      }
      leak_[row] = pivot, work[row] = Pack{};
      for (int32_t j = later_start[row]; j < later_start[row + 1]; ++j)
        pivot += upper[j] = work[later[j]], work[later[j]] = Pack{};
      inverse_pivot_[row] = 1 / pivot;
    }
    for (size_t row = 0; row < states_; ++row) {
      const Pack here = work[row] = (work[row] + given_.jump / states_) * inverse_pivot_[row];
      for (int32_t j = later_start[row]; j < later_start[row + 1]; ++j)
        work[later[j]] += upper[j] * here;
    }
    for (size_t row = states_; row-- > 0;) {
      const Pack here = frequency_[order_.state_at[row]] = work[row];
      for (int32_t k = earlier_start[row]; k < earlier_start[row + 1]; ++k)
        work[earlier[k]] += lower_[k] * here;
    }
  }

  // Solves x = onward + (1 - jump) · Px, in place.
  void carry_onward() {
    for (size_t row = 0; row < states_; ++row) {
      Pack sum = onward_[order_.state_at[row]];
      for (int32_t k = order_.earlier_start[row]; k < order_.earlier_start[row + 1]; ++k)
        sum += lower_[k] * work_[order_.earlier[k]];
      work_[row] = sum;
    }
    for (size_t row = states_; row-- > 0;) {
      Pack sum = work_[row];
      for (int32_t j = order_.later_start[row]; j < order_.later_start[row + 1]; ++j)
        sum += upper_[j] * work_[order_.later[j]];
      onward_[order_.state_at[row]] = work_[row] = sum * inverse_pivot_[row];
    }
  }

  // As in SoftLoss, an observation's weight is weight_ · exp(log_weight_).
  void weigh_attacks() {
    if (given_.vertex_attacker) {
      clear(log_weight_, states_);
      for (size_t s = 0; s < states_; ++s) weight_[s] = frequency_[s];
      return;
    }
    const Move* moves = layout_.moves.data();
    if (schedule_.common_size == 1) {  // each move is an arrival
      for (size_t m = 0; m < moves_; ++m) {
        log_weight_[m] = share_[m];
        weight_[m] = frequency_[moves[m].tail] * (share_[m] = onward_[moves[m].tail]);
      }
      return;
    }
    for (size_t o = 0; o < observations_; ++o) log_weight_[o] = Pack{} - 1e30f, weight_[o] = Pack{};
    for (size_t m = 0; m < moves_; ++m)
      log_weight_[moves[m].arrival] = larger(log_weight_[moves[m].arrival], share_[m]);
    for (size_t m = 0; m < moves_; ++m) {
      const Move& move = moves[m];
      share_[m] = onward_[move.tail] * exp_of(share_[m] - log_weight_[move.arrival]);
      weight_[move.arrival] += frequency_[move.tail] * share_[m];
    }
  }

  template <int Width = kMostTargets>
  void add_any_targets(int32_t rank, int32_t width) {
    if constexpr (Width > 1) {
      if (width < Width) return add_any_targets<Width - 1>(rank, width);
    }
    const bool is_plain = schedule_.common_size == 1;
    is_plain ? forward<Width, 1>(rank) : forward<Width, 0>(rank);
    clear(arrivals_, layout_.arrivals * Width);
    for_each_readout<Width>(
        rank, [&](size_t slot, size_t arrival, float weight)
                  REGSTAR_INLINE_LAMBDA { arrivals_[arrival] += weight * values_[slot]; });
    find_terms<Width>(rank);
    if (!given_.gradients) return;
    clear(adjoints_, size_t{1} * schedule_.slots * Width);
    for_each_readout<Width>(
        rank, [&](size_t slot, size_t arrival, float weight)
                  REGSTAR_INLINE_LAMBDA { adjoints_[slot] += weight * arrivals_[arrival]; });
    is_plain ? backward<Width, 1>(rank) : backward<Width, 0>(rank);
  }

  template <int Width, class Visit>
  REGSTAR_INLINE void for_each_readout(int32_t rank, Visit visit) {
    for (const Readout& read : schedule_.readouts) {
      const int32_t begin = std::max(read.first_rank - rank, 0),
                    end = std::min(read.end_rank - rank, Width);
      for (size_t i = 0; i < static_cast<size_t>(read.size); ++i) {
        REGSTAR_UNROLL for (int32_t k = 0; k < Width; ++k) {
          if (begin <= k && k < end)
            visit((read.slot + i) * Width + k, (read.first_arrival + i) * Width + k, read.weight);
        }
      }
    }
  }

  // A `Size` of 0 stands for any number of memory elements.
  template <int Width, int Size>
  __attribute__((noinline)) void forward(int32_t rank) {
    const Link* const links = schedule_.links.data();
    const Pack* const weights = weights_;
    Pack* const values = values_;
    for (const Event& event : schedule_.events) {
      const float* chances = &chances_[event.view * layout_.targets() + rank];
      const Link *begin = links + event.links[kForward].begin,
                 *end = links + event.links[kForward].end;
      Pack* const here = values + size_t{1} * event.slot * Width;
      for (int32_t i = 0; i < (Size ? Size : event.size); ++i) {
        Pack sums[Width] = {};
        for (const Link* link = begin; link != end; ++link) {
          const int32_t size = Size ? Size : link->size;
          const Pack *weight = weights + link->first_weight + i * size,
                     *other = here + link->distance * Width;
          for (int32_t j = 0; j < size; ++j, other += Width) {
            REGSTAR_UNROLL for (int k = 0; k < Width; ++k) sums[k] += weight[j] * other[k];
          }
        }
        REGSTAR_UNROLL for (int k = 0; k < Width; ++k) here[i * Width + k] =
            sums[k] + chances[k] * (1 - sums[k]);
      }
    }
  }

  template <int Width, int Size>
  __attribute__((noinline)) void backward(int32_t rank) {
    const Link* const links = schedule_.links.data();
    const Pack *const weights = weights_, *const values = values_;
    Pack *const adjoints = adjoints_, *const slopes = slopes_;
    for (auto event = schedule_.events.rbegin(); event != schedule_.events.rend(); ++event) {
      const float* chances = &chances_[event->view * layout_.targets() + rank];
      const Link *begin = links + event->links[kBackward].begin,
                 *end = links + event->links[kBackward].end;
      const size_t first = size_t{1} * event->slot * Width;
      const int32_t size = Size ? Size : event->size;
      Pack* const here = adjoints + first;
      for (int32_t j = 0; j < size; ++j) {
        Pack sums[Width], own[Width];
        REGSTAR_UNROLL for (int k = 0; k < Width; ++k) sums[k] = here[j * Width + k],
                                                       own[k] = values[first + j * Width + k];
        for (const Link* link = begin; link != end; ++link) {
          const Pack* other = here + link->distance * Width;
          int32_t m = link->first_weight + j;
          for (int32_t i = Size ? Size : link->size; i > 0; --i, other += Width, m += size) {
            const Pack weight = weights[m];
            Pack slope = slopes[m];
            REGSTAR_UNROLL for (int k = 0; k < Width; ++k) {
              Row<float, kVectorQuads> reader = {other[k], {}};
              reader.hold();
              sums[k] += weight * reader.first, slope += own[k] * reader.first;
            }
            slopes[m] = slope;
          }
        }
        REGSTAR_UNROLL for (int k = 0; k < Width; ++k) here[j * Width + k] =
            sums[k] - chances[k] * sums[k];
      }
    }
  }

  // Adds these targets' attacks to the sums, which are relative to the worst so far. It replaces
  // the arrivals by their gradient.
  template <int Width>
  void find_terms(int32_t rank) {
    const float temperature = given_.temperature, coldness = 1 / temperature;
    Pack *const terms = terms_, *const arrivals = arrivals_;
    const Pack* caught = given_.vertex_attacker ? terms : arrivals;
    if (given_.vertex_attacker) {
      clear(terms, states_ * Width);
      for (const Move& move : layout_.moves) {
        REGSTAR_UNROLL for (int k = 0; k < Width; ++k) terms[move.tail * Width + k] +=
            weights_[move.by_tail] * arrivals[move.arrival * Width + k];
      }
    }
    float cost[Width];
    for (int k = 0; k < Width; ++k) cost[k] = given_.cost[schedule_.target_of_rank[rank + k]];
    Pack worst = worst_;
    for (size_t o = 0; o < observations_; ++o) {
      Pack highest = Pack{} - 1e30f;
      const Pack rarity = temperature * log_weight_[o];
      REGSTAR_UNROLL for (int k = 0; k < Width; ++k) highest =
          larger(highest, terms[o * Width + k] = cost[k] * (1 - caught[o * Width + k]) + rarity);
      worst = larger(worst, highest);
    }
    const Pack rescale = exp_of((worst_ - worst) * coldness);
    worst_ = worst;
    for (size_t m = 0; m < moves_ && rank > 0; ++m) slopes_[m] *= rescale;
    Pack* const upstream = given_.vertex_attacker ? terms : arrivals;
    for (size_t o = 0; o < observations_; ++o) {
      Pack mass = mass_[o] * rescale;
      const Pack weight = -weight_[o];
      REGSTAR_UNROLL for (int k = 0; k < Width; ++k) {
        const Pack term = exp_of((terms[o * Width + k] - worst) * coldness);
        mass += term, upstream[o * Width + k] = weight * cost[k] * term;
      }
      mass_[o] = mass;
    }
    if (!given_.vertex_attacker) return;
    for (const Move& move : layout_.moves) {
      REGSTAR_UNROLL for (int k = 0; k < Width; ++k) slopes_[move.by_tail] +=
          terms[move.tail * Width + k] * arrivals[move.arrival * Width + k];
    }
    clear(arrivals, layout_.arrivals * Width);
    for (const Move& move : layout_.moves) {
      REGSTAR_UNROLL for (int k = 0; k < Width; ++k) arrivals[move.arrival * Width + k] +=
          weights_[move.by_tail] * terms[move.tail * Width + k];
    }
  }

  // In the logits, and into `weights_`.
  void find_gradient(Pack scale) {
    const int32_t* start = layout_.row_start.data();
    const Move* moves = layout_.moves.data();
    for (size_t s = 0; s < states_; ++s) {
      Pack sum = given_.vertex_attacker ? mass_[s] : Pack{};
      for (int32_t m = start[s]; m < start[s + 1]; ++m)
        sum += share_[m] = given_.vertex_attacker ? Pack{} : share_[m] * mass_[moves[m].arrival];
      onward_[s] = sum - 1 / scale;  // less its mean, which would swamp the differences
    }
    carry_onward();
    for (size_t s = 0; s < states_; ++s) {
      const Pack frequency = given_.temperature * frequency_[s];
      Pack sum = {};
      for (int32_t m = start[s]; m < start[s + 1]; ++m) {
        const Pack gain = (1 - given_.jump) * (onward_[moves[m].head] - onward_[s]);
        sum += weights_[m] =
            sigma_[m] * (slopes_[moves[m].by_tail] + frequency * gain) + frequency * share_[m];
      }
      for (int32_t m = start[s]; m < start[s + 1]; ++m)
        weights_[m] = (weights_[m] - sum * sigma_[m]) * (given_.gradient_scale * scale);
    }
  }

  const Lockstep& given_;
  const Layout& layout_;
  const Schedule& schedule_;
  const Elimination& order_;
  const size_t moves_, states_, observations_;
  Buffer<float> scratch_;
  std::vector<float> chances_;                 // [view, rank]
  Pack *sigma_, *share_, *weights_, *slopes_;  // by move; the last two are packed by tail
  Pack *frequency_, *onward_;                  // by state
  Pack *work_, *leak_, *inverse_pivot_, *lower_, *upper_;  // of the elimination
  Pack *weight_, *log_weight_, *mass_, *terms_;            // by observation
  Pack *arrivals_, *values_, *adjoints_;
  Pack worst_;
};
