// Connected components by union-find. components.py explains the method.
#include "engines/gpu/entries.cuh"
#include "forest.cuh"

// Hangs each vertex from its lowest neighbour, which makes most of the forest without an atomic.
__global__ void start_forest(BLOCK_PARAMETERS, Global<const unsigned char> is_kept, i32 keeps_all,
                             Global<i32> parents) {
  const i64 u = thread_in_grid();
  if (u >= rows) return;
  const i64 first = offsets[u];
  parents[u] = first < offsets[u + 1] && (keeps_all || is_kept[first]) ? smaller<i32>(ids[first], u) : i32(u);
}

__global__ void join_trees(BLOCK_PARAMETERS, Global<const unsigned char> is_kept, i32 keeps_all, Global<i32> parents) {
  for_each_entry(BLOCK_ARGUMENTS, [&](i32 a, i32 b, i64 entry) {
    if (keeps_all || is_kept[entry]) join(parents, a, b);
  });
}

// Points each vertex straight at its root.
__global__ void flatten_forest(Global<i32> parents, i32 vertices) {
  const i64 v = thread_in_grid();
  if (v < vertices) atomicMin(&parents[v], root_of(parents, v));
}

// Each root gets its tree's size, and the lowest position in it. Most vertices are in one tree, so the lanes that
// share the first lane's root take one turn at its cells.
__global__ void measure_trees(Global<const i32> roots, Global<const i32> positions, i32 vertices, Global<i32> sizes,
                              Global<i32> firsts) {
  const i64 v = thread_in_grid();
  const i32 root = v < vertices ? i32(roots[v]) : -1, position = v < vertices ? i32(positions[v]) : 0;
  const bool is_shared = root == from_lane(root, 0);
  const i32 sharing = __popc(__ballot_sync(kAllLanes, is_shared));
  i32 lowest = is_shared ? position : vertices;
  for (int distance = 1; distance < kLanes; distance *= 2)
    lowest = smaller(lowest, __shfl_xor_sync(kAllLanes, lowest, distance));
  if (root < 0 || (is_shared && lane())) return;
  atomicAdd(&sizes[root], is_shared ? sharing : 1), atomicMin(&firsts[root], is_shared ? lowest : position);
}
