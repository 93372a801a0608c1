// Each vertex's number of wedges, and its neighbour with the longest list, if that is longer than its own.
#include "entries.cuh"

// `longest` starts as all ones, and takes the complement of a list's length and its owner.
__global__ void measure_wedges(BLOCK_PARAMETERS, Global<const i64> second_offsets, Global<u64> work,
                               Global<u64> longest) {
  for_each_entry(BLOCK_ARGUMENTS, [&](i32 u, i32 w, i64) {
    const u64 length = second_offsets[w + 1] - second_offsets[w];
    atomicAdd(&work[u], length);
    if (length > u64(offsets[u + 1] - offsets[u])) atomicMin(&longest[u], ~(length << 32 | w));
  });
}
