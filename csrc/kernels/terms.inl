// The terms of a soft maximum over observations, with a target in each lane. Part of kernels.inl.

// Takes the lanes from `First` on, the widest vector that fits at a time.
template <class T, int Quads, int First = 0>
struct InVectors {
  static constexpr int kLanes = Quads * kQuadLanes<T>, kQuads = widest_vector(Quads - First);
  static constexpr bool kHasRest = First + kQuads < Quads;
  using Rest = InVectors<T, Quads, kHasRest ? First + kQuads : First>;
  using Part = Row<T, kQuads>;
  using Vector = typename Part::Vector;

  static REGSTAR_INLINE Vector& lanes(const T* rows, size_t row = 0) {
    return *reinterpret_cast<Vector*>(const_cast<T*>(rows) + row * kLanes + First * kQuadLanes<T>);
  }

  // Each lane's terms are relative to its own worst, so that none of its sums underflows.
  static void find_exponents(const Terms<T> given) {
    const Vector cost = lanes(given.cost);
    Vector highest = cost - T(__builtin_inf());
    for (size_t o = 0; o < given.rows; ++o) {
      const Vector loss =
          cost * (1 - lanes(given.caught, o)) + given.temperature * given.log_weight[o];
      lanes(given.terms, o) = loss, highest = loss > highest ? loss : highest;
    }
    const T coldness = 1 / given.temperature;
    for (size_t o = 0; o < given.rows; ++o)
      lanes(given.terms, o) = (lanes(given.terms, o) - highest) * coldness;
    lanes(given.highest) = highest;
    if constexpr (kHasRest) Rest::find_exponents(given);
  }

  static void add_up(const Terms<T> given) {
    Vector even = {}, odd = {};
    for (size_t o = 0; o < given.rows; o += 2) {
      even += given.weight[o] * lanes(given.terms, o);
      if (o + 1 < given.rows) odd += given.weight[o + 1] * lanes(given.terms, o + 1);
    }
    lanes(given.sum) = even + odd;
    if constexpr (kHasRest) Rest::add_up(given);
  }

  static void pull_back(const Terms<T> given, const T* scale, T* upstream, T* mass) {
    const Vector cost = lanes(given.cost), factor = lanes(scale);
    for (size_t o = 0; o < given.rows; ++o) {
      Part term;
      term.first = lanes(given.terms, o) * factor;
      lanes(upstream, o) = -given.weight[o] * term.first * cost;
      typename VectorOf<T, 1>::type quad = {};
      term.fold_into(quad);
      if constexpr (kQuadLanes<T> == 4) mass[o] += (quad[0] + quad[1]) + (quad[2] + quad[3]);
      if constexpr (kQuadLanes<T> == 2) mass[o] += quad[0] + quad[1];
    }
    if constexpr (kHasRest) Rest::pull_back(given, scale, upstream, mass);
  }
};
