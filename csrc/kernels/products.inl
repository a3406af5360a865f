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
      const Link *link = schedule.links.data() + event.links[kForward].begin,
                 *end = schedule.links.data() + event.links[kForward].end;
      const Series own = {chunk->slot + event.slot, chunk->slot + event.slot, schedule.period,
                          instants};
      if constexpr (kSlots == 1) {
        if (schedule.common_size == 1) link = multiply_links<1, kWidth + 1>(own, link, end);
        if (schedule.common_size == 2) link = multiply_links<2, kWidth - 1>(own, link, end);
      }
      for (; link != end; ++link) {
        const Series pairs = {own.tail_slot, own.head_slot + link->distance, own.stride, instants};
        Products(pass_, &pairs)
            .template multiply_rows<kHeight>({link->first_weight, event.size, link->size, 0, 1}, 0);
      }
    }
  }

  // Several links of one node at once, which share the loads of its adjoints.
  template <int Size, int Count>
  const Link* multiply_links(const Series own, const Link* link, const Link* end) const {
    using Part = Row<T, widest_vector(Lanes::kOwnQuads)>;
    using Rest = Row<T, Lanes::kOwnQuads % widest_vector(Lanes::kOwnQuads)>;
    for (; end - link >= Count; link += Count) {
      add_lanes<Part, Size, Count>(own, link, 0, kLanes - Rest::kLanes);
      if constexpr (Rest::kLanes > 0)
        add_lanes<Rest, Size, Count>(own, link, kLanes - Rest::kLanes, kLanes);
    }
    if constexpr (Count > 1) return multiply_links<Size, Count - 1>(own, link, end);
    return link;
  }

  template <class Part, int Size, int Count>
  REGSTAR_INLINE void add_lanes(Series own, const Link* links, int begin, int end) const {
    Part sums[Count][Size][Size], adjoints[Size], value;
    ptrdiff_t distance[Count];
    REGSTAR_UNROLL for (int k = 0; k < Count; ++k) {
      distance[k] = ptrdiff_t{links[k].distance} * kLanes;
      REGSTAR_UNROLL for (int m = 0; m < Size * Size; ++m) sums[k][m / Size][m % Size].clear();
    }
    const Tape<T> tape = pass_.adjoints;
    const T* head = at(pass_.values, own.head_slot, kLanes);
    for (; own.count > 0;
         --own.count, own.tail_slot += own.stride, head += size_t{1} * own.stride * kLanes) {
      const T* tail = at(tape, own.tail_slot, kLanes);
      REGSTAR_UNROLL for (int lane = begin; lane < end; lane += Part::kLanes) {
        REGSTAR_UNROLL for (int i = 0; i < Size; ++i) adjoints[i].load(tail + i * kLanes + lane);
        REGSTAR_UNROLL for (int k = 0; k < Count; ++k) {
          REGSTAR_UNROLL for (int j = 0; j < Size; ++j) {
            value.load(head + distance[k] + j * kLanes + lane);
            REGSTAR_UNROLL for (int i = 0; i < Size; ++i) sums[k][i][j].add_product(adjoints[i],
                                                                                    value);
          }
        }
      }
    }
    REGSTAR_UNROLL for (int k = 0; k < Count; ++k) {
      T* quads = pass_.weight_gradient + size_t{1} * links[k].first_weight * kQuadLanes<T>;
      REGSTAR_UNROLL for (int m = 0; m < Size * Size; ++m)
          add_to_quad(sums[k][m / Size][m % Size], quads + m * kQuadLanes<T>);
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

  template <class Sums>
  REGSTAR_INLINE static void add_to_quad(const Sums& sums, T* partial) {
    Row<T, 1> quad;
    quad.load(partial);
    sums.fold_into(quad.first);
    quad.store(partial);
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
    add_to_quad(sum, pass_.weight_gradient + size_t{1} * product.first_weight * kQuadLanes<T>);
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
          add_to_quad(sums[i][j], quads + j * kQuadLanes<T>);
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
