// The rows of a block in CSR form, and searches in them.
#include "device.cuh"

constexpr i32 kNoId = 0x7fffffff;  // above every id

struct Rows {
  Global<const i64> offsets;
  Global<const i32> ids;
};

struct Range {
  i64 begin, end;
};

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

// Some consecutive entries of a block. The host refuses rows of 2^kSpanLengthBits entries, so a span
// packs into 64 bits.
struct Span {
  i64 begin;
  u32 length;

  __device__ static Span unpack(u64 bits) {
    return {i64(bits & ~u64(0) >> kSpanLengthBits), u32(bits >> (64 - kSpanLengthBits))};
  }
  __device__ u64 pack() const { return u64(begin) | u64(length) << (64 - kSpanLengthBits); }
  __device__ Span without_first(u32 count) const { return {begin + count, length - count}; }
  __device__ Span part(u32 first, u32 most) const { return {begin + first, smaller(length - first, most)}; }
};

__device__ inline Span row_span(const Rows& rows, i32 row) {
  const Range range = row_range(rows, row);
  return {range.begin, u32(range.end) - u32(range.begin)};
}

// How many ids of a sorted span are below `id`.
__device__ inline u32 count_below(Global<const i32> ids, Span span, i32 id) {
  const Global<const i32> list = ids + span.begin;
  u32 low = 0;
  for (u32 high = span.length; low < high;) {
    const u32 middle = (low + high) / 2;
    if (list[middle] < id) low = middle + 1;
    else high = middle;
  }
  return low;
}
