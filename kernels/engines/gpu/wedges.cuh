// The second primitive: a team adds up the lists of one vertex's neighbours, in a table that suits their length.
// trustkit/engines/wedges.py describes the arrays.
#include "team.cuh"
#include "wedge_cells.cuh"

#define WEDGE_PARAMETERS                                                                                   \
  Global<const i64> first_offsets, Global<const i32> first_ids, Global<const i64> second_offsets,          \
      Global<const i32> second_ids, Global<const double> first_values, Global<const double> second_values, \
      Global<const double> scales, i32 term, i32 vertex_count
#define WEDGE_ARGUMENTS                                                                                           \
  Wedges {                                                                                                        \
    first_offsets, first_ids, second_offsets, second_ids, first_values, second_values, scales, term, vertex_count \
  }

struct Wedges {
  Global<const i64> first_offsets;
  Global<const i32> first_ids;
  Global<const i64> second_offsets;
  Global<const i32> second_ids;
  Global<const double> first_values, second_values, scales;
  i32 term, vertices;

  __device__ double unit(i32 u) const { return term == kFirstValue ? 1 / double(scales[u]) : 1; }

  // What each wedge through this entry adds for u, unless the term is weighted.
  __device__ u64 amount(i32 u, i64 entry) const {
    return term == kOne ? 1 : amount_of(term, first_values[entry], scales[u]);
  }
};

// Of the list of this one neighbour, only the start is added up.
struct Cut {
  i32 vertex;
  u32 length;
};

// Returns the entry of an id in a sorted stretch, or -1.
__device__ inline i64 entry_of(Global<const i32> ids, i64 start, u32 length, i32 id) {
  if (!length) return -1;
  for (; length > 1; length -= length / 2) start += ids[start + length / 2] <= id ? length / 2 : 0;
  return ids[start] == id ? start : -1;
}

// Calls visit(active, v, amount) for each wedge of u, on whole warps.
// Every warp looks at the same 32 lists and takes its share of each, so that one long list occupies the whole team.
template <class Team, class Sum, class Visit>
__device__ inline void for_each_wedge(const Wedges& wedges, i32 u, Cut cut, Visit visit) {
  constexpr bool kHasValues = sizeof(Sum) == 8;
  const double scale = kHasValues && wedges.term == kFirstValue ? double(wedges.scales[u]) : 0;
  const auto visit_entry = [&](bool active, i64 at, double value) {
    const i32 v = active ? i32(wedges.second_ids[at]) : 0;
    if constexpr (Cell<Sum>::kIsWide)
      visit(active, v, weighted_term(wedges.term, value, active ? double(wedges.second_values[at]) : 0));
    else visit(active, v, Sum(kHasValues ? amount_of(wedges.term, value, scale) : 1));
  };
  const u32 warp_start = Team::rank() - lane();
  for (i64 entry = wedges.first_offsets[u] + lane(), end = wedges.first_offsets[u + 1]; entry - lane() < end;
       entry += kLanes) {
    i64 start = 0;
    u32 length = 0;
    double value = 0;
    if (entry < end) {
      const i32 w = wedges.first_ids[entry];
      start = wedges.second_offsets[w], length = u32(wedges.second_offsets[w + 1] - start);
      if (w == cut.vertex) length = cut.length;
      if (kHasValues && wedges.term != kOne) value = wedges.first_values[entry];
    }
    // The rounds that one list fills by itself need no search for their owner.
    const u32 whole = length - length % Team::size();
    for (u32 waiting = __ballot_sync(kAllLanes, whole != 0); waiting; waiting &= waiting - 1) {
      const int owner = __ffs(waiting) - 1;
      const i64 own_start = from_lane(start, owner);
      const double own_value = kHasValues ? from_lane(value, owner) : 0;
      for (u32 index = Team::rank(), stop = from_lane(whole, owner); index < stop; index += Team::size())
        visit_entry(true, own_start + index, own_value);
    }
    const u32 ends = inclusive_sum(length - whole), total = from_lane(ends, kLanes - 1);
    const i64 origin = start + length - ends;
    for (u32 round = warp_start; round < total; round += Team::size()) {
      const u32 index = round + lane();
      int owner = 0;
      for (int step = kLanes / 2; step; step /= 2)
        if (from_lane(ends, owner + step - 1) <= index) owner += step;
      visit_entry(index < total, from_lane(origin, owner) + index, kHasValues ? from_lane(value, owner) : 0);
    }
  }
}

// A hash table in shared memory, of which a vertex uses only as much as its wedges need.
template <class TeamType, class SumType, int Slots, int Teams>
struct HashedSums {
  using Team = TeamType;
  using Sum = SumType;
  using Word = typename Cell<Sum>::Word;
  static constexpr int kThreads = Teams > 1 ? Teams * kLanes : kHashedBlockThreads;

  SharedSlice<i32> ids;
  SharedSlice<Word> sums;
  int bits;

  __device__ static HashedSums open(Global<Word>, i32) {
    constexpr int kWords = Slots * Cell<Sum>::kWords;
    __shared__ Shared<i32, Slots * Teams> all_ids;
    __shared__ Shared<Word, kWords * Teams> all_sums;
    const HashedSums table{all_ids + Slots * Team::in_block(), all_sums + kWords * Team::in_block(), 0};
    for (int slot = Team::rank(); slot < Slots; slot += Team::size())
      table.ids[slot] = -1, Cell<Sum>::clear(table.sums, slot);
    Team::sync();
    return table;
  }

  __device__ u32 slot_of(i32 v) const { return u32(v) * 0x9e3779b1u >> (32 - bits); }

  // Returns the slot that has this vertex, or else an empty one.
  __device__ u32 find(i32 v) const {
    u32 slot = slot_of(v);
    while (ids[slot] != v && ids[slot] != -1) slot = (slot + 1) & ((1u << bits) - 1);
    return slot;
  }

  __device__ Sum sum_of(i32 v) const { return Cell<Sum>::read(sums, find(v)); }

  __device__ void forget(i32 v) const {
    if (const u32 slot = find(v); ids[slot] == v) Cell<Sum>::clear(sums, slot);
  }

  __device__ void size_for(i64 work) {
    bits = 32 - __clz(larger<u32>(smaller<i64>(work + work / 2 + 1, Slots), Team::size()) - 1);
  }

  // Calls change(words, place) with this vertex's cell, which it makes if need be.
  template <class Change>
  __device__ void at_cell(i32 v, Change change) const {
    u32 slot = slot_of(v);
    for (i32 held; (held = atomicCAS(&ids[slot], -1, v)) != -1 && held != v;) slot = (slot + 1) & ((1u << bits) - 1);
    change(sums, slot);
  }

  __device__ void add(i32 v, Sum amount) const {
    at_cell(v, [&](auto words, i32 at) { Cell<Sum>::add(words, at, amount); });
  }

  // Calls visit(v, sum) for the sums that are cheap to look at, each once, and perhaps with sums of 0.
  template <class Visit>
  __device__ void peek(Visit visit) const {
    for (int slot = Team::rank(); slot < 1 << bits; slot += Team::size())
      visit(i32(ids[slot]), Cell<Sum>::read(sums, slot));
  }

  // Calls visit(v, sum) on whole warps, with a sum other than 0 once for each vertex reached, and empties the table.
  template <class Walk, class Visit>
  __device__ void drain(i32, i64, Walk, Visit visit) const {
    for (int slot = Team::rank(); slot < 1 << bits; slot += Team::size()) {
      const i32 v = ids[slot];
      const Sum sum = Cell<Sum>::read(sums, slot);
      ids[slot] = -1, Cell<Sum>::clear(sums, slot);
      visit(v, sum);
    }
    Team::sync();
  }
};

// A cell for each vertex. The last ids are the hubs, where the order is by degree, and most wedges end at those. Their
// cells are in shared memory. The others are in the block's own stretch of global memory, which starts and ends as
// zeros.
template <class SumType>
struct DenseSums {
  using Team = BlockTeam;
  using Sum = SumType;
  using Word = typename Cell<Sum>::Word;
  static constexpr int kThreads = kDenseBlockThreads, kWords = Cell<Sum>::kWords;
  static constexpr int kNear = kNearCells * 4 / (kWords * sizeof(Word));

  Global<Word> far;
  SharedSlice<Word> near;
  i32 first_near, vertices;

  __device__ static DenseSums open(Global<Word> scratch, i32 vertices) {
    __shared__ Shared<Word, kNear * kWords> cells;
    for (int at = Team::rank(); at < kNear * kWords; at += Team::size()) cells[at] = 0;
    Team::sync();
    return {scratch + i64(blockIdx.x) * vertices * kWords, cells + 0, larger(vertices - kNear, 0), vertices};
  }

  __device__ Sum sum_of(i32 v) const {
    return v < first_near ? Cell<Sum>::read(far, v) : Cell<Sum>::read(near, v - first_near);
  }

  // Calls change(words, place) with this vertex's cell.
  template <class Change>
  __device__ void at_cell(i32 v, Change change) const {
    if (v < first_near) change(far, v);
    else change(near, v - first_near);
  }

  __device__ void forget(i32 v) const {
    at_cell(v, [](auto words, i32 at) { Cell<Sum>::clear(words, at); });
  }

  __device__ void size_for(i64) const {}

  __device__ void add(i32 v, Sum amount) const {
    at_cell(v, [&](auto words, i32 at) { Cell<Sum>::add(words, at, amount); });
  }

  template <class Visit>
  __device__ void peek(Visit visit) const {
    for (i32 v = first_near + Team::rank(); v < vertices; v += Team::size())
      visit(v, Cell<Sum>::read(near, v - first_near));
  }

  // No vertex below `first` was reached. The far cells are swept too if there are many wedges. Otherwise they are found
  // by walk(reach), which calls reach(active, v) on whole warps for each wedge again.
  template <class Walk, class Visit>
  __device__ void drain(i32 first, i64 work, Walk walk, Visit visit) const {
    const i32 lowest = kSweptCellsPerWedge * work < first_near - first ? first_near : first;
    for (u32 v = lowest + Team::rank(); v - lane() < u32(vertices); v += Team::size()) {
      const Sum sum = v < u32(vertices) ? sum_of(v) : Sum(0);
      if (sum) forget(v);
      visit(v, sum);
    }
    if (lowest > first)
      walk([&](bool active, i32 v) { visit(v, active && v < first_near ? Cell<Sum>::take(far, v) : Sum(0)); });
    Team::sync();
  }
};

template <class Table>
__device__ inline void add_up(Table& table, const Wedges& wedges, i32 u, Cut cut, i64 work) {
  using Sum = typename Table::Sum;
  table.size_for(work);
  if constexpr (Cell<Sum>::kIsWide) {
    for_each_wedge<typename Table::Team, Sum>(wedges, u, cut, [&](bool active, i32 v, double term) {
      if (active) table.at_cell(v, [&](auto words, i32 at) { Cell<Sum>::widen(words, at, term); });
    });
    Table::Team::sync();
  }
  for_each_wedge<typename Table::Team, Sum>(wedges, u, cut, [&](bool active, i32 v, auto amount) {
    if (active) table.add(v, amount);
  });
  Table::Team::sync();
}

// Calls visit(v, sum) as the table's own drain does, after add_up.
template <class Table, class Visit>
__device__ inline void drain(const Table& table, const Wedges& wedges, i32 u, Cut cut, i64 work, Visit visit) {
  const auto walk = [&](auto reach) {
    for_each_wedge<typename Table::Team, u32>(wedges, u, cut, [&](bool active, i32 v, u32) { reach(active, v); });
  };
  table.drain(0, work, walk, visit);
}

// These are the three classes of vertices, by their work. A wider sum leaves room for fewer in a block.
template <class Sum>
using FewWedges = HashedSums<WarpTeam, Sum, kWarpSlots, kHashedWarps>;
template <class Sum>
using SomeWedges = HashedSums<BlockTeam, Sum, kBlockSlots * 4 / sizeof(Sum) / Cell<Sum>::kWords, 1>;
template <class Sum>
using ManyWedges = DenseSums<Sum>;
