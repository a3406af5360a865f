// The gradient of σ: dσ = Σ G[tail event] · Q[head event], over all times and lanes. It has no
// order to keep, so an arc's block of sums stays in registers. Part of kernels.inl.

template <class Lanes>
class Products {
  using T = typename Lanes::Number;
  static constexpr int kLanes = Lanes::kLanes, kSlots = Lanes::kSlots;
  static constexpr int kHeight = 4, kWidth = kRegisters >= 32 ? 4 : 2;
  static_assert(kSlots == 1 || kSlots == kWidth);

 public:
  Products(const Pass<T>& pass, const Series* series) : pass_(pass), series_(series) {}

  void add(const Chunk* chunk) const {
    if (pass_.schedule.period) return add_swept(chunk);
    for (int32_t p = chunk[0].product; p < chunk[1].product; ++p) {
      const Product& product = pass_.schedule.products[p];
      if constexpr (kSlots == 1) {
        if (pass_.schedule.common_size == 1) {
          multiply_one(product);
          continue;
        }
      }
      multiply_rows<kHeight>(product, 0);
    }
  }

 private:
  // Each link is one series through the chunk.
  void add_swept(const Chunk* chunk) const {
    const Schedule& schedule = pass_.schedule;
    const int32_t instants = (chunk[1].slot - chunk[0].slot) / schedule.period;
    for (const Event& event : schedule.events) {
      for (int32_t k = event.links[kForward].begin; k < event.links[kForward].end; ++k) {
        const Link& link = schedule.links[k];
        const int32_t slot = chunk->slot + event.slot;
        const Series pairs = {slot, slot + link.distance, schedule.period, instants};
        Products(pass_, &pairs)
            .template multiply_rows<kHeight>({link.first_weight, event.size, link.size, 0, 1}, 0);
      }
    }
  }

  // Calls `visit` with the adjoints and the values of each pair, from these offsets on.
  template <class Visit>
  REGSTAR_INLINE void for_each_pair(const Product& product, size_t tail_offset, size_t head_offset,
                                    Visit visit) const {
    const Tape<T> adjoints{pass_.adjoints.rows + tail_offset, pass_.adjoints.mask};
    for (int32_t r = product.first_series; r < product.end_series; ++r) {
      Series pairs = series_[r];
      const T* head = at(pass_.values, pairs.head_slot, kLanes) + head_offset;
      for (; pairs.count > 0; --pairs.count) {
        visit(at(adjoints, pairs.tail_slot, kLanes), head);
        pairs.tail_slot += pairs.stride;
        head += size_t{1} * pairs.stride * kLanes;
      }
    }
  }

  REGSTAR_INLINE void multiply_one(const Product& product) const {
    typename Lanes::Own sum;
    sum.clear();
    for_each_pair(product, 0, 0, [&](const T* tail, const T* head) REGSTAR_INLINE_LAMBDA {
      typename Lanes::Own adjoint, value;
      adjoint.load(tail);
      value.load(head);
      sum.add_product(adjoint, value);
    });
    sum.add_to_quad(pass_.weight_gradient + size_t{1} * product.first_weight * kQuadLanes<T>);
  }

  // These two cover a block of any size with tiles, largest first. None is smaller than a bundle.
  template <int Height>
  REGSTAR_INLINE void multiply_rows(const Product& product, int32_t i) const {
    for (; i + Height <= product.tail_size; i += Height) {
      multiply_columns<Height, kWidth>(product, i, 0);
    }
    if constexpr (Height > kSlots) multiply_rows<Height / 2>(product, i);
  }

  template <int Height, int Width>
  REGSTAR_INLINE void multiply_columns(const Product& product, int32_t i, int32_t j) const {
    for (; j + Width <= product.head_size; j += Width) multiply_tile<Height, Width>(product, i, j);
    if constexpr (Width > 1 && kSlots == 1) multiply_columns<Height, Width / 2>(product, i, j);
  }

  // All lanes end in one sum, so a row's vectors of one width share their registers. Any narrower
  // rest of the row takes another turn.
  template <int Height, int Width, int QuadsLeft = Lanes::kOwnQuads>
  __attribute__((noinline)) void multiply_tile(const Product& product, size_t first_i,
                                               size_t first_j) const {
    using Part = Row<T, widest_vector(QuadsLeft)>;
    constexpr int kRestQuads = QuadsLeft ? QuadsLeft % widest_vector(QuadsLeft) : 0;
    constexpr int kBegin = Lanes::kOwnLanes - QuadsLeft * kQuadLanes<T>;
    constexpr int kEnd = Lanes::kOwnLanes - kRestQuads * kQuadLanes<T>;
    Part sums[Height][Width];
    Row<T, kSlots> shared_sums[Height];  // a quad for each j
    REGSTAR_UNROLL for (int i = 0; i < Height; ++i) {
      REGSTAR_UNROLL for (int j = 0; j < Width; ++j) sums[i][j].clear();
      shared_sums[i].clear();
    }
    const auto add_pair = [&](const T* tail, const T* head) REGSTAR_INLINE_LAMBDA {
      REGSTAR_UNROLL for (int lane = kBegin; lane < kEnd; lane += Part::kLanes) {
        Part heads[Width], adjoint;
        REGSTAR_UNROLL for (int j = 0; j < Width; ++j) {
          heads[j].load(head + Lanes::own_at(j) + lane);
          heads[j].hold();
        }
        REGSTAR_UNROLL for (int i = 0; i < Height; ++i) {
          adjoint.load(tail + Lanes::own_at(i) + lane);
          adjoint.hold();
          REGSTAR_UNROLL for (int j = 0; j < Width; ++j) {
            sums[i][j].add_product(adjoint, heads[j]);
            sums[i][j].hold();
          }
        }
      }
      if constexpr (kSlots > 1) add_shared_quads<Height>(shared_sums, tail, head);
    };
    for_each_pair(product, first_i * kLanes, first_j * kLanes, add_pair);

    const size_t width = product.head_size;
    REGSTAR_UNROLL for (int i = 0; i < Height; ++i) {
      T* quads = pass_.weight_gradient +
                 (product.first_weight + (first_i + i) * width + first_j) * kQuadLanes<T>;
      if constexpr (kSlots > 1) shared_sums[i].add_to(quads);
      if constexpr (QuadsLeft > 0) {
        REGSTAR_UNROLL for (int j = 0; j < Width; ++j) {
          sums[i][j].add_to_quad(quads + j * kQuadLanes<T>);
        }
      }
    }
    if constexpr (kRestQuads > 0)
      multiply_tile<Height, Width, kRestQuads>(product, first_i, first_j);
  }

  template <int Height>
  REGSTAR_INLINE static void add_shared_quads(Row<T, kSlots>* sums, const T* tail, const T* head) {
    REGSTAR_UNROLL for (int quad = 0; quad < Lanes::kSharedQuads; ++quad) {
      Row<T, kSlots> heads, adjoint;
      heads.load(head + Lanes::shared_at(0, quad));
      REGSTAR_UNROLL for (int i = 0; i < Height; ++i) {
        adjoint.load_repeated(tail + Lanes::shared_at(i, quad), 0);
        sums[i].add_product(adjoint, heads);
      }
    }
  }

  const Pass<T>& pass_;
  const Series* series_;
};
