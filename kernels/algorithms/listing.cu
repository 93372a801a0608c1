// Lists the triangles of a window of a task's walk. A wedge is an entry u->v with an entry u->w of the table, where w
// is below v. Wedges are numbered in order of (u, v, w), and each warp takes a tile of them. So warps have equal work
// however long the rows are, and the triangles come out in order without a sort.
#include "engines/gpu/entries.cuh"

constexpr int kTileRounds = kWedgesPerTile / kLanes;

// `ids` are the walk's. If that is also the table, an entry's wedges are with the entries before it.
#define WINDOW_PARAMETERS                                                                                      \
  Global<const i32> ids, i64 first, i32 entries, Global<const i64> table_offsets, Global<const i32> table_ids, \
      i32 walks_table

// Gives each entry its row and its number of wedges. A 0 comes before those numbers, since the host adds them up.
__global__ void count_entry_wedges(WINDOW_PARAMETERS, Global<const i64> offsets, i32 rows, i32 diagonal,
                                   Global<i32> owners, Global<i64> wedges) {
  const i64 at = thread_in_grid();
  if (!at) wedges[0] = 0;
  if (at >= entries) return;
  const i32 u = owner_of(offsets, 0, rows - 1, first + at);
  owners[at] = u;
  wedges[at + 1] = walks_table ? first + at - offsets[u]
                               : count_below(table_ids, row_span({table_offsets}, u), ids[first + at] + diagonal);
}

struct Wedge {
  i32 entry, v, w;
};

// It is a warp's tile. `before` has the number of wedges before each of the window's entries.
struct Tile {
  Global<const i32> window, owners;
  Global<const i64> before;
  Rows table;
  bool walks_table;
  i64 first_wedge;
  i32 start;  // Lane k has the entry at which round k starts, which leaves each wedge a short search.

  __device__ Tile(WINDOW_PARAMETERS, Global<const i32> owners, Global<const i64> before, i64 wedges)
      : window(ids + first),
        owners(owners),
        before(before),
        table{table_offsets, table_ids},
        walks_table(walks_table),
        first_wedge(warp_in_grid() * kWedgesPerTile) {
    start = owner_of(before, 0, entries - 1, smaller(first_wedge + smaller(lane(), kTileRounds) * kLanes, wedges - 1));
  }

  __device__ i64 number(int round) const { return first_wedge + round * kLanes + lane(); }

  // The whole warp calls this. It calls visit(wedge) on the lanes that want theirs.
  template <class Visit>
  __device__ void at(int round, bool wants, Visit visit) const {
    const i32 low = from_lane(start, round), high = from_lane(start, round + 1);
    if (!wants) return;
    const i32 entry = owner_of(before, low, high, number(round));
    const i32 w = walks_table ? window[entry - (before[entry + 1] - number(round))]
                              : table.ids[table.offsets[owners[entry]] + number(round) - before[entry]];
    visit(Wedge{entry, window[entry], w});
  }
};

// Sets a bit for each wedge that closes, and counts each tile's. A 0 comes before those counts too.
__global__ void close_wedges(WINDOW_PARAMETERS, Global<const i32> owners, Global<const i64> before, i64 wedges,
                             Global<u32> closed, Global<const i64> scan_offsets, Global<const i32> scan_ids,
                             Global<i64> counts) {
  if (!thread_in_grid()) counts[0] = 0;
  if (warp_in_grid() * kWedgesPerTile >= wedges) return;
  const Tile tile(ids, first, entries, table_offsets, table_ids, walks_table, owners, before, wedges);
  u32 own = 0, count = 0;
  for (int round = 0; round < kTileRounds; ++round) {
    bool closes = false;
    tile.at(round, tile.number(round) < wedges,
            [&](Wedge wedge) { closes = find_sorted(scan_ids, row_range({scan_offsets}, wedge.v), wedge.w) >= 0; });
    const u32 bits = __ballot_sync(kAllLanes, closes);
    own = lane() == round ? bits : own, count += __popc(bits);
  }
  if (lane() < kTileRounds) closed[warp_in_grid() * kTileRounds + lane()] = own;
  if (!lane()) counts[warp_in_grid() + 1] = count;
}

// Writes the keys of each triangle's vertices, ascending. `places` has the number of triangles before each tile.
template <class Key>
__global__ void write_triangles(WINDOW_PARAMETERS, Global<const i32> owners, Global<const i64> before, i64 wedges,
                                Global<const u32> closed, Global<const i64> places, Global<const Key> u_keys,
                                Global<const Key> v_keys, Global<const Key> w_keys, Global<Key> lowest,
                                Global<Key> middle, Global<Key> highest) {
  if (warp_in_grid() * kWedgesPerTile >= wedges) return;
  i64 place = places[warp_in_grid()];
  if (place == places[warp_in_grid() + 1]) return;
  const Tile tile(ids, first, entries, table_offsets, table_ids, walks_table, owners, before, wedges);
  for (int round = 0; round < kTileRounds; ++round) {
    const u32 bits = closed[warp_in_grid() * kTileRounds + round];
    tile.at(round, bits >> lane() & 1, [&](Wedge wedge) {
      const Key a = u_keys[owners[wedge.entry]], b = v_keys[wedge.v], c = w_keys[wedge.w];
      const Key low = smaller(a, b), high = larger(a, b);
      const i64 at = place + __popc(bits & lanes_below(lane()));
      lowest[at] = smaller(low, c), middle[at] = larger(low, smaller(high, c)), highest[at] = larger(high, c);
    });
    place += __popc(bits);
  }
}
