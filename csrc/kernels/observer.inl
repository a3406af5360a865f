// The inner loops of the search for an observer's prices; see bounds/observer.h. Nothing that is
// proved rests on them, so their exponentials are rough. Part of kernels.inl.

constexpr int kObserverQuads = kVectorQuads < 2 ? 1 : 2, kObserverLanes = 4 * kObserverQuads;
using Reals = VectorOf<float, kObserverQuads>::type;
typedef int32_t Wholes __attribute__((vector_size(sizeof(Reals))));

REGSTAR_INLINE Reals reals_at(const float* row) { return *reinterpret_cast<const Reals*>(row); }
REGSTAR_INLINE void store(float* row, Reals value) { *reinterpret_cast<Reals*>(row) = value; }
REGSTAR_INLINE Reals all(float value) { return Reals{} + value; }
REGSTAR_INLINE Reals lesser(Reals a, Reals b) { return a < b ? a : b; }
REGSTAR_INLINE Reals greater(Reals a, Reals b) { return a > b ? a : b; }

// For x <= 0. As 2^whole · 2^fraction, the latter by a cubic that is exact at both ends.
REGSTAR_INLINE Reals rough_exp(Reals x) {
  const Reals biased = greater(x, all(-50)) * 1.442695f + 127;
  const Wholes whole = __builtin_convertvector(biased, Wholes);
  const Reals f = biased - __builtin_convertvector(whole, Reals);
  return (Reals)(whole << 23) * (1 + f * (0.6955f + f * (0.2262f + f * 0.0783f)));
}

// As exponent · ln 2 + 2 · artanh((m - 1) / (m + 1)), for a mantissa m in [1, 2).
REGSTAR_INLINE Reals rough_log(Reals x) {
  const Reals mantissa = (Reals)(((Wholes)x & 0x7fffff) | 0x3f800000);
  const Reals s = (mantissa - 1) / (mantissa + 1), square = s * s;
  const Reals series = 2 * s * (1 + square * (1 / 3.f + square * (1 / 5.f + square / 7)));
  return __builtin_convertvector(((Wholes)x >> 23) - 127, Reals) * 0.6931472f + series;
}

// The first time at which any of these lanes can be reached.
REGSTAR_INLINE int32_t first_time(const ObservedMove& move, int lane) {
  return *std::min_element(move.earliest + lane, move.earliest + lane + kObserverLanes);
}

// Each chance is multiplied by exp(multiplier · lasting - its price). What still lacks of the need
// is then made up by a factor that is linear in `lasting`, which is exact for a fixed attack time.
void reprice(const ObservedMove& given, float* price) {
  constexpr float kLeastChance = 1e-5f, kSteepestTilt = 1e3f, kHighestMultiplier = 1e3f;
  constexpr float kImpossible = 1e9f;
  const ObservedMove move = given;
  const int32_t last = move.times - 1;
  for (int lane = 0; lane < kBlockLanes; lane += kObserverLanes) {
    const auto at = [&](const float* rows, int32_t time) REGSTAR_INLINE_LAMBDA {
      return reals_at(rows + std::min(time, last) * kBlockLanes + lane);
    };
    const Reals found = at(move.found, 0), missed = 1 - found, earliest = at(move.earliest, 0);
    const Reals lacking = at(move.needed, 0) - found * at(move.lasting, move.time);
    const Reals need = greater(lacking, all(0)) / greater(missed, all(1e-9f));
    const Reals multiplier = at(move.multiplier, 0);
    const int32_t first = first_time(move, lane);
    const auto charge = [&](int32_t r, Reals time) REGSTAR_INLINE_LAMBDA {
      const Reals own = missed * at(move.tail_prices, r + move.time) - at(move.head_prices, r) -
                        multiplier * at(move.lasting, r + move.time);
      return time < earliest ? all(kImpossible) : own;
    };
    Reals least = all(kImpossible), time = all(first);
    for (int32_t r = first; r <= last; ++r, time += 1) least = lesser(least, charge(r, time));
    Reals total = {}, mean = {}, square = {};
    time = all(first);
    for (int32_t r = first; r <= last; ++r, time += 1) {
      const Reals lasting = at(move.lasting, r + move.time);
      const Reals chance = greater(at(move.chances, r), all(kLeastChance)) * rough_exp(least - charge(r, time));
      store(move.chances + r * kBlockLanes + lane, chance);
      total += chance, mean += chance * lasting, square += chance * lasting * lasting;
    }
    const Reals room = greater(square - need * mean, total * 1e-20f);
    const Reals loosest = greater(rough_exp(-multiplier), all(1 / kSteepestTilt)) - 1;
    const Reals tilt = greater(lesser((need * total - mean) / room, all(kSteepestTilt)), loosest);
    const Reals next = lesser(greater(multiplier + rough_log(1 + tilt), all(0)), all(kHighestMultiplier));
    total += tilt * mean;
    store(move.multiplier + lane, next);
    store(move.tilt + lane, 1 / total), store(move.tilt + kBlockLanes + lane, tilt / total);
    store(price + lane, found * at(move.tail_prices, move.time) + least + next * need - rough_log(total));
  }
}

void carry(const ObservedMove& given, float flow, float* leaving, float* entering) {
  const ObservedMove move = given;
  const int32_t last = move.times - 1;
  for (int lane = 0; lane < kBlockLanes; lane += kObserverLanes) {
    const Reals found = reals_at(move.found + lane), missed = 1 - found;
    const Reals flat = reals_at(move.tilt + lane), tilt = reals_at(move.tilt + kBlockLanes + lane);
    const auto add = [&](float* rows, int32_t time, Reals mass) REGSTAR_INLINE_LAMBDA {
      float* row = rows + std::min(time, last) * kBlockLanes + lane;
      store(row, reals_at(row) + mass);
    };
    Reals late = {};
    for (int32_t r = first_time(move, lane); r <= last; ++r) {
      float* own = move.chances + r * kBlockLanes + lane;
      const Reals lasting = reals_at(move.lasting + std::min(r + move.time, last) * kBlockLanes + lane);
      const Reals chance = reals_at(own) * (flat + tilt * lasting);
      store(own, chance);
      add(entering, r, flow * chance);
      r + move.time < last ? add(leaving, r + move.time, flow * missed * chance) : void(late += chance);
    }
    add(leaving, last, flow * missed * late);
    add(leaving, move.time, flow * found);
  }
}
