// Union-find for many threads at once. components.py explains the method.
#include "engines/gpu/device.cuh"

// It halves the path on its way. A parent that is read late is still an ancestor, and ancestors have lower ids.
__device__ inline i32 root_of(Global<i32> parents, i32 v) {
  for (i32 parent; (parent = parents[v]) != v;) {
    const i32 above = parents[parent];
    if (above != parent) atomicMin(&parents[v], above);
    v = above;
  }
  return v;
}

// Joins two trees, and returns a vertex that is, or lately was, their root.
__device__ inline i32 join(Global<i32> parents, i32 a, i32 b) {
  while ((a = root_of(parents, a)) != (b = root_of(parents, b))) {
    const i32 low = smaller(a, b), high = larger(a, b);
    if ((b = atomicCAS(&parents[high], high, low)) == high) return low;
    a = low;
  }
  return a;
}
