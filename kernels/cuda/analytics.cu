// Kernels for finding entries and for truss peeling. Both need sorted rows.
#include "warp.cuh"

// Each pair's entry in the block, or -1.
__global__ void locate(Global<const i64> offsets, Global<const i32> ids, Global<const i32> pair_rows,
                       Global<const i32> pair_ids, i64 count, Global<i64> entries) {
  if (const i64 k = thread_in_grid(); k < count)
    entries[k] = find_sorted(ids, row_range({offsets, ids}, pair_rows[k]), pair_ids[k]);
}

// One round of peeling, a warp for each leaving edge. Every triangle that the round breaks lowers
// the support of its surviving edges once: of two leaving edges, the lower-numbered one does it.
// Edges that reach the level are appended to `fallen`, and no support ends below the level.
__global__ void peel_round(Global<const i64> offsets, Global<const i32> neighbours, Global<const i32> link_edges,
                           Global<const i32> sources, Global<const i32> targets, Global<const i32> states,
                           Global<const i32> leaving, i64 count, i32 level, Global<i32> support, Global<i32> fallen,
                           Global<u64> fallen_count) {
  const Rows links{offsets, neighbours};
  const auto weaken = [&](i32 edge) {
    const i32 before = atomicAdd(&support[edge], -1);
    if (before == level + 1) fallen[atomicAdd(&fallen_count[0], u64(1))] = edge;
    if (before <= level) atomicAdd(&support[edge], 1);
  };
  for (i64 item = warp_in_grid(); item < count; item += warps_in_grid()) {
    const i32 edge = leaving[item];
    const Range a = row_range(links, sources[edge]), b = row_range(links, targets[edge]);
    const bool a_is_shorter = a.end - a.begin < b.end - b.begin;
    const Range shorter = a_is_shorter ? a : b, longer = a_is_shorter ? b : a;
    for (i64 link = shorter.begin + lane(); link < shorter.end; link += kLanes) {
      const i32 second = link_edges[link], second_state = states[second];
      const i64 match = second_state == kEdgeGone ? -1 : find_sorted(neighbours, longer, neighbours[link]);
      if (match < 0) continue;
      const i32 third = link_edges[match], third_state = states[third];
      if (third_state == kEdgeGone) continue;
      if (second_state == kEdgeAlive && (third_state == kEdgeAlive || edge < third)) weaken(second);
      if (third_state == kEdgeAlive && (second_state == kEdgeAlive || edge < second)) weaken(third);
    }
  }
}
