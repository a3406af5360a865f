// The forward and backward passes over a schedule, for one group of targets. Part of kernels.inl.
//
//   forward    Q[event] = b + (1 - b) · Σ σ · Q[events it reads]
//   backward   G[event] = (1 - b) · (upstream + Σ σ · G[events that read it])
//
// They are one sweep run in opposite directions. The gradient of σ follows each chunk of the
// backward sweep, while that chunk is still in cache, unless it is fused into that sweep.

template <class Lanes>
class Replay {
  using T = typename Lanes::Number;
  using Operand = typename Lanes::Operand;
  static constexpr int kLanes = Lanes::kLanes, kSlots = Lanes::kSlots;
  using Slope = Row<T, widest_vector(kLanes / kQuadLanes<T>)>;
  static constexpr int kAnySize = 0, kEventsAhead = 6;
  static constexpr int kSearched = 0;  // in place of a number of swept instants
  static constexpr size_t kCacheBytes = 4 << 20;

 public:
  static constexpr bool kCanFuse = kSlots == 1 && kLanes % Slope::kLanes == 0;

  static void forward(const Pass<T>& given) {
    Pass<T> pass = given;
    const Replay replay(pass);
    const int32_t span = pass.schedule.chunks[0].slot;
    std::fill_n(pass.values.rows, entries(span), T(0));
    for (int32_t c = 0; c < pass.group.chunks; ++c) {
      const Chunk* chunk = &pass.schedule.chunks[c];
      if (pass.schedule.period && given.values.mask != kWholeTape) {
        if (c > 0) move_rows(event_at(pass.values, chunk->slot - span), given.values.rows, span);
        pass.values = {given.values.rows - entries(chunk->slot - span), kWholeTape};
      }
      replay.template sweep<kForward>(chunk);
      Readouts<Lanes>(pass).read(chunk);
    }
  }

  static void backward(const Pass<T>& given) {
    Pass<T> pass = given;
    const Replay replay(pass);
    const bool fuses = pass.schedule.is_fused();
    if (fuses) std::fill_n(pass.slopes, pass.weights_count * Slope::kLanes, T(0));
    if (!pass.schedule.period) replay.clear_skipped_events();
    for (int32_t c = pass.group.chunks; c-- > 0;) {
      const Chunk* chunk = &pass.schedule.chunks[c];
      if (pass.schedule.period) pass.adjoints = replay.window_for(chunk, given.adjoints.rows);
      Readouts<Lanes>(pass).seed(chunk);
      if (pass.detection_gradient) replay.add_detection_gradient(chunk, Term::kUpstream);
      replay.template sweep<kBackward>(chunk);
      if (pass.detection_gradient) replay.add_detection_gradient(chunk, Term::kReaders);
      if (!fuses) Products<Lanes>(pass, pass.schedule.series.data()).add(chunk);
    }
    for (size_t m = 0; fuses && m < pass.weights_count; ++m) {
      Slope slope;
      slope.load(pass.slopes + m * Slope::kLanes);
      slope.add_to_quad(pass.weight_gradient + m * kQuadLanes<T>);
    }
  }

 private:
  explicit Replay(const Pass<T>& pass) : pass_(pass), schedule_(pass.schedule) {}

  static REGSTAR_INLINE T* event_at(Tape<T> tape, int32_t slot) { return at(tape, slot, kLanes); }

  static REGSTAR_INLINE ptrdiff_t entries(ptrdiff_t slots) { return slots * kLanes; }
  static void move_rows(const T* from, T* to, int32_t slots) {
    __builtin_memmove(to, from, entries(slots) * sizeof(T));
  }

  // What a sweep reads at every event, copied so that stores to the tape cannot alias it.
  struct Sources {
    Tape<T> tape, values;
    const Link* links;
    const T *weights, *chances;
    const int32_t* pair;
    T* slopes;
  };

  template <Direction D>
  void sweep(const Chunk* chunk) const {
    check_time();
    if constexpr (kSlots == 1) {
      if (schedule_.common_size == 1) return sweep_events<D, 1>(chunk);
    }
    if constexpr (kSlots <= 2) {
      if (schedule_.common_size == 2) return sweep_events<D, 2>(chunk);
    }
    if (schedule_.common_size == 4) return sweep_events<D, 4>(chunk);
    if (schedule_.common_size == 8) return sweep_events<D, 8>(chunk);
    sweep_events<D, kAnySize>(chunk);
  }

  template <Direction D, int Size>
  __attribute__((noinline)) void sweep_events(const Chunk* chunk) const {
    const Sources from{D == kForward ? pass_.values : pass_.adjoints, pass_.values,
                       schedule_.links.data(), pass_.weights[D], pass_.chances, pass_.pair,
                       pass_.slopes};
    const Event* events = schedule_.events.data();
    if (schedule_.period) return sweep_instants<D, Size>(from, chunk);
    const int32_t begin = chunk[0].event, end = chunk[1].event;
    const bool far = schedule_.ring * kLanes * sizeof(T) > kCacheBytes;
    for (int32_t k = begin; k < end; ++k) {
      const Event& event = events[D == kForward ? k : begin + end - 1 - k];
      if (Size == 1 && far && k + kEventsAhead < end) {
        fetch_sources<D>(from, (&event)[D == kForward ? kEventsAhead : -kEventsAhead]);
      }
      sum_event<D, Size, kSearched>(from, event);
    }
  }

  // Two instants at once share the loads of links and weights. A node that would read the first
  // from one that comes later takes the second in a turn of its own.
  template <Direction D, int Size>
  REGSTAR_INLINE void sweep_instants(const Sources& from, const Chunk* chunk) const {
    constexpr int kVectors = (kLanes / kQuadLanes<T> * Size + kVectorQuads - 1) / kVectorQuads;
    constexpr bool kCanPair = Size != kAnySize && 4 * kVectors <= kRegisters;
    const int32_t period = schedule_.period, step = D == kForward ? period : -period;
    const bool is_read = chunk[1].readout > chunk[0].readout;
    const Event *first = schedule_.events.data(), *last = first + schedule_.events.size();
    int32_t slot = D == kForward ? chunk[0].slot : chunk[1].slot - period;
    bool is_paired = false;  // with the instant before
    for (int32_t left = (chunk[1].slot - chunk[0].slot) / period; left > 0; --left, slot += step) {
      const bool pairs = kCanPair && !is_paired && left > 1;
      for (const Event* of_node = first; of_node != last; ++of_node) {
        if (is_paired && !of_node->waits[D]) continue;
        Event event = *of_node;
        event.slot += slot, event.read_out = is_read;
        if (pairs && !of_node->waits[D]) {
          sum_event<D, Size, kCanPair ? 2 : 1>(from, event, entries(step));
        } else {
          sum_event<D, Size, 1>(from, event);
        }
      }
      is_paired = pairs;
    }
  }

  template <Direction D, int Size, int Instants>
  REGSTAR_INLINE void sum_event(const Sources& from, const Event& event, ptrdiff_t step = 0) const {
    if constexpr (Size == kAnySize) {
      int32_t done = 0;
      for (; done + 4 <= event.size; done += 4) sum_links<D, 4, Size, Instants>(from, event, done);
      if constexpr (kSlots <= 2) {
        if (event.size - done == 2) sum_links<D, 2, Size, Instants>(from, event, done);
      }
      if constexpr (kSlots == 1) {
        if (event.size - done == 3) sum_links<D, 3, Size, Instants>(from, event, done);
        if (event.size - done == 1) sum_links<D, 1, Size, Instants>(from, event, done);
      }
    } else {
      constexpr int kHeight = kVectorQuads < 4 ? std::min(Size, 4) : Size;
      for (int done = 0; done < Size; done += kHeight)
        sum_links<D, kHeight, Size, Instants>(from, event, done, step);
    }
  }

  // With long edges and no blocks, nearly every link is a miss that the processor cannot foresee.
  template <Direction D>
  static REGSTAR_INLINE void fetch_sources(const Sources& from, const Event& event) {
    for (int32_t k = event.links[D].begin; k < event.links[D].end; ++k) {
      const T* row = event_at(from.tape, event.slot + from.links[k].distance);
      for (size_t lane = 0; lane < kLanes; lane += 64 / sizeof(T)) __builtin_prefetch(row + lane);
    }
  }

  // Computes `Height` of an event's slots in registers, at instants that are `step` entries apart.
  template <Direction D, int Height, int Size, int Instants>
  REGSTAR_INLINE void sum_links(const Sources& from, const Event& event, int32_t first,
                                ptrdiff_t step = 0) const {
    constexpr bool kSwept = Instants != kSearched;
    constexpr int kBundles = Height / kSlots, kTimes = kSwept ? Instants : 1;
    T* const rows = event_at(from.tape, event.slot);
    T* own = rows + entries(first);
    const size_t size = Size == kAnySize ? event.size : Size;
    if (D == kBackward && !kSwept) {  // the products want these values in an order hard to foresee
      const char* ahead = reinterpret_cast<const char*>(event_at(from.values, event.slot + first));
      REGSTAR_UNROLL for (size_t byte = 0; byte < Height * sizeof(T) * kLanes; byte += 64) {
        __builtin_prefetch(ahead + byte, 0, 2);
      }
    }
    Lanes sums[kTimes * kBundles];
    const auto place = [&](int k) REGSTAR_INLINE_LAMBDA {
      return own + k / kBundles * step + k % kBundles * kSlots * kLanes;
    };
    if (D == kBackward && event.read_out) {
      REGSTAR_UNROLL for (int k = 0; k < kTimes * kBundles; ++k) sums[k].load(place(k));
    } else {
      REGSTAR_UNROLL for (int k = 0; k < kTimes * kBundles; ++k) sums[k].clear();
    }
    constexpr bool kFuses = D == kBackward && kSwept && kCanFuse && Schedule::is_small(Size);
    Operand values[kFuses ? kTimes * Height : 1];
    if constexpr (kFuses) {
      const T* own_values = event_at(from.values, event.slot);
      REGSTAR_UNROLL for (int k = 0; k < kTimes * Height; ++k) {
        values[k].load_slot(own_values + k / Height * step, k % Height);
      }
    }
    const Link* end = from.links + event.links[D].end;
    for (const Link* link = from.links + event.links[D].begin; link != end; ++link) {
      const T* source = kSwept ? rows + entries(link->distance)
                               : event_at(from.tape, event.slot + link->distance);
      const T* weight = from.weights + link->first_weight + first;
      int32_t left = Size == kAnySize ? link->size : Size;
      do {
        REGSTAR_UNROLL for (int j = 0; j < kSlots; ++j, weight += size) {
          Operand read[kTimes];
          REGSTAR_UNROLL for (int t = 0; t < kTimes; ++t) {
            read[t].load_slot(source + t * step, j);
            REGSTAR_UNROLL for (int b = 0; b < kBundles; ++b) {
              sums[t * kBundles + b].add_scaled(weight + b * kSlots, read[t]);
            }
          }
          if constexpr (kFuses) {
            add_slopes<Height>(read, values, from.slopes + (weight - from.weights) * Slope::kLanes);
          }
        }
        source += kSlots * kLanes;
      } while (left -= kSlots);
    }
    const T* chances = from.chances + from.pair[event.view];
    Operand missed, found;
    missed.load_row(chances + kLanes);
    if (D == kForward) found.load_row(chances);
    if (D == kBackward) found.clear();
    REGSTAR_UNROLL for (int k = 0; k < kTimes * kBundles; ++k) {
      sums[k].store_mapped(found, missed, place(k));
    }
  }

  // For the weights between one slot that reads and each of an event's own.
  template <int Height, int Times>
  static REGSTAR_INLINE void add_slopes(const Operand (&adjoints)[Times], const Operand* values,
                                        T* slopes) {
    REGSTAR_UNROLL for (int i = 0; i < Height; ++i, slopes += Slope::kLanes) {
      Slope slope;
      slope.load(slopes);
      REGSTAR_UNROLL for (int t = 0; t < Times; ++t) {
        adjoints[t].own.add_product_to(slope, values[t * Height + i].own);
      }
      slope.store(slopes);
    }
  }

  // Events past the group's last attack time are not swept, but links still lead to them.
  void clear_skipped_events() const {
    if (schedule_.chunks[pass_.group.chunks].slot == schedule_.slots) return;
    std::fill_n(pass_.adjoints.rows, schedule_.ring_slots() * kLanes, T(0));
  }

  // A swept chunk's rows are followed by those that it reads, so no link needs to wrap.
  Tape<T> window_for(const Chunk* chunk, T* rows) const {
    const int32_t span = schedule_.chunks[0].slot;
    T* later = rows + entries(chunk[1].slot - chunk[0].slot);
    if (chunk == &schedule_.chunks[pass_.group.chunks - 1]) {
      std::fill_n(later, entries(span), T(0));
    } else {
      move_rows(rows, later, span);
    }
    if (chunk[1].readout > chunk[0].readout) std::fill(rows, later, T(0));
    return {rows - entries(chunk->slot), kWholeTape};
  }

  // dQ/dβ is 1 - Σ σ · Q. Both sums are redone here in the one lane that needs them, because at
  // β = 1 the tapes hold them multiplied by zero.
  enum class Term { kUpstream, kReaders };

  void add_detection_gradient(const Chunk* chunk, Term term) const {
    const auto add = [&](const Event& event) {
      if (term == Term::kUpstream && !event.read_out) return;
      for (const Look& look : schedule_.looks_of(event.view)) {
        const int32_t lane = look.target - pass_.group.first_rank;
        if (look.given < 0 || lane < 0 || lane >= pass_.group.targets) continue;
        for (size_t i = 0; i < static_cast<size_t>(event.size); ++i) {
          const T adjoint = term == Term::kUpstream
                                ? event_at(pass_.adjoints, event.slot)[Lanes::lane_at(i, lane)]
                                : sum_one_lane(event, kBackward, pass_.adjoints, i, lane);
          pass_.detection_gradient[look.given] +=
              adjoint * (T(1) - sum_one_lane(event, kForward, pass_.values, i, lane));
        }
      }
    };
    const Event* events = schedule_.events.data();
    std::for_each(events + chunk[0].event, events + chunk[1].event, add);
    for (int32_t slot = chunk[0].slot; schedule_.period && slot < chunk[1].slot;
         slot += schedule_.period) {
      for (Event event : schedule_.events) {
        event.slot += slot, event.read_out = chunk[1].readout > chunk[0].readout;
        add(event);
      }
    }
  }

  T sum_one_lane(const Event& event, Direction d, Tape<T> tape, size_t i, size_t lane) const {
    T sum = 0;
    for (int32_t k = event.links[d].begin; k < event.links[d].end; ++k) {
      const Link& link = schedule_.links[k];
      const T* source = event_at(tape, event.slot + link.distance);
      for (size_t j = 0; j < static_cast<size_t>(link.size); ++j) {
        sum += pass_.weights[d][link.first_weight + j * event.size + i] *
               source[Lanes::lane_at(j, lane)];
      }
    }
    return sum;
  }

  const Pass<T>& pass_;
  const Schedule& schedule_;
};
