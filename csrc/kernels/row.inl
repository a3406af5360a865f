// A row of lanes held in vector registers. Part of kernels.inl.

#define REGSTAR_INLINE inline __attribute__((always_inline))
#define REGSTAR_INLINE_LAMBDA __attribute__((always_inline))
#define REGSTAR_UNROLL _Pragma("GCC unroll 8")
#if defined(__clang__)
#define REGSTAR_NO_OVERLAP
#else
#define REGSTAR_NO_OVERLAP _Pragma("GCC ivdep")
#endif

template <class T, int Quads>
struct VectorOf {
  typedef T type __attribute__((vector_size(Quads * kQuadBytes), aligned(sizeof(T)), may_alias));
};
template <>
struct VectorOf<Dual, 1> {
  using type = Dual;
};

constexpr int widest_vector(int quads) {
  int width = kVectorQuads;
  while (width > quads) width /= 2;
  return width;
}

// The widest vector that fits, then a row of what is left: 24 floats are 16 and 8 with AVX-512.
template <class T, int Quads>
struct Row {
  static constexpr int kFirstQuads = widest_vector(Quads);
  static constexpr int kFirstLanes = kFirstQuads * kQuadLanes<T>;
  static constexpr int kLanes = Quads * kQuadLanes<T>;
  using Vector = typename VectorOf<T, kFirstQuads>::type;
  using Rest = Row<T, Quads - kFirstQuads>;

  Vector first;
  Rest rest;

  REGSTAR_INLINE void clear() {
    first = Vector{};
    rest.clear();
  }
  REGSTAR_INLINE void load(const T* from) {
    first = *reinterpret_cast<const Vector*>(from);
    rest.load(from + kFirstLanes);
  }
  REGSTAR_INLINE void store(T* to) const {
    *reinterpret_cast<Vector*>(to) = first;
    rest.store(to + kFirstLanes);
  }
  // With only 16 registers, GCC would sooner load a value again for each use, and shuffle the sums.
  REGSTAR_INLINE void hold() {
#if defined(REGSTAR_HOLD_IN_REGISTERS)
    asm volatile("" : "+x"(first));
#endif
    rest.hold();
  }
  // Fills each vector with copies of one quad.
  REGSTAR_INLINE void load_repeated(const T* from, size_t stride) {
    first = repeat_quad(from);
    rest.load_repeated(from + stride, stride);
  }
  REGSTAR_INLINE void add_to(T* to) const {
    *reinterpret_cast<Vector*>(to) += first;
    rest.add_to(to + kFirstLanes);
  }
  template <class Weight>
  REGSTAR_INLINE void add_scaled(Weight weight, const Row& other) {
    first += weight * other.first;
    rest.add_scaled(weight, other.rest);
  }
  REGSTAR_INLINE void add_product(const Row& a, const Row& b) {
    first += a.first * b.first;
    rest.add_product(a.rest, b.rest);
  }
  // Adds each vector of its product with another row to a row of one vector.
  template <class Sum>
  REGSTAR_INLINE void add_product_to(Sum& sum, const Row& other) const {
    sum.first += first * other.first;
    rest.add_product_to(sum, other.rest);
  }
  REGSTAR_INLINE void add_to_quad(T* partial) const {
    Row<T, 1> quad;
    quad.load(partial);
    fold_into(quad.first);
    quad.store(partial);
  }
  // Adds the lanes, in any arrangement, to those of one quad.
  REGSTAR_INLINE void fold_into(typename VectorOf<T, 1>::type& quad) const {
    if constexpr (kFirstQuads == 1) {
      quad += first;
    } else {
      Row<T, kFirstQuads / 2> halves;
      add_halves(halves, std::make_index_sequence<kFirstLanes / 2>());
      halves.fold_into(quad);
    }
    rest.fold_into(quad);
  }

 private:
  // Takes a row, because a deduced vector type would lose its relaxed alignment.
  template <class HalfRow, size_t... Lane>
  REGSTAR_INLINE void add_halves(HalfRow& sum, std::index_sequence<Lane...>) const {
    using Half = typename HalfRow::Vector;
    sum.first = Half{first[Lane]...} + Half{first[Lane + sizeof...(Lane)]...};
  }
};

template <class T>
struct Row<T, 0> {
  static constexpr int kLanes = 0;
  void clear() {}
  void load(const T*) {}
  void store(T*) const {}
  void hold() {}
  void load_repeated(const T*, size_t) {}
  void add_to(T*) const {}
  template <class Weight>
  void add_scaled(Weight, const Row&) {}
  void add_product(const Row&, const Row&) {}
  template <class Sum>
  void add_product_to(Sum&, const Row&) const {}
  void fold_into(typename VectorOf<T, 1>::type&) const {}
};
