// The inner loops, compiled once for each instruction set and chosen at run time.
#pragma once

#include <string>
#include <vector>

#include "tuning.hpp"

namespace trustkit {

constexpr i32 kPlaneIds = 512, kMatchSlack = 16;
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
  u64 (*credit_spans)(const i32* ids, const OwnedSpan* begin, const OwnedSpan* end, const u32* marks, i64* at_u,
                      u32* at_w);
  // The marked ids of a list, and their positions in it. Each may write kMatchSlack values past its result.
  i64 (*collect)(const u32* marks, const i32* ids, i64 length, i32* out, i32 first);
  i64 (*match)(const u32* marks, const i32* ids, i64 length, i32* out, i32 first);
};

extern const Loops kPortableLoops, kAvx2Loops, kAvx2GatherLoops, kAvx512Loops, kAvx512GatherLoops;

// What this processor can run, best first.
const std::vector<const Loops*>& supported_loops();
const Loops& loops_named(const std::string& name);

}  // namespace trustkit
