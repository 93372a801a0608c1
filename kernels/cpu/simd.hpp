// The inner loops, compiled once for each instruction set and chosen at run time.
#pragma once

#include <string>
#include <vector>

#include "types.hpp"

namespace trustkit {

constexpr i32 kPlaneIds = 512;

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

// A span that remembers the walk entry it came from.
struct TracedSpan {
  u32 start, length, walk_entry;
};

constexpr int kSpanLookahead = 12;  // spans may be read this far past the last one

struct Loops {
  const char* name;
  u64 (*traverse_rows)(const Task&, i64 begin, i64 end, u32* marks);
  u64 (*count_plane)(const Task&, const Plane&, i64 begin, i64 end);
  u64 (*count_spans)(const i32* ids, const Span* begin, const Span* end, const u32* marks);
  void (*tally_spans)(const i32* ids, const TracedSpan* begin, const TracedSpan* end, u32* slots,
                      u32* id_hits, u32* walk_hits);
};

extern const Loops kPortableLoops, kAvx2Loops, kAvx2GatherLoops, kAvx512Loops, kAvx512GatherLoops;

// What this processor can run, best first.
const std::vector<const Loops*>& supported_loops();
const Loops& loops_named(const std::string& name);

}  // namespace trustkit
