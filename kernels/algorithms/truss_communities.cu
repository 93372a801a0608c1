// Joins the edges that share a triangle. truss_communities.py explains the method.
#include "engines/gpu/warp.cuh"
#include "forest.cuh"

// A group of lanes takes an entry u->v, and looks for each id of the shorter of those two lists in the longer.
__global__ void join_by_triangles(Global<const i64> offsets, Global<const i32> ids, Global<const i32> owners,
                                  i32 entries, Global<i32> parents) {
  const i64 entry = thread_in_grid() / kGroupLanes;
  if (entry >= entries) return;
  const Range own = row_range({offsets, ids}, owners[entry]), other = row_range({offsets, ids}, ids[entry]);
  const bool is_own_shorter = own.end - own.begin < other.end - other.begin;
  const Range shorter = is_own_shorter ? own : other, longer = is_own_shorter ? other : own;
  i32 root = i32(entry);
  for (i64 at = shorter.begin + threadIdx.x % kGroupLanes; at < shorter.end; at += kGroupLanes)
    if (const i64 found = find_sorted(ids, longer, ids[at]); found >= 0)
      root = join(parents, join(parents, root, i32(at)), i32(found));
}

// Points each entry straight at its root.
__global__ void flatten_communities(Global<i32> parents, i32 entries) {
  const i64 entry = thread_in_grid();
  if (entry < entries) atomicMin(&parents[entry], root_of(parents, entry));
}
