// The sums of given pairs: looked up among all the wedges of their first vertex, or found by searching two lists.
#include "wedges.cuh"

// A block takes a group, which pairs vertices[g] with others[starts[g]] and so on.
__global__ void __launch_bounds__(kDenseBlockThreads, resident_blocks(kDenseBlockThreads, false))
    look_up_pairs(WEDGE_PARAMETERS, Global<const i32> groups, i64 count, Global<const i32> vertices,
                  Global<const i64> starts, Global<const i32> others, Global<u64> cursor, Global<u64> scratch,
                  Global<double> sums) {
  const Wedges wedges = WEDGE_ARGUMENTS;
  const auto table = DenseSums<u64>::open(scratch, vertex_count);
  for (i64 item; (item = BlockTeam::claim(cursor, 1)) < count;) {
    const i32 group = groups[item], u = vertices[group];
    add_up(table, wedges, u, {-1, 0}, 0);
    for (i64 at = starts[group] + threadIdx.x; at < starts[group + 1]; at += blockDim.x)
      sums[at] = double(table.sum_of(others[at])) * wedges.unit(u);
    __syncthreads();
    drain(table, wedges, u, {-1, 0}, 0, [](i32, u64) {});
  }
}

// A team takes a pair, and searches the longer list for each entry of the shorter.
template <class Team>
__global__ void __launch_bounds__(kDenseBlockThreads, resident_blocks(kDenseBlockThreads, false))
    search_pairs(WEDGE_PARAMETERS, Global<const i64> pairs, i64 count, Global<const i32> firsts,
                 Global<const i32> others, Global<double> sums) {
  __shared__ Shared<u64, kDenseBlockThreads / kLanes> totals;
  const Wedges wedges = WEDGE_ARGUMENTS;
  for (i64 item = Team::in_grid(); item < count; item += threads_in_grid() / Team::size()) {
    const i64 pair = pairs[item];
    const i32 u = firsts[pair], v = others[pair];
    const i64 own = first_offsets[u], other = first_offsets[v];
    const u32 a = u32(first_offsets[u + 1] - own), b = u32(first_offsets[v + 1] - other);
    u64 total = 0;
    for (u32 index = Team::rank(); index < smaller(a, b); index += Team::size()) {
      const i64 entry = (a < b ? own : other) + index,
                found = entry_of(first_ids, a < b ? other : own, larger(a, b), first_ids[entry]);
      if (found >= 0)
        total += term == kOne ? 1
                              : amount_of(term, first_values[a < b ? entry : found],
                                          first_values[a < b ? found : entry], scales[u]);
    }
    total = inclusive_sum(total);
    if (lane() == kLanes - 1) totals[threadIdx.x / kLanes] = total;
    Team::sync();
    if (Team::rank() == 0) {
      total = 0;
      for (int warp = 0; warp < Team::size() / kLanes; ++warp) total += totals[threadIdx.x / kLanes + warp];
      sums[pair] = double(total) * wedges.unit(u);
    }
    Team::sync();
  }
}
