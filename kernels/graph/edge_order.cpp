// A block's edges in the order of a result table: by their lower position, and then by their higher.
//
// They are dealt into buckets by ranges of the lower position, and each bucket is radix-sorted in the cache.
#include <numeric>

#include "engines/cpu/kernels.hpp"

namespace trustkit {
namespace {

struct TableEdge {
  u32 source, target, value;
};

// Calls visit(edge) for those of the entries from `begin` to `end` that are kept.
template <class Visit>
void each_edge(const Block& block, const i32* positions, const u32* values, u32 at_least, i64 begin, i64 end,
               Visit visit) {
  i64 row = block.row_of(begin);
  for (i64 k = begin; k < end; ++row) {
    const u32 own = positions[row];
    for (const i64 last = std::min(block.offsets[row + 1], end); k < last; ++k) {
      const u32 other = positions[block.ids[k]], value = values ? values[k] : u32(k);
      const u32 lower = own < other ? own : other;
      if (value >= at_least) visit(TableEdge{lower, lower ^ own ^ other, value});
    }
  }
}

// Only the low `source_bits` of the sources differ.
void sort_bucket(TableEdge* edges, i64 count, TableEdge* spare, int source_bits, int target_bits) {
  const auto key = [=](const TableEdge& edge) { return u64{edge.source} << target_bits | edge.target; };
  if (count < kFewKeys) {
    std::sort(edges, edges + count, [&](const TableEdge& a, const TableEdge& b) { return key(a) < key(b); });
    return;
  }
  const int bits = source_bits + target_bits, passes = (bits + kDigitBits - 1) / kDigitBits;
  const int width = (bits + passes - 1) / passes;
  const u64 mask = (u64{1} << width) - 1;
  TableEdge *from = edges, *to = spare;
  for (int shift = 0; shift < bits; shift += width, std::swap(from, to)) {
    u32 next[1 << kDigitBits] = {};
    for (i64 k = 0; k < count; ++k) ++next[key(from[k]) >> shift & mask];
    std::exclusive_scan(next, next + mask + 1, next, 0u);
    for (i64 k = 0; k < count; ++k) to[next[key(from[k]) >> shift & mask]++] = from[k];
  }
  if (from != edges) std::copy_n(from, count, edges);
}

}  // namespace

// For fewer than 2^32 entries. Without values, each edge gets its entry's number.
Buffer<u32> order_edges(ThreadPool& pool, const Block& block, const i32* positions, const u32* values, u32 at_least) {
  const i64 entries = block.entries();
  const int id_bits = bit_width(block.rows);
  const int shift = std::max(id_bits - std::clamp(bit_width(entries) - kTableBucketBits, 0, kDigitBits), 0);
  const i64 buckets = (block.rows >> shift) + 1;
  const i64 grain = std::max(kRunPairs, entries / (4 * pool.threads()) + 1), parts = (entries + grain - 1) / grain;

  std::vector<i64> next(parts * buckets), starts(buckets + 1);
  pool.for_ranges(entries, grain, [&](i64 begin, i64 end, int) {
    i64* counts = &next[begin / grain * buckets];
    each_edge(block, positions, values, at_least, begin, end, [=](TableEdge edge) { ++counts[edge.source >> shift]; });
  });
  for (i64 bucket = 0; bucket < buckets; ++bucket) {
    i64& end = starts[bucket + 1] = starts[bucket];
    for (i64 part = 0; part < parts; ++part) end += std::exchange(next[part * buckets + bucket], end);
  }

  Buffer<u32> table(3 * starts[buckets]);
  TableEdge* edges = reinterpret_cast<TableEdge*>(table.data());
  pool.for_ranges(entries, grain, [&](i64 begin, i64 end, int) {
    i64* places = &next[begin / grain * buckets];
    each_edge(block, positions, values, at_least, begin, end,
              [=](TableEdge edge) { edges[places[edge.source >> shift]++] = edge; });
  });
  std::vector<Buffer<TableEdge>> spares(pool.threads());
  pool.for_ranges(buckets, parts > 1 ? 1 : buckets, [&](i64 begin, i64 end, int worker) {
    for (i64 bucket = begin; bucket < end; ++bucket) {
      const i64 count = starts[bucket + 1] - starts[bucket];
      sort_bucket(edges + starts[bucket], count, spares[worker].at_least(count), shift, id_bits);
    }
  });
  return table;
}

// Writes three columns, one after the other: the ids at the two positions, and the values.
void unpack_edges(const u32* records, i64 count, const i64* ids, i64* columns) {
  for (i64 k = 0; k < count; ++k, records += 3) {
    if (k + kOffsetAhead < count) __builtin_prefetch(ids + records[3 * kOffsetAhead + 1]);
    columns[k] = ids[records[0]], columns[count + k] = ids[records[1]], columns[2 * count + k] = records[2];
  }
}

}  // namespace trustkit
