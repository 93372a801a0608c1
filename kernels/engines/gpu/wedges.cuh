// The second primitive: a team adds up the lists of one vertex's neighbours, in a table that suits their length.
// trustkit/engines/wedges.py describes the arrays.
#include "wedge_tables.cuh"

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

  __device__ double unit(i32 u) const { return term == kOne || term >= kSmallerValue ? 1 : 1 / double(scales[u]); }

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

// Some of one neighbour's list. `value` is what each of its wedges adds, or for a weighted term the bits of u's value.
struct WedgeList {
  Span span;
  u64 value;
};

// Calls visit(v, amount) for each wedge on the lists, of which each lane has one. Every warp is given the same lists,
// and takes its share of each, so that one long list occupies the whole team.
template <class Team, class Sum, class Visit>
__device__ inline void share_lists(const Wedges& wedges, WedgeList list, u32 rank, Visit visit) {
  const auto value_of = [&](int owner) { return sizeof(Sum) == 8 ? from_lane(list.value, owner) : 1; };
  const auto visit_entry = [&](i64 at, u64 value) {
    if constexpr (Cell<Sum>::kIsWide) {
      // Values are not negative, so their bits are in their order. Most cards compare those many times faster.
      const double other = wedges.second_values[at];
      visit(i32(wedges.second_ids[at]), wedges.term == kProductOfValues
                                            ? __longlong_as_double(value) * other
                                            : __longlong_as_double(smaller<i64>(value, __double_as_longlong(other))));
    } else {
      if (sizeof(Sum) == 8 && wedges.term == kPartOfFirstValue) value = part_of(value, wedges.second_values[at]);
      visit(i32(wedges.second_ids[at]), Sum(value));
    }
  };
  // The rounds that one list fills by itself need no search for their owner.
  const u32 whole = list.span.length - list.span.length % Team::size();
  for (u32 waiting = __ballot_sync(kAllLanes, whole != 0); waiting; waiting &= waiting - 1) {
    const int owner = __ffs(waiting) - 1;
    const i64 start = from_lane(list.span.begin, owner);
    const u64 value = value_of(owner);
    for (u32 index = rank, stop = from_lane(whole, owner); index < stop; index += Team::size())
      visit_entry(start + index, value);
  }
  const u32 ends = inclusive_sum(list.span.length - whole), total = from_lane(ends, kLanes - 1);
  const i64 origin = list.span.begin + list.span.length - ends;
  for (u32 index = rank; index - lane() < total; index += Team::size()) {
    int owner = 0;
    for (int step = kLanes / 2; step; step /= 2)
      if (from_lane(ends, owner + step - 1) <= index) owner += step;
    const i64 at = from_lane(origin, owner) + index;
    if (const u64 value = value_of(owner); index < total) visit_entry(at, value);
  }
}

// The lists of one vertex's neighbours.
template <class Table>
struct WedgesOf {
  using Team = typename Table::Team;
  using Sum = typename Table::Sum;

  const Wedges& wedges;
  i32 u;
  Cut cut;
  Span own;

  __device__ WedgesOf(const Wedges& wedges, i32 u, Cut cut)
      : wedges(wedges), u(u), cut(cut), own(row_span({wedges.first_offsets, wedges.first_ids}, u)) {}

  // Calls use(tile) for each tile, once the table has its sums.
  template <class Use>
  __device__ void add_up(Table& table, i64 work, Use use) const {
    const auto measure = [&](auto tile) {
      u64 total = 0;
      for (u32 first = 0; first < own.length; first += Team::size()) total += stage(first, tile);
      return total;
    };
    table.for_each_tile(wedges.vertices, work, measure, [&](Tile tile) {
      if constexpr (Cell<Sum>::kIsWide)
        for_each(tile, [&](i32 v, double term) { Cell<Sum>::widen(table.sums, table.place_of(v), term); });
      for_each(tile, [&](i32 v, Sum amount) { table.add(v, amount); });
      use(tile);
    });
  }

 private:
  struct Stage {
    SharedSlice<i64> begins;
    SharedSlice<u32> lengths;
    SharedSlice<u64> values;
  };

  __device__ static Stage staged() {
    __shared__ Shared<i64, kTiledThreads> begins;
    __shared__ Shared<u32, kTiledThreads> lengths;
    __shared__ Shared<u64, sizeof(Sum) == 8 ? kTiledThreads : 1> values;
    return {begins + 0, lengths + 0, values + 0};
  }

  __device__ WedgeList list_at(u32 at) const {
    if (at >= own.length) return {};
    const i32 w = wedges.first_ids[own.begin + at];
    WedgeList list{row_span({wedges.second_offsets, wedges.second_ids}, w), 1};
    if (w == cut.vertex) list.span.length = cut.length;
    if constexpr (Cell<Sum>::kIsWide) list.value = __double_as_longlong(wedges.first_values[own.begin + at]);
    else if constexpr (sizeof(Sum) == 8) list.value = wedges.amount(u, own.begin + at);
    return list;
  }

  // Each thread finds the tile's part of one list, for all to share. It returns that part's length.
  __device__ u32 stage(u32 first, Tile tile) const {
    auto [span, value] = list_at(first + threadIdx.x);
    if (tile.low || tile.high < wedges.vertices) span = within(wedges.second_ids, span, tile);
    const Stage stage = staged();
    stage.begins[threadIdx.x] = span.begin, stage.lengths[threadIdx.x] = span.length;
    if (sizeof(Sum) == 8) stage.values[threadIdx.x] = value;
    return span.length;
  }

  template <class Visit>
  __device__ void for_each(Tile tile, Visit visit) const {
    for (u32 first = 0; first < own.length; first += kLanes) {
      const u32 turn = first % Table::kThreads, at = turn + lane();
      if constexpr (Table::kIsTiled) {
        // The lists are still staged from when the tile was measured, unless there are too many.
        if (!turn && own.length > Table::kThreads) Team::sync(), stage(first, tile), Team::sync();
        const Stage stage = staged();
        const WedgeList list{{stage.begins[at], stage.lengths[at]}, sizeof(Sum) == 8 ? u64(stage.values[at]) : 1};
        // Short lists fill only the first warps, so the warps take turns at being those.
        share_lists<Team, Sum>(wedges, list, (threadIdx.x + turn) % Table::kThreads, visit);
      } else {
        share_lists<Team, Sum>(wedges, list_at(first + lane()), Team::rank(), visit);
      }
    }
    Team::sync();
  }
};
