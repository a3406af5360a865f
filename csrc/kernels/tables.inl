// The recurrence at every step of the clock, for a chain whose moves keep changing. A schedule
// would have to be built anew each time, and holds no adjoints to price new moves by. Part of
// kernels.inl.

using Block = Row<float, kBlockLanes / kQuadLanes<float>>;

// The rows that a move reads lie anywhere in tables that outgrow the cache, and so are asked for
// some moves ahead.
template <int Blocks>
REGSTAR_INLINE void fetch_ahead(const float* table, const int64_t* source) {
  REGSTAR_UNROLL for (int b = 0; b <= Blocks; b += 2) {
    __builtin_prefetch(table + source[kMovesAhead] + b * kBlockLanes - (b == Blocks));
  }
}

template <int Blocks>
void fill_blocks(const ChainTables chain) {
  const int32_t lanes = chain.blocks * kBlockLanes;
  for (int32_t time = 0; time < chain.horizon; ++time) {
    float* row = chain.caught + size_t{1} * time * chain.states * lanes;
    for (int32_t s = 0, m = 0; s < chain.states; ++s) {
      Block sums[Blocks], other, found;
      REGSTAR_UNROLL for (int b = 0; b < Blocks; ++b) sums[b].clear();
      for (const int32_t end = chain.first_move[s + 1]; m < end; ++m) {
        REGSTAR_UNROLL for (int b = 0; b < Blocks; ++b) {
          other.load(row + chain.source[m] + b * kBlockLanes);
          sums[b].add_scaled(chain.p[m], other);
        }
      }
      REGSTAR_UNROLL for (int b = 0; b < Blocks; ++b) {  // Q = sum + b · (begun - sum)
        other.load(chain.begun + time * lanes + b * kBlockLanes);
        other.add_scaled(-1.f, sums[b]);
        found.load(chain.found + s * lanes + b * kBlockLanes);
        sums[b].add_product(found, other);
        sums[b].store(row + s * lanes + b * kBlockLanes);
      }
    }
  }
}

// Adjoints come in as those of arriving, and go out as those of leaving. At the horizon they are
// those of leaving already.
template <int Blocks>
void pull_back_blocks(const ChainTables chain) {
  const int32_t lanes = chain.blocks * kBlockLanes;
  for (int32_t time = chain.horizon; time > 0; --time) {
    const size_t first = size_t{1} * time * chain.states * lanes;
    const float *row = chain.caught + first, missing = time < chain.horizon ? -1.f : 0.f;
    float* adjoints = chain.adjoint + first;
    for (int32_t s = 0, m = 0; s < chain.states; ++s) {
      Block own[Blocks], other, sum;
      REGSTAR_UNROLL for (int b = 0; b < Blocks; ++b) {
        own[b].load(adjoints + s * lanes + b * kBlockLanes);
        other.load(chain.found + s * lanes + b * kBlockLanes);
        sum.clear(), sum.add_product(other, own[b]);
        own[b].add_scaled(missing, sum);
        own[b].store(adjoints + s * lanes + b * kBlockLanes);
      }
      for (const int32_t end = chain.first_move[s + 1]; m < end; ++m) {
        const int64_t source = chain.source[m];
        const float p = chain.p[m];
        fetch_ahead<Blocks>(row, chain.source + m), fetch_ahead<Blocks>(adjoints, chain.source + m);
        sum.load(chain.gradient + m * kBlockLanes);
        REGSTAR_UNROLL for (int b = 0; b < Blocks; ++b) {
          other.load(row + source + b * kBlockLanes);
          sum.add_product(own[b], other);
          other.load(adjoints + source + b * kBlockLanes);
          other.add_scaled(p, own[b]);
          other.store(adjoints + source + b * kBlockLanes);
        }
        sum.store(chain.gradient + m * kBlockLanes);
      }
    }
  }
}

// A row that outgrows the registers is taken in tiles of like width, one after another.
constexpr int kTileBlocks = 6;
using ByWidth = void (*const[kTileBlocks])(ChainTables);

void by_tiles(ChainTables chain, const ByWidth& sweeps) {
  for (int left = chain.blocks, tiles = (left + kTileBlocks - 1) / kTileBlocks; left > 0; --tiles) {
    const int blocks = left / tiles, lanes = blocks * kBlockLanes;
    sweeps[blocks - 1](chain);
    chain.caught += lanes, chain.adjoint += lanes, chain.found += lanes, chain.begun += lanes;
    left -= blocks;
  }
}

void fill_tables(const ChainTables& chain) {
  by_tiles(chain, {fill_blocks<1>, fill_blocks<2>, fill_blocks<3>, fill_blocks<4>, fill_blocks<5>,
                   fill_blocks<6>});
}

void pull_back_tables(const ChainTables& chain) {
  by_tiles(chain, {pull_back_blocks<1>, pull_back_blocks<2>, pull_back_blocks<3>,
                   pull_back_blocks<4>, pull_back_blocks<5>, pull_back_blocks<6>});
}

float dot(const float* a, const float* b, size_t blocks) {
  constexpr int kAtOnce = 4;
  Row<float, kAtOnce * Block::kLanes / kQuadLanes<float>> sums, one, other;
  Block rest, last, another;
  sums.clear(), rest.clear();
  for (; blocks >= kAtOnce; blocks -= kAtOnce, a += sums.kLanes, b += sums.kLanes) {
    one.load(a), other.load(b), sums.add_product(one, other);
  }
  for (; blocks > 0; --blocks, a += kBlockLanes, b += kBlockLanes) {
    last.load(a), another.load(b), rest.add_product(last, another);
  }
  typename VectorOf<float, 1>::type quad = {};
  sums.fold_into(quad), rest.fold_into(quad);
  return (quad[0] + quad[1]) + (quad[2] + quad[3]);
}
