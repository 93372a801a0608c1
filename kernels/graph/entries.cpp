// Passes over a block's entries that involve no triangle.
#include <numeric>

#include "engines/cpu/panel.hpp"

namespace trustkit {

// Each pair's entry in the block, or -1.
Buffer<i64> locate(ThreadPool& pool, const Block& block, const i32* rows, const i32* ids, i64 count) {
  Buffer<i64> entries(count);
  pool.for_ranges(count, kLocateGrain, [&](i64 begin, i64 end, int) {
    for (i64 k = begin; k < end; ++k) {
      if (k + kOffsetAhead < end) {
        __builtin_prefetch(block.offsets + rows[k + kOffsetAhead]);
        const i32 row = rows[k + kListAhead];
        for (int quarter = 0; quarter < 4; ++quarter)
          __builtin_prefetch(block.begin(row) + block.length(row) * quarter / 4);
      }
      const i32* found = block.begin(rows[k]);
      i64 length = block.length(rows[k]);
      for (; length > 1; length -= length / 2) found += found[length / 2] <= ids[k] ? length / 2 : 0;
      entries[k] = length && *found == ids[k] ? found - block.ids : -1;
    }
  });
  return entries;
}

// How many entries name each vertex, and `with_rows` also the length of its row. Each thread counts in its own bytes,
// which stay in the cache, and carries when one wraps.
Buffer<i64> count_ids(ThreadPool& pool, const Block& block, bool with_rows) {
  const int workers = static_cast<int>(std::min<i64>(pool.threads(), 1 + block.entries() / (block.rows + 1)));
  Buffer<i64> counts(block.rows);
  std::vector<Buffer<u8>> low_bytes(workers);
  const auto count = [&](i64 begin, i64 end, int worker) {
    u8* const low = low_bytes[worker].at_least(block.rows);
    i64* const high = counts.data();
    for (const i32 *id = block.ids + begin, *last = block.ids + end; id < last; ++id)
      if (const i32 own = *id; !++low[own]) atomic_add<i64>(high[own], 256);
  };
  pool.for_ranges(block.entries(), kTurnedEntries, count, workers);
  pool.for_ranges(block.rows, kTurnedEntries, [&](i64 begin, i64 end, int) {
    for (i64 id = begin; with_rows && id < end; ++id) counts[id] += block.length(id);
    for (const auto& bytes : low_bytes)
      for (i64 id = begin; bytes.size() && id < end; ++id) counts[id] += bytes[id];
  });
  return counts;
}

// The block with the two ends of each entry exchanged. Each part of the rows has its own stretch of every new list,
// and fills it in order, so nothing has to be sorted.
Csr turn(ThreadPool& pool, const Block& block) {
  const i64 rows = block.rows, entries = block.entries();
  const i64 parts = std::clamp<i64>(entries / std::max(2 * rows, kTurnedEntries), 1, pool.threads());
  const auto first_row = [&](i64 part) { return part < parts ? block.row_of(entries * part / parts) : rows; };
  Csr turned{Buffer<i64>(rows + 1), Buffer<i32>(entries)};
  if (!entries) return turned;
  const Buffer<i64> all_places(parts * rows);
  pool.for_items(parts, [&](i64 part, int) {
    i64* places = all_places.data() + part * rows;
    for (const i32 *id = block.begin(first_row(part)), *end = block.begin(first_row(part + 1)); id < end; ++id)
      ++places[*id];
  });
  for (i64 id = 0, place = 0; id < rows; turned.offsets[++id] = place)
    for (i64 part = 0; part < parts; ++part) place += std::exchange(all_places[part * rows + id], place);
  pool.for_items(parts, [&](i64 part, int) {
    i64* places = all_places.data() + part * rows;
    i32* ids = turned.ids.data();
    for (i64 row = first_row(part), last = first_row(part + 1); row < last; ++row)
      for (i64 entry = block.offsets[row], end = block.offsets[row + 1]; entry < end; ++entry) {
        __builtin_prefetch(places + block.ids[std::min(entry + kOffsetAhead, entries - 1)]);
        __builtin_prefetch(ids + places[block.ids[std::min(entry + kListAhead, entries - 1)]], 1);
        ids[places[block.ids[entry]]++] = i32(row);
      }
  });
  return turned;
}

// Adds each entry's value at its id. A thread takes a range of ids through all the rows, so that each sum's terms come
// in the same order however many threads there are. A sample of the entries says where the ranges part.
void sum_at_ids(ThreadPool& pool, const Block& block, const double* values, double* at_id) {
  constexpr i64 kSamplesPerRange = 64;
  if (!block.entries()) return;
  const i64 ranges = std::min<i64>(pool.threads(), block.entries() / kEntryGrain + 1);
  std::vector<i32> sample(ranges * kSamplesPerRange);
  for (i64 k = 0; k < i64(sample.size()); ++k) sample[k] = block.ids[k * block.entries() / i64(sample.size())];
  std::sort(sample.begin(), sample.end());
  pool.for_items(ranges, [&](i64 range, int) {
    const i32 first = range ? sample[range * kSamplesPerRange] : 0;
    const i64 end = range + 1 < ranges ? sample[(range + 1) * kSamplesPerRange] : block.rows;
    for (i64 row = first; row < block.rows && first < end; ++row) {  // No row has a higher id than its own.
      const i32* id = first ? std::lower_bound(block.begin(row), block.end(row), first) : block.begin(row);
      for (const i32* last = block.end(row); id < last && *id < end; ++id) at_id[*id] += values[id - block.ids];
    }
  });
}

// Adds each entry's value at its row and at its id.
void sum_at_ends(ThreadPool& pool, const Block& block, const double* values, double* at_row, double* at_id) {
  sum_over_rows(pool, block, [&](i64 begin, i64 end, int) {
    for (i64 row = begin; row < end; ++row)
      at_row[row] = std::accumulate(values + block.offsets[row], values + block.offsets[row + 1], 0.0);
    return u64{0};
  });
  sum_at_ids(pool, block, values, at_id);
}

// The entries, in order, whose id is one of some sorted vertices. In an oriented block they lie in later rows.
std::vector<i64> entries_to(ThreadPool& pool, const Block& block, const i32* vertices, i64 count) {
  if (!count) return {};
  const Buffer<u32> marks(mark_words(block.rows));
  for (i64 k = 0; k < count; ++k) marks[vertices[k] >> 5] |= 1u << (vertices[k] & 31);
  const i64 first = block.offsets[vertices[0]], entries = block.entries() - first;
  std::vector<std::vector<i64>> parts((entries + kEntryGrain - 1) / kEntryGrain);
  pool.for_ranges(entries, kEntryGrain, [&](i64 begin, i64 end, int) {
    const u32* marked = marks.data();
    for (const i32 *id = block.ids + first + begin, *last = id + (end - begin); id < last; ++id)
      if (marked[u32(*id) >> 5] >> (*id & 31) & 1) parts[begin / kEntryGrain].push_back(id - block.ids);
  });
  std::vector<i64> all;
  for (const auto& part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

}  // namespace trustkit
