// The inner loops, compiled once for each instruction set and chosen at run time.
#pragma once

#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "row_locks.hpp"

namespace trustkit {

constexpr i32 kPlaneIds = 512, kMatchSlack = 16, kCopyStep = 32, kSortSlack = 16 * kMostSortedVectors;
constexpr i32 kHubIds = 4096;  // marks for these are always readable, however small the graph

// A bit for each vertex.
inline i64 mark_words(i64 rows) { return (rows + kHubIds) / 32; }

// One row's neighbours among 512 consecutive ids: a cache line.
struct alignas(64) BitRow {
  u64 words[kPlaneIds / 64];
};

// One plane of the table and scan blocks, and where each walk row reaches it.
struct Plane {
  const BitRow* table;
  const BitRow* scan;
  const u32* walk_from;
};

// A run of ids, relative to the start of a panel.
struct Span {
  u32 start, length;
};

// Spans that remember where they came from.
struct TracedSpan {
  u32 start, length, walk_entry;
};

struct OwnedSpan {
  u32 start, length, row;
};

struct WholeSpan {
  u32 start, length, walk_entry, row;
};

// Triangles by the vertex in each of their three places.
struct VertexCounts {
  i64 *u, *v, *w;
};

constexpr int kBundleRows = 64;

struct List {
  const i32* ids;
  i64 length;
};

// A short list's last line is asked for several times, which is cheaper than a mispredicted loop.
template <class T>
[[gnu::always_inline]] inline void prefetch_list(const T* values, i64 length) {
  __builtin_prefetch(values);
  __builtin_prefetch(values + length - 1);
  for (i64 k = 16; k < kShortPrefetch; k += 16) __builtin_prefetch(values + std::min(k, length - 1));
  for (i64 k = kShortPrefetch; k < length && k < kLongestPrefetch; k += 16) __builtin_prefetch(values + k);
}

// Some rows u, each in a lane, and their neighbours, the members. A member's slot is from 1 to size - 1.
struct Bundle {
  const i32* rows;
  int lanes;
  u32 size;
  const u16* slots;       // by id, and 0 for any other vertex. One more may be read
  const i32* ids;         // by slot, like the rest
  const u64* masks;       // the lanes that name the member
  const List* lists;      // its own row. These may be read kBundleListsAhead past the last
  const List* next_rows;  // the next bundle's, to be prefetched one with each member
  u32 next_lanes;
};

// The members of a bundle that is being filled.
struct Members {
  u16* slots;
  i32* ids;
  u64* masks;
  u32 size;
};

// A byte for each lane, and a number for each.
struct alignas(64) LaneBytes {
  u8 at[kBundleRows];
};
struct alignas(64) LaneSums {
  i64 at[kBundleRows];
};

// What a member shares with the others that have the very same lanes.
struct AlikeTally {
  i64 count, sum;
};

// Where a bundle credits its entries. The three outputs may be one array.
// A cell is a count, or in 64 bits a count and the sum of the opposite vertices' values.
template <class Cell>
struct EntryCredits {
  Block block;
  const i64* values;
  Cell *table, *walk, *scan;
  RowLocks* locks;
};

// One thread's room for that, by slot. The last two are only for sums.
constexpr int kTallyLaneBytes = 6;
struct BundleScratch {
  LaneBytes* tallies;  // kTallyLaneBytes for each member
  AlikeTally* alike;
  LaneSums* sums;
  i64* values;
};

// Spans may be read kSpanLookahead past the last one.
struct Loops {
  const char* name;
  u64 (*traverse_rows)(const Task&, i64 begin, i64 end, u32* marks);
  u64 (*count_plane)(const Task&, const Plane&, i64 begin, i64 end);
  u64 (*count_spans)(const i32* ids, const Span* begin, const Span* end, const u32* marks);
  void (*tally_spans)(const i32* ids, const TracedSpan* begin, const TracedSpan* end, const u32* hub_marks, u32* slots,
                      u32* id_hits, u32* walk_hits);
  void (*credit_plane)(const Task&, const Plane&, i64 begin, i64 end,
                       VertexCounts);  // w counts from the plane's first id
  u64 (*credit_spans)(const i32* ids, const OwnedSpan* begin, const OwnedSpan* end, const u32* marks, VertexCounts,
                      u32* own_w, i64 own_ids);
  // The marked ids of a list, and their positions in it. Each may write kMatchSlack values past its result.
  i64 (*collect)(const u32* marks, const i32* ids, i64 length, i32* out, i32 first);
  i64 (*match)(const u32* marks, const i32* ids, i64 length, i32* out, i32 first);
  // Brings in the ids of these lanes' rows, which lie in the block. It may read kBundleCopyStep ids past each.
  void (*mark_rows)(Members&, const List* rows, int first_lane, int last_lane, const Block&);
  u64 (*count_bundle)(const Bundle&);
  void (*credit_bundle)(const Bundle&, i64* at_lanes, i64* at_members);
  void (*support_bundle)(const Bundle&, const EntryCredits<u32>&, BundleScratch);
  void (*sum_bundle)(const Bundle&, const EntryCredits<i64>&, BundleScratch);
  // Copies a sorted list's ids below a limit, and returns their number. It may read and write kCopyStep past the list.
  i64 (*copy_below)(const i32* ids, i64 length, i32 limit, i32* out);
  // Sorts each of some lists that lie end to end. It overwrites `from`, and may touch kSortSlack keys past both arrays.
  // A key is an id, or has one in its upper half. Where wide keys share an id, their lower halves must rise already.
  void (*sort_ids)(i32* from, i32* to, const i64* ends, i64 lists, int id_bits);
  void (*sort_wide_keys)(i64* from, i64* to, const i64* ends, i64 lists, int id_bits);
};

extern const Loops kPortableLoops, kAvx2Loops, kAvx2GatherLoops, kAvx512Loops, kAvx512GatherLoops;

// What this processor can run, best first.
const std::vector<const Loops*>& supported_loops();
const Loops& loops_named(const std::string& name);
bool has_vector_popcount();  // It matters only beside AVX-512.

}  // namespace trustkit
