// Connected components by union-find. components.py explains the method.
#include "engines/gpu/entries.cuh"

// It halves the path on its way. A parent that is read late is still an ancestor, and ancestors have lower ids.
__device__ inline i32 root_of(Global<i32> parents, i32 v) {
  for (i32 parent; (parent = parents[v]) != v;) {
    const i32 above = parents[parent];
    if (above != parent) atomicMin(&parents[v], above);
    v = above;
  }
  return v;
}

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
    if (!keeps_all && !is_kept[entry]) return;
    while ((a = root_of(parents, a)) != (b = root_of(parents, b))) {
      const i32 low = smaller(a, b), high = larger(a, b);
      if ((b = atomicCAS(&parents[high], high, low)) == high) return;
      a = low;
    }
  });
}

// Points each vertex straight at its root.
__global__ void flatten_forest(Global<i32> parents, i32 vertices) {
  const i64 v = thread_in_grid();
  if (v < vertices) atomicMin(&parents[v], root_of(parents, v));
}
