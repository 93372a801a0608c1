// The few names that differ between a GPU and the emulator. On a GPU they are plain pointers and
// empty functions; kernels/emulator gives them bounds checks and counters.

using i32 = int;
using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

#ifndef TRUSTKIT_EMULATOR
template <class T>
using Global = T*;
template <class T, int Size>
using Shared = T[Size];
template <class T>
using SharedSlice = T*;

namespace tally {
__device__ inline void lookup() {}     // this lane starts a probe
__device__ inline void step() {}       // the whole warp has finished a round of probes
__device__ inline void task_done() {}  // the whole warp has finished a work item
__device__ inline void collision(u32) {}
}  // namespace tally
#endif

// Promising only 1,024 resident threads lets the compiler take up to 64 registers. Left to
// itself it aims at 32, and spills.
__device__ constexpr int resident_blocks(int threads) { return 1024 / threads; }

struct Rows {
  Global<const i64> offsets;
  Global<const i32> ids;
};

struct Range {
  i64 begin, end;
};

template <class T>
__device__ inline T smaller(T a, T b) {
  return a < b ? a : b;
}

__device__ inline Range row_range(const Rows& rows, i64 row) {
  const i64 begin = rows.offsets[row];
  const i64 end = rows.offsets[row + 1];
  return {begin, end};
}

// The position of `id` in a sorted range, or -1.
__device__ inline i64 find_sorted(Global<const i32> ids, Range range, i32 id) {
  const Global<const i32> list = ids + range.begin;
  for (u32 low = 0, high = u32(range.end - range.begin); low < high;) {
    const u32 middle = (low + high) / 2;
    const i32 found = list[middle];
    if (found == id) return range.begin + middle;
    if (found < id) low = middle + 1;
    else high = middle;
  }
  return -1;
}
