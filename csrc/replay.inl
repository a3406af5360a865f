// The forward and backward passes over a schedule, for one group of targets. Part of kernels.inl.
//
//   forward    Q[event] = b + (1 - b) · Σ σ · Q[events it reads]
//   backward   G[event] = (1 - b) · (upstream + Σ σ · G[events that read it])
//   gradient   dσ = Σ G[tail event] · Q[head event], over all times and lanes
//
// The first two are one sweep run in opposite directions. The third has no order to keep, so it
// runs after each chunk of the backward sweep, while that chunk is still in cache.

template <class T, int Quads>
class Replay {
  using Lanes = Row<T, Quads>;
  static constexpr int kLanes = Lanes::kLanes;
  static constexpr int kAnySize = 0;

 public:
  static void forward(const Pass<T>& pass) {
    const Replay replay(pass);
    for (int32_t c = 0; c < pass.group.chunks; ++c) {
      const Chunk* chunk = &pass.schedule.chunks[c];
      replay.template sweep<kForward>(chunk);
      replay.read_out(chunk);
    }
  }

  static void backward(const Pass<T>& pass) {
    const Replay replay(pass);
    replay.clear_skipped_events();
    for (int32_t c = pass.group.chunks; c-- > 0;) {
      const Chunk* chunk = &pass.schedule.chunks[c];
      replay.seed(chunk);
      if (pass.detection_gradient) replay.add_detection_gradient(chunk, Term::kUpstream);
      replay.template sweep<kBackward>(chunk);
      if (pass.detection_gradient) replay.add_detection_gradient(chunk, Term::kReaders);
      replay.add_weight_gradient(chunk);
    }
  }

 private:
  explicit Replay(const Pass<T>& pass) : pass_(pass), schedule_(pass.schedule) {
    for (int row = 0; row <= pass.group.targets; ++row) {
      std::fill_n(found_[row], kLanes, T(0));
      std::fill_n(missed_[row], kLanes, T(1));
      if (row == pass.group.targets) break;
      found_[row][row] = pass.detection[row];
      missed_[row][row] = T(1) - pass.detection[row];
    }
  }

  static REGSTAR_INLINE T* at(Tape<T> tape, int32_t slot) {
    T* row = tape.rows + size_t{static_cast<uint32_t>(slot) & tape.mask} * kLanes;
    // Hides where the pointer came from. GCC would otherwise keep each constant offset from it
    // in a register of its own, and run out.
    asm("" : "+r"(row));
    return row;
  }

  // The lane of the target at an event, or the number of targets if it is none of this group's.
  static REGSTAR_INLINE uint32_t lane_of(const Event& event, const Group& group) {
    return std::min<uint32_t>(event.rank - group.first_rank, group.targets);
  }

  // What a sweep reads at every event, copied so that stores to the tape cannot alias it.
  struct Sources {
    Tape<T> tape, values;
    const Link* links;
    const T* weights;
    Group group;
  };

  template <Direction D>
  void sweep(const Chunk* chunk) const {
    switch (schedule_.common_size) {
      case 1:
        return sweep_events<D, 1>(chunk);
      case 4:
        return sweep_events<D, 4>(chunk);
      case 8:
        return sweep_events<D, 8>(chunk);
      default:
        return sweep_events<D, kAnySize>(chunk);
    }
  }

  template <Direction D, int Size>
  __attribute__((noinline)) void sweep_events(const Chunk* chunk) const {
    const Sources from{D == kForward ? pass_.values : pass_.adjoints, pass_.values,
                       schedule_.links.data(), pass_.weights[D], pass_.group};
    const Event* events = schedule_.events.data();
    const int32_t begin = chunk[0].event, end = chunk[1].event;
    for (int32_t k = begin; k < end; ++k) {
      const Event& event = events[D == kForward ? k : begin + end - 1 - k];
      if constexpr (Size == kAnySize) {
        int32_t done = 0;
        for (; done + 4 <= event.size; done += 4) sum_links<D, 4, Size>(from, event, done);
        switch (event.size - done) {
          case 3:
            sum_links<D, 3, Size>(from, event, done);
            break;
          case 2:
            sum_links<D, 2, Size>(from, event, done);
            break;
          case 1:
            sum_links<D, 1, Size>(from, event, done);
            break;
        }
      } else {
        constexpr int kHeight = kVectorQuads < 4 ? std::min(Size, 4) : Size;
        for (int done = 0; done < Size; done += kHeight)
          sum_links<D, kHeight, Size>(from, event, done);
      }
    }
  }

  // Computes `Height` of an event's slots in registers.
  template <Direction D, int Height, int Size>
  REGSTAR_INLINE void sum_links(const Sources& from, const Event& event, int32_t first) const {
    T* own = at(from.tape, event.slot) + size_t{1} * first * kLanes;
    const size_t size = Size == kAnySize ? event.size : Size;
    if (D == kBackward) {  // the products will want these values, in an order hard to foresee
      const char* ahead = reinterpret_cast<const char*>(at(from.values, event.slot + first));
      REGSTAR_UNROLL for (size_t byte = 0; byte < Height * sizeof(T) * kLanes; byte += 64) {
        __builtin_prefetch(ahead + byte, 0, 2);
      }
    }
    Lanes sums[Height];
    if (D == kBackward && event.read_out) {
      REGSTAR_UNROLL for (int i = 0; i < Height; ++i) sums[i].load(own + i * kLanes);
    } else {
      REGSTAR_UNROLL for (int i = 0; i < Height; ++i) sums[i].clear();
    }
    const Link* end = from.links + event.links[D].end;
    for (const Link* link = from.links + event.links[D].begin; link != end; ++link) {
      const T* source = at(from.tape, event.slot + link->distance);
      const T* weight = from.weights + link->first_weight + first;
      int32_t left = Size == kAnySize ? link->size : Size;
      do {
        Lanes value;
        value.load(source);
        REGSTAR_UNROLL for (int i = 0; i < Height; ++i) sums[i].add_scaled(weight[i], value);
        source += kLanes;
        weight += size;
      } while (--left);
    }
    const uint32_t lane = lane_of(event, from.group);
    Lanes missed, found;
    missed.load(missed_[lane]);
    if (D == kForward) found.load(found_[lane]);
    if (D == kBackward) found.clear();
    REGSTAR_UNROLL for (int i = 0; i < Height; ++i) {
      Lanes result = found;
      result.add_product(missed, sums[i]);
      result.store(own + i * kLanes);
    }
  }

  // Calls `apply` on the tape's and the arrival's entry of every lane that has this deadline.
  template <class Apply>
  REGSTAR_INLINE void pair_up(const Readout& readout, Tape<T> tape, Apply apply) const {
    const int32_t begin = std::max(readout.first_rank - pass_.group.first_rank, 0);
    const int32_t end = std::min(readout.end_rank - pass_.group.first_rank, pass_.group.targets);
    if (begin >= end) return;
    T* __restrict slot = at(tape, readout.slot);
    T* __restrict arrival = pass_.arrivals + size_t{1} * readout.first_arrival * kLanes;
    for (int32_t j = 0; j < readout.size; ++j, slot += kLanes, arrival += kLanes) {
      if (end - begin == pass_.group.targets) {
        for (int lane = 0; lane < kLanes; ++lane) apply(slot[lane], arrival[lane]);
      } else {
        for (int lane = begin; lane < end; ++lane) apply(slot[lane], arrival[lane]);
      }
    }
  }

  void read_out(const Chunk* chunk) const {
    for (int32_t r = chunk[0].readout; r < chunk[1].readout; ++r) {
      pair_up(schedule_.readouts[r], pass_.values, [](T& slot, T& arrival) { arrival = slot; });
    }
  }

  void seed(const Chunk* chunk) const {
    int32_t cleared = -1;
    for (int32_t r = chunk[0].readout; r < chunk[1].readout; ++r) {
      const Readout& readout = schedule_.readouts[r];
      if (std::exchange(cleared, readout.slot) != readout.slot) {
        std::fill_n(at(pass_.adjoints, readout.slot), size_t{1} * readout.size * kLanes, T(0));
      }
      pair_up(readout, pass_.adjoints, [](T& slot, T& arrival) { slot += arrival; });
    }
  }

  // Events past the group's last deadline are not swept, but links still lead to them.
  void clear_skipped_events() const {
    if (schedule_.chunks[pass_.group.chunks].slot == schedule_.slots) return;
    std::fill_n(pass_.adjoints.rows, schedule_.ring_slots() * kLanes, T(0));
  }

  void add_weight_gradient(const Chunk* chunk) const {
    constexpr int kHeight = 4, kWidth = kRegisters >= 32 ? 4 : 2;
    const Product* products = schedule_.products.data();
    for (int32_t p = chunk[0].product; p < chunk[1].product; ++p) {
      if (schedule_.common_size == 1) {
        multiply_one(products[p]);
      } else {
        multiply_rows<kHeight, kWidth>(products[p], 0);
      }
    }
  }

  // Calls `visit` with the adjoints and the values of each pair, from these offsets on.
  template <class Visit>
  REGSTAR_INLINE void for_each_pair(const Product& product, size_t tail_offset, size_t head_offset,
                                    Visit visit) const {
    const Tape<T> adjoints{pass_.adjoints.rows + tail_offset, pass_.adjoints.mask};
    for (int32_t r = product.first_run; r < product.end_run; ++r) {
      Run run = schedule_.runs[r];
      const T* head = at(pass_.values, run.head_slot) + head_offset;
      for (; run.count > 0; --run.count) {
        visit(at(adjoints, run.tail_slot), head);
        run.tail_slot += run.stride;
        head += size_t{1} * run.stride * kLanes;
      }
    }
  }

  template <class Sums>
  REGSTAR_INLINE static void add_to_quad(const Sums& sums, T* partial) {
    Row<T, 1> quad;
    quad.load(partial);
    sums.fold_into(quad.first);
    quad.store(partial);
  }

  REGSTAR_INLINE void multiply_one(const Product& product) const {
    Lanes sum;
    sum.clear();
    for_each_pair(product, 0, 0, [&](const T* tail, const T* head) REGSTAR_INLINE_LAMBDA {
      Lanes adjoint, value;
      adjoint.load(tail);
      value.load(head);
      sum.add_product(adjoint, value);
    });
    add_to_quad(sum, pass_.weight_gradient + size_t{1} * product.first_weight * kQuadLanes<T>);
  }

  // These two cover a block of any size with tiles, largest first.
  template <int Height, int Width>
  REGSTAR_INLINE void multiply_rows(const Product& product, int32_t i) const {
    for (; i + Height <= product.tail_size; i += Height) {
      multiply_columns<Height, Width>(product, i, 0);
    }
    if constexpr (Height > 1) multiply_rows<Height / 2, Width>(product, i);
  }

  template <int Height, int Width>
  REGSTAR_INLINE void multiply_columns(const Product& product, int32_t i, int32_t j) const {
    for (; j + Width <= product.head_size; j += Width) multiply_tile<Height, Width>(product, i, j);
    if constexpr (Width > 1) multiply_columns<Height, Width / 2>(product, i, j);
  }

  // All lanes end in one sum, so a row's vectors of one width share their registers. Any narrower
  // rest of the row takes another turn.
  template <int Height, int Width, int QuadsLeft = Quads>
  __attribute__((noinline)) void multiply_tile(const Product& product, size_t first_i,
                                               size_t first_j) const {
    constexpr int kPartQuads = widest_vector(QuadsLeft), kParts = QuadsLeft / kPartQuads;
    constexpr int kFirstLane = (Quads - QuadsLeft) * kQuadLanes<T>;
    using Part = Row<T, kPartQuads>;
    Part sums[Height][Width];
    REGSTAR_UNROLL for (int i = 0; i < Height; ++i) {
      REGSTAR_UNROLL for (int j = 0; j < Width; ++j) sums[i][j].clear();
    }
    const auto add_pair = [&](const T* tail, const T* head) REGSTAR_INLINE_LAMBDA {
      REGSTAR_UNROLL for (int lane = 0; lane < kParts * Part::kLanes; lane += Part::kLanes) {
        Part heads[Width], adjoint;
        REGSTAR_UNROLL for (int j = 0; j < Width; ++j) heads[j].load(head + j * kLanes + lane);
        REGSTAR_UNROLL for (int i = 0; i < Height; ++i) {
          adjoint.load(tail + i * kLanes + lane);
          REGSTAR_UNROLL for (int j = 0; j < Width; ++j) sums[i][j].add_product(adjoint, heads[j]);
        }
      }
    };
    for_each_pair(product, first_i * kLanes + kFirstLane, first_j * kLanes + kFirstLane, add_pair);
    const size_t width = product.head_size;
    T* block =
        pass_.weight_gradient + (product.first_weight + first_i * width + first_j) * kQuadLanes<T>;
    REGSTAR_UNROLL for (int i = 0; i < Height; ++i) {
      REGSTAR_UNROLL for (int j = 0; j < Width; ++j) {
        add_to_quad(sums[i][j], block + (i * width + j) * kQuadLanes<T>);
      }
    }
    if constexpr (QuadsLeft % kPartQuads > 0) {
      multiply_tile<Height, Width, QuadsLeft % kPartQuads>(product, first_i, first_j);
    }
  }

  // dQ/dβ is 1 - Σ σ · Q. Both sums are redone here in the one lane that needs them, because at
  // β = 1 the tapes hold them multiplied by zero.
  enum class Term { kUpstream, kReaders };

  void add_detection_gradient(const Chunk* chunk, Term term) const {
    for (int32_t k = chunk[0].event; k < chunk[1].event; ++k) {
      const Event& event = schedule_.events[k];
      const size_t lane = lane_of(event, pass_.group);
      if (lane == static_cast<size_t>(pass_.group.targets)) continue;
      if (term == Term::kUpstream && !event.read_out) continue;
      for (size_t i = 0; i < static_cast<size_t>(event.size); ++i) {
        const T adjoint = term == Term::kUpstream
                              ? at(pass_.adjoints, event.slot)[i * kLanes + lane]
                              : sum_one_lane(event, kBackward, pass_.adjoints, i, lane);
        pass_.detection_gradient[lane] +=
            adjoint * (T(1) - sum_one_lane(event, kForward, pass_.values, i, lane));
      }
    }
  }

  T sum_one_lane(const Event& event, Direction d, Tape<T> tape, size_t i, size_t lane) const {
    T sum = 0;
    for (int32_t k = event.links[d].begin; k < event.links[d].end; ++k) {
      const Link& link = schedule_.links[k];
      const T* source = at(tape, event.slot + link.distance);
      for (size_t j = 0; j < static_cast<size_t>(link.size); ++j) {
        sum += pass_.weights[d][link.first_weight + j * event.size + i] * source[j * kLanes + lane];
      }
    }
    return sum;
  }

  const Pass<T>& pass_;
  const Schedule& schedule_;
  // b and 1 - b at each lane's target, then at any other node.
  alignas(64) T found_[kLanes + 1][kLanes];
  alignas(64) T missed_[kLanes + 1][kLanes];
};
