// The rows of neighbouring slots, in registers and on the tape. Part of kernels.inl.
//
// With one slot, a bundle is just a row. With kVectorQuads slots, the quads that would leave a
// vector part empty share one instead: for 20 targets and AVX-512, four slots take four vectors
// of 16 lanes and a fifth that holds 4 lanes of each. The kernels_*.cpp file supplies two loads:
//
//   repeat_quad(p)  the quad at p, in every quad of a vector
//   spread(p)       p[i], in every lane of a vector's quad i

template <class T, int Quads, int Slots>
struct Bundle {
  using Number = T;
  static constexpr int kSlots = Slots, kLanes = Quads * kQuadLanes<T>;
  static constexpr int kSharedQuads = Quads % Slots, kOwnQuads = Quads - kSharedQuads;
  static constexpr int kOwnLanes = kOwnQuads * kQuadLanes<T>;
  using Own = Row<T, kOwnQuads>;
  using Shared = Row<T, Slots * kSharedQuads>;

  // Offsets from the start of an event, for its slot i.
  static constexpr size_t own_at(size_t i) {
    return (i - i % Slots) * kLanes + i % Slots * kOwnLanes;
  }
  static constexpr size_t shared_at(size_t i, size_t quad = 0) {
    return (i - i % Slots) * kLanes + Slots * kOwnLanes +
           (quad * Slots + i % Slots) * kQuadLanes<T>;
  }
  static constexpr size_t lane_at(size_t i, size_t lane) {
    if (kSharedQuads == 0 || lane + 1 <= kOwnLanes) return own_at(i) + lane;
    return shared_at(i, (lane - kOwnLanes) / kQuadLanes<T>) + lane % kQuadLanes<T>;
  }

  // One row, as it meets every slot of a bundle.
  struct Operand {
    Own own;
    Shared shared;

    REGSTAR_INLINE void clear() {
      own.clear();
      shared.clear();
    }
    REGSTAR_INLINE void load_row(const T* row) {
      own.load(row);
      shared.load_repeated(row + kOwnLanes, kQuadLanes<T>);
    }
    REGSTAR_INLINE void load_slot(const T* event, size_t i) {
      own.load(event + own_at(i));
      shared.load_repeated(event + shared_at(i), Slots * kQuadLanes<T>);
    }
  };

  Own own[Slots];
  Shared shared;

  REGSTAR_INLINE void clear() {
    REGSTAR_UNROLL for (int i = 0; i < Slots; ++i) own[i].clear();
    shared.clear();
  }
  REGSTAR_INLINE void load(const T* from) {
    REGSTAR_UNROLL for (int i = 0; i < Slots; ++i) own[i].load(from + own_at(i));
    shared.load(from + shared_at(0));
  }
  // Takes a weight for each slot.
  REGSTAR_INLINE void add_scaled(const T* weights, const Operand& row) {
    REGSTAR_UNROLL for (int i = 0; i < Slots; ++i) {
      own[i].add_scaled(weights[i], row.own);
      own[i].hold();
    }
    if constexpr (kSharedQuads > 0) shared.add_scaled(spread(weights), row.shared);
    shared.hold();
  }
  // Stores offset + factor · this.
  REGSTAR_INLINE void store_mapped(Operand offset, const Operand& factor, T* to) const {
    REGSTAR_UNROLL for (int i = 0; i < Slots; ++i) {
      Own result = offset.own;
      result.add_product(factor.own, own[i]);
      result.store(to + own_at(i));
    }
    offset.shared.add_product(factor.shared, shared);
    offset.shared.store(to + shared_at(0));
  }
};

template <class T>
REGSTAR_INLINE T* at(Tape<T> tape, int32_t slot, size_t lanes) {
  T* row = tape.rows + (static_cast<uint32_t>(slot) & tape.mask) * lanes;
  // Hides where the pointer came from. GCC would otherwise keep each constant offset from it
  // in a register of its own, and run out.
  asm("" : "+r"(row));
  return row;
}
