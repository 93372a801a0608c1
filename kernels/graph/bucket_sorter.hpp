#pragma once

#include "runs.hpp"

namespace trustkit {

constexpr u32 kTurned = 1u << 31;  // In a key's id, this says that the row ran from the lower rank to the higher.

// Sorts one bucket of (row << 32 | id) keys and drops the repeats.
class alignas(64) BucketSorter {
 public:
  u64* keys(i64 count) { return keys_.at_least(count); }
  double* values(i64 count) { return values_.at_least(count); }

  // Writes the ids to `ids`, and each row's length to `lengths`.
  i64 sort(i64 count, i64 first_row, i64 rows, int id_bits, i32* ids, i64* lengths) {
    count_rows(count, first_row, rows);
    const bool short_rows = count <= kShortRow * rows || count < kFewKeys;
    u64 *from = keys_.data(), *to = spare_.at_least(short_rows ? 0 : count);
    if (!short_rows) sort_by_id(from, to, count, id_bits);
    for (i64 k = 0; k < count; ++k) ids[starts_[(from[k] >> 32) - first_row]++] = static_cast<i32>(from[k]);

    i64 kept = 0;
    for (i64 row = 0, begin = 0; row < rows; begin = starts_[row++]) {
      const i64 end = starts_[row], before = kept;
      if (short_rows) sort_row(ids + begin, ids + end);
      i32 previous = -1;
      for (i64 k = begin; k < end; ++k) {
        const i32 id = ids[k];
        ids[kept] = id;
        kept += id != previous;
        previous = id;
      }
      lengths[row] = kept - before;
    }
    return kept;
  }

  // Does the same, and calls merge(entry, is_first, is_turned, place in the bucket) for each key, in a stable order.
  template <class Merge>
  i64 sort_and_merge(i64 count, i64 first_row, i64 rows, int id_bits, i32* ids, i64* lengths, Merge merge) {
    count_rows(count, first_row, rows);
    u64 *from = keys_.data(), *to = spare_.at_least(count);
    u32* const own_rows = rows_.at_least(count);
    for (i64 k = 0; k < count; ++k)
      own_rows[k] = u32((from[k] >> 32) - first_row), from[k] = u64(k) << 32 | u32(from[k]);
    sort_by_id(from, to, count, id_bits);
    for (i64 k = 0; k < count; ++k) to[starts_[own_rows[from[k] >> 32]]++] = from[k];

    i64 kept = 0;
    for (i64 row = 0, k = 0; row < rows; ++row) {
      const i64 before = kept;
      for (i32 previous = -1; k < starts_[row]; ++k) {
        const i32 id = u32(to[k]) & ~kTurned;
        const bool is_first = id != std::exchange(previous, id);
        ids[(kept += is_first) - 1] = id;
        merge(kept - 1, is_first, bool(to[k] & kTurned), to[k] >> 32);
      }
      lengths[row] = kept - before;
    }
    return kept;
  }

 private:
  void count_rows(i64 count, i64 first_row, i64 rows) {
    const u64* keys = keys_.data();
    starts_.assign(rows + 1, 0);
    for (i64 k = 0; k < count; ++k) ++starts_[(keys[k] >> 32) - first_row + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  static void sort_row(i32* begin, i32* end) {
    if (end - begin > 8) return std::sort(begin, end);
    for (i32* next = begin + 1; next < end; ++next) {
      i32 carried = *next;  // insertion by min and max, which has no branch to mispredict
      for (i32* at = begin; at < next; ++at) carried = std::max(carried, std::exchange(*at, std::min(*at, carried)));
      *next = carried;
    }
  }

  void sort_by_id(u64*& from, u64*& to, i64 count, int id_bits) {
    const int passes = (id_bits + kDigitBits - 1) / kDigitBits;
    for (int pass = 0; pass < passes; ++pass, std::swap(from, to)) {
      const int width = (id_bits + passes - 1) / passes, shift = pass * width;
      const u32 mask = (1u << width) - 1;
      const u64* source = from;
      u64* target = to;
      i64 next[1 << kDigitBits];
      std::fill_n(next, mask + 1, 0);
      for (i64 k = 0; k < count; ++k) ++next[(u32(source[k]) & ~kTurned) >> shift & mask];
      std::exclusive_scan(next, next + mask + 1, next, i64{0});
      for (i64 k = 0; k < count; ++k) target[next[(u32(source[k]) & ~kTurned) >> shift & mask]++] = source[k];
    }
  }

  std::vector<i64> starts_;
  Buffer<u64> keys_, spare_;
  Buffer<u32> rows_;
  Buffer<double> values_;
};

}  // namespace trustkit
