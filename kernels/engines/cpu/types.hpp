// The plain data that every CPU kernel shares.
#pragma once

#include <algorithm>
#include <cstdint>

namespace trustkit {

using i32 = std::int32_t;
using i64 = std::int64_t;
using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;

// A sparse block in CSR form. Each row is sorted and free of repeats.
struct Block {
  const i64* offsets;
  const i32* ids;
  i64 rows;

  const i32* begin(i64 row) const { return ids + offsets[row]; }
  const i32* end(i64 row) const { return ids + offsets[row + 1]; }
  i64 length(i64 row) const { return offsets[row + 1] - offsets[row]; }
  i64 entries() const { return offsets[rows] - offsets[0]; }
  i64 row_of(i64 entry) const { return std::upper_bound(offsets, offsets + rows, entry) - offsets - 1; }
  bool same_as(const Block& other) const { return offsets == other.offsets && ids == other.ids; }
};

// The triangles u->v, u->w, v->w with (u, w) in table, (u, v) in walk and (v, w) in scan,
// for the rows u with u % splits == split. All three blocks are square and of one size.
struct Task {
  Block table, walk, scan;
  i32 diagonal;  // 1 if scan may have entries on its diagonal, so that an edge v->w has w < v + diagonal
  i32 split, splits;

  bool is_one_block() const { return table.same_as(walk) && table.same_as(scan) && diagonal == 0; }
  i64 first_row_from(i64 row) const { return row + ((split - row) % splits + splits) % splits; }
};

// Interleaved (source, target) ids.
struct Pairs {
  i32* ids;
  i64 count;
  double* values = nullptr;
};

inline u64 mix_bits(u64 value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9ULL;
  value = (value ^ (value >> 27)) * 0x94d049bb133111ebULL;
  return value ^ (value >> 31);
}

// One of `samples` places that are spread over [0, count), without falling into step with a regular graph.
inline i64 spread_sample(i64 sample, i64 samples, i64 count) {
  return count * sample / samples + mix_bits(sample) % (count / samples);
}

inline int bit_width(u64 value) { return value ? 64 - __builtin_clzll(value) : 0; }

}  // namespace trustkit
