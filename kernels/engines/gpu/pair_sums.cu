// The sums of given pairs: looked up among all the wedges of their first vertex, or found by searching two lists.
#include "wedges.cuh"

// A block takes a row, which is a group that pairs vertices[g] with others[starts[g]] and so on. `sums` start as 0.
template <class Table>
__global__ void __launch_bounds__(Table::kThreads, Table::kBlocks)
    look_up_pairs(WEDGE_PARAMETERS, Global<const i32> vertices, Global<const i64> starts, Global<const i32> others,
                  Global<double> sums, CLASS_PARAMETERS(Table)) {
  const Wedges wedges = WEDGE_ARGUMENTS;
  Table table = Table::open(scratch, tile_words);
  for (i64 item; (item = BlockTeam::claim(cursor, 1)) < count;) {
    const i32 group = rows[item], u = vertices[group];
    WedgesOf<Table>(wedges, u, {-1, 0}).add_up(table, works[group], [&](Tile tile) {
      for (i64 at = starts[group] + threadIdx.x; at < starts[group + 1]; at += blockDim.x)
        if (const i32 v = others[at]; tile.has(v)) sums[at] = double(table.sum_of(v)) * wedges.unit(u);
    });
  }
}

// Calls visit(entry of u-w, entry of v-w) for this thread's share of the common neighbours. It searches the longer list
// for each entry of the shorter.
template <class Team, class Visit>
__device__ inline void for_each_common(const Wedges& wedges, i32 u, i32 v, Visit visit) {
  const i64 own = wedges.first_offsets[u], other = wedges.first_offsets[v];
  const u32 a = u32(wedges.first_offsets[u + 1] - own), b = u32(wedges.first_offsets[v + 1] - other);
  for (u32 index = Team::rank(); index < smaller(a, b); index += Team::size()) {
    const i64 entry = (a < b ? own : other) + index,
              found = entry_of(wedges.first_ids, a < b ? other : own, larger(a, b), wedges.first_ids[entry]);
    if (found >= 0) visit(a < b ? entry : found, a < b ? found : entry);
  }
}

template <class Team, class Sum>
__device__ inline double sum_of_pair(const Wedges& wedges, i32 u, i32 v) {
  if constexpr (Cell<Sum>::kIsWide) {
    const auto for_each_term = [&](auto take) {
      for_each_common<Team>(wedges, u, v, [&](i64 own, i64 other) {
        take(weighted_term(wedges.term, wedges.first_values[own], wedges.first_values[other]));
      });
    };
    WideSum sum{}, own{};
    for_each_term([&](double term) { sum.widen(WideSum::exponent_of(term)); });
    sum.high = over_team<Team>(sum.high, [](u64 a, u64 b) { return larger(a, b); });
    for_each_term([&](double term) { own.add(WideSum::amount(term, sum.high)); });
    // The low words are added in halves, so that no carry is lost.
    const u64 middle = team_total<Team>(own.low >> 32);
    sum.add({team_total<Team>(own.high), team_total<Team>(own.low & 0xffffffff)}),
        sum.add({middle >> 32, middle << 32});
    return sum.value();
  } else {
    u64 sum = 0;
    for_each_common<Team>(wedges, u, v, [&](i64 own, i64) { sum += wedges.amount(u, own); });
    return double(team_total<Team>(sum)) * wedges.unit(u);
  }
}

// A team takes a pair.
template <class Team, class Sum>
__global__ void __launch_bounds__(kHashedBlockThreads, resident_blocks(kHashedBlockThreads, false))
    search_pairs(WEDGE_PARAMETERS, Global<const i64> pairs, i64 count, Global<const i32> firsts,
                 Global<const i32> others, Global<double> sums) {
  const Wedges wedges = WEDGE_ARGUMENTS;
  for (i64 item = Team::in_grid(); item < count; item += threads_in_grid() / Team::size()) {
    const i64 pair = pairs[item];
    const double sum = sum_of_pair<Team, Sum>(wedges, firsts[pair], others[pair]);
    if (Team::rank() == 0) sums[pair] = sum;
  }
}
