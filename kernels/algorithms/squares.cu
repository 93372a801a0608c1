// Cycles of four, by the tables of the wedge primitive. squares.py explains the method.
#include "engines/gpu/entries.cuh"
#include "engines/gpu/group_scan.cuh"
#include "engines/gpu/wedge_tables.cuh"

enum Credit { kTotal, kVertices, kEntries };

// Gives each w its number of paths w-v-x in which x is below both the others.
__global__ void measure_paths(BLOCK_PARAMETERS, Global<u64> work) {
  for_each_entry(BLOCK_ARGUMENTS, [&](i32 higher, i32 lower, i64 entry) {
    if (const u64 length = offsets[lower + 1] - offsets[lower]) atomicAdd(&work[higher], length);
    if (const u64 before = entry - offsets[higher]) atomicAdd(&work[lower], before);
  });
}

struct Paths {
  Rows lower, higher;
  i32 w;

  // Calls take(v, its row up to w, the entry of the edge between them) on whole warps, each lane with one v or none.
  template <class Team, class Take>
  __device__ void for_each_middle(Take take) const {
    const Span own = row_span(lower, w), others = row_span(higher, w);
    deal_to_warps<Team>({0, i64(own.length) + others.length}, [&](i64 first, u32 step, bool has_middle) {
      const i64 at = first + lane() * step;
      const i32 v = !has_middle       ? -1
                    : at < own.length ? i32(lower.ids[own.begin + at])
                                      : i32(higher.ids[others.begin + at - own.length]);
      Span list = has_middle ? row_span(lower, v) : Span{};
      if (v > w) list.length = count_below(lower.ids, list, w);
      take(v, list, v > w ? list.begin + list.length : own.begin + at);
    });
  }
};

// A row is a vertex w. The table has each x as its distance below w, so that the hubs come last.
template <class Table>
__global__ void __launch_bounds__(Table::kThreads, Table::kBlocks)
    count_squares(Global<const i64> offsets, Global<const i32> ids, Global<const i64> higher_offsets,
                  Global<const i32> higher_ids, i32 credit, Global<u64> cells, CLASS_PARAMETERS(Table)) {
  using Team = typename Table::Team;
  Table table = Table::open(scratch, tile_words);
  u64 low_half = 0, high_half = 0;
  for (Claims<Team> claims{cursor}; claims.next() < count;) {
    const Paths paths{{offsets, ids}, {higher_offsets, higher_ids}, i32(rows[claims.item])};
    const i32 w = paths.w, last = w - 1;
    const auto for_each_middle = [&](Tile tile, auto take) {
      paths.for_each_middle<Team>([&](i32 v, Span list, i64 entry) {
        take(v, tile.low || tile.high < w ? within(ids, list, {w - tile.high, w - tile.low}) : list, entry);
      });
    };
    const auto measure = [&](Tile tile) {
      u64 total = 0;
      if (!tile.low && tile.high == w) return threadIdx.x ? 0 : u64(works[w]);
      for_each_middle(tile, [&](i32, Span list, i64) { total += list.length; });
      return total;
    };
    u64 squares = 0;
    table.for_each_tile(w, works[w], measure, [&](Tile tile) {
      for_each_middle(
          tile, [&](i32, Span list, i64) { GroupScan()(ids, list, [&](int, i32 x) { table.add(last - x, 1); }); });
      Team::sync();
      if (credit != kTotal) {
        // A path is in one square for each other path to its x.
        for_each_middle(tile, [&](i32 v, Span list, i64 entry) {
          const u64 through = GroupScan().sum(ids, list, [&](i64 at, i32 x) {
            const u64 others = table.sum_of(last - x) - 1;
            if (credit == kEntries && others) atomicAdd(&cells[at], others);
            return others;
          });
          if (through) atomicAdd(&cells[credit == kEntries ? entry : v], through);
        });
      }
      table.for_each([&](i32 below, u32 ways) {
        if (ways < 2) return;
        const u64 pairs = u64(ways) * (ways - 1) / 2;
        squares += pairs;
        if (credit == kVertices) atomicAdd(&cells[last - below], pairs);
      });
    });
    if (credit == kVertices) add_to_total(cells + w, squares);
    low_half += squares & 0xffffffff, high_half += squares >> 32;
  }
  if (credit == kTotal) add_to_total(cells, low_half), add_to_total(cells + 1, high_half);
}
