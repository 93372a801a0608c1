// From pairs of ids to an oriented CSR without repeats, and the cells of its entries.
//
// Each run of the input is grouped, in place, into buckets of consecutive rows. Each bucket is then gathered from all
// runs and sorted while it sits in the cache. Fresh pages cost as much as the sorting, so the only large allocation is
// the result. Where keys fit in 32 bits, half of the input's pages are given back before it is made.
// trustkit/structures/payload.py defines the cells.
#include "bucket_sorter.hpp"
#include "merges.hpp"
#include "runs.hpp"

namespace trustkit {
namespace {

template <class Key>
constexpr i64 kWordsIn = sizeof(Key) / sizeof(i32);

// Rows whose keys are written over `front`. If a key is half the size of a pair, those of `back` fit there too.
struct Run {
  Pairs front, back{};
};

template <class Key>
std::vector<Run> runs_for_keys(const std::vector<Pairs>& chunks, i64 size) {
  std::vector<Run> runs;
  if (sizeof(Key) == sizeof(u64)) {
    for (const Pairs& run : cut_into_runs(chunks, size)) runs.push_back({run});
    return runs;
  }
  for (const Pairs& chunk : chunks)
    for (i64 at = 0, half = (chunk.count + 1) / 2; at < half; at += size / 2)
      runs.push_back({{chunk.ids + 2 * at, std::min(size / 2, half - at)},
                      {chunk.ids + 2 * (half + at), std::min(size / 2, chunk.count - half - at)}});
  return runs;
}

// A row's bucket is row >> shift. A key holds the rest of the row, above `id_bits` bits for the id.
struct KeyLayout {
  int shift, id_bits;
};

// Rewrites the run as keys, bucket by bucket. Its values, if it has any, go with them.
template <class Key, bool kMarksTurned, bool kHasFarRanks>
void group_by_bucket(const Run run, const i32* rank, const KeyLayout layout, i64 buckets, BucketSorter& scratch,
                     u32* bounds) {
  const auto [ids, _, run_values] = run.front;
  u64* const pairs = scratch.keys<u64>(run.front.count + run.back.count);
  u32* const places = scratch.places(run.front.count + run.back.count);
  double* const values = scratch.values(run_values ? run.front.count : 0);
  i64 count = 0;
  for (const Pairs part : {run.front, run.back})
    for (i64 k = 0; k < part.count; ++k) {
      u32 row = part.ids[2 * k], id = part.ids[2 * k + 1];
      if (rank && !orient<kHasFarRanks>(part, k, rank, row, id)) continue;
      if (kMarksTurned) id |= u32(rank[part.ids[2 * k]]) == row ? 0 : kTurned;
      if (kMarksTurned && run_values) values[count] = run_values[k];
      places[count] = bounds[row >> layout.shift]++;
      pairs[count++] = u64{row} << 32 | id;
    }
  std::exclusive_scan(bounds, bounds + buckets + 1, bounds, 0u);
  const u32 row_mask = (1u << layout.shift) - 1;
  for (i64 k = 0; k < count; ++k) {
    const u32 row = pairs[k] >> 32, place = bounds[row >> layout.shift] + places[k];
    const Key key = Key{row & row_mask} << layout.id_bits | u32(pairs[k]);
    std::memcpy(ids + kWordsIn<Key> * place, &key, sizeof key);
    if (kMarksTurned && run_values) run_values[place] = values[k];
  }
}

// Moves each bucket's ids, or its cells, from its start to its place. They only move left, so a wave of pieces can be
// read together and then written together. Once the gap is as wide as a wave, they are copied directly.
template <class T>
void close_gaps(ThreadPool& pool, T* ids, i64 width, std::vector<i64> starts, std::vector<i64> places) {
  for (auto* list : {&starts, &places})
    for (i64& place : *list) place *= width;
  const auto bucket_at = [&](i64 place) {
    return std::upper_bound(places.begin(), places.end(), place) - places.begin() - 1;
  };
  const auto fetch = [&](i64 first, i64 last, T* to) {
    for (i64 bucket = bucket_at(first); first < last; ++bucket) {
      const i64 count = std::min(last, places[bucket + 1]) - first;
      to = std::copy_n(ids + starts[bucket] + first - places[bucket], count, to), first += count;
    }
  };
  Buffer<T> held;
  const i64 total = places.back(), wave = kMovedIds * pool.threads();
  i64 first = *std::mismatch(places.begin(), places.end() - 1, starts.begin()).first;
  for (i64 count; first < total; first += count) {
    const i64 gap = starts[bucket_at(first)] - places[bucket_at(first)];
    count = std::min(std::max(gap, wave), total - first);
    T* to = count > gap ? held.at_least(count) : ids + first;
    pool.for_ranges(count, kMovedIds, [&](i64 begin, i64 end, int) { fetch(first + begin, first + end, to + begin); });
    if (count > gap)
      pool.for_ranges(count, kMovedIds,
                      [&](i64 begin, i64 end, int) { std::copy(to + begin, to + end, ids + first + begin); });
  }
}

// A bucket has only a few cache lines in each run, which is too few for the hardware to follow.
template <class Key>
[[gnu::always_inline]] inline void prefetch_part(const Pairs& run, u32 first, u32 last) {
  for (u32 k = first; k < std::min<i64>(last, first + kPrefetchedPairs); k += 64 / sizeof(Key)) {
    __builtin_prefetch(run.ids + kWordsIn<Key> * k);
    if (run.values) __builtin_prefetch(run.values + k);
  }
}

struct NoCells {
  static constexpr bool kHasValues = false;
};

struct DirectionCells {
  static constexpr bool kHasValues = false;
  static constexpr i64 width = 2;
  Buffer<u8> all;

  void allocate(i64 entries) { all = Buffer<u8>(width * entries); }
  auto merger(i64 start, const double*) const {
    return [cells = all.data() + width * start](i64 entry, bool, bool is_turned, i64) {
      cells[width * entry + is_turned] = 1;
    };
  }
};

template <class Combine>
struct ValueCells {
  static constexpr bool kHasValues = true;
  bool is_directed, is_counted;
  double absent;
  Combine combine;
  i64 width = (1 + is_directed) * (1 + is_counted);
  Buffer<double> all{};

  void allocate(i64 entries) { all = Buffer<double>(width * entries); }
  auto merger(i64 start, const double* values) const {
    return [=, cells = all.data() + width * start](i64 entry, bool is_first, bool is_turned, i64 place) {
      double* cell = cells + width * entry;
      if (is_first && !is_counted) cell[0] = cell[width - 1] = absent;  // Sums start from the buffer's zeros.
      cell += is_directed && is_turned ? width / 2 : 0;
      cell[0] = combine(cell[0], values[place]);
      if (is_counted) ++cell[1];
    };
  }
};

int shift_for(const std::vector<Pairs>& chunks, i64 rows) {
  const int bucket_bits = std::clamp(bit_width(total_pairs(chunks)) - kBucketPairBits, 1, kMostBucketBits);
  const int id_bits = bit_width(rows - (rows > 0)), shift = std::max(id_bits - bucket_bits, 0);
  // Twice the buckets are worth keys of 32 bits: rmat:23 then takes an eighth less time, and 30% less memory.
  return shift - (shift + id_bits == 33 && bucket_bits == kMostBucketBits);
}

// With `rank`, the pairs are relabelled and oriented, and loops are dropped. Without it they are
// (row, id) already. Either way the chunks are overwritten.
template <class Key, class Cells>
Csr build(ThreadPool& pool, const Loops& loops, const std::vector<Pairs>& chunks, const i32* rank, i64 rows,
          Cells& cells) {
  constexpr bool kCarries = !std::is_same_v<Cells, NoCells>, kIsNarrow = sizeof(Key) < sizeof(u64);
  const int shift = shift_for(chunks, rows);
  const KeyLayout layout{shift, kIsNarrow ? bit_width(rows - 1) : 32};
  const i64 buckets = (rows >> shift) + 1;
  const auto runs = runs_for_keys<Key>(chunks, std::max(kRunPairs, 64 * buckets));
  std::vector<BucketSorter> sorters(pool.threads());

  // bounds(run)[bucket] is where the bucket starts within the run.
  const Buffer<u32> all_bounds(runs.size() * (buckets + 1));
  const auto bounds = [&](i64 run) { return all_bounds.data() + run * (buckets + 1); };
  const auto group = rows > kFarRanks ? group_by_bucket<Key, kCarries, true> : group_by_bucket<Key, kCarries, false>;
  pool.for_items(runs.size(), [&](i64 item, int worker) {
    group(runs[item], rank, layout, buckets, sorters[worker], bounds(item));
  });
  if (kIsNarrow)  // The result can then have the pages that the keys do not need.
    for (const Pairs& chunk : chunks) release_pages(chunk.ids + chunk.count, chunk.count * sizeof(i32));
  std::vector<i64> starts(buckets + 1), kept(buckets + 1);
  for (std::size_t item = 0; item < runs.size(); ++item)
    for (i64 bucket = 0; bucket <= buckets; ++bucket) starts[bucket] += bounds(item)[bucket];

  Csr csr{Buffer<i64>(rows + 1), Buffer<i32>(starts[buckets])};
  if constexpr (kCarries) cells.allocate(starts[buckets]);
  const auto rows_in = [&](i64 bucket) { return std::min(i64{1} << shift, rows - (bucket << shift)); };
  const i64 grain = total_pairs(chunks) < kRunPairs ? buckets : 1;
  pool.for_ranges(buckets, grain, [&](i64 begin, i64 end, int worker) {
    for (i64 bucket = begin; bucket < end; ++bucket) {
      const i64 first_row = bucket << shift, count = starts[bucket + 1] - starts[bucket];
      BucketSorter& sorter = sorters[worker];
      Key* const keys = sorter.keys<Key>(count);
      double* const values = sorter.values(Cells::kHasValues ? count : 0);
      for (std::size_t item = 0, at = 0; item < runs.size(); ++item) {
        if (const std::size_t ahead = item + kRunsAhead; ahead < runs.size())
          prefetch_part<Key>(runs[ahead].front, bounds(ahead)[bucket], bounds(ahead)[bucket + 1]);
        const u32 first = bounds(item)[bucket], size = bounds(item)[bucket + 1] - first;
        std::memcpy(keys + at, runs[item].front.ids + kWordsIn<Key> * first, size * sizeof(Key));
        if (Cells::kHasValues) std::copy_n(runs[item].front.values + first, size, values + at);
        at += size;
      }
      const int id_bits = bit_width(rank ? first_row + rows_in(bucket) : rows);
      const BucketRows own{rows_in(bucket), id_bits, csr.ids.data() + starts[bucket], csr.offsets.data() + first_row};
      if constexpr (kCarries)
        kept[bucket] = sorter.sort_and_merge(loops, keys, count, own, cells.merger(starts[bucket], values));
      else kept[bucket] = sorter.sort(loops, keys, count, layout.id_bits, own);
    }
  });

  std::exclusive_scan(kept.begin(), kept.end(), kept.begin(), i64{0});
  pool.for_ranges(buckets, grain, [&](i64 begin, i64 end, int) {
    for (i64 bucket = begin; bucket < end; ++bucket) {
      i64 at = kept[bucket], *offsets = csr.offsets.data() + (bucket << shift);
      for (i64 row = 0, count = rows_in(bucket); row < count; ++row) at += std::exchange(offsets[row], at);
    }
  });
  close_gaps(pool, csr.ids.data(), 1, starts, kept);
  if constexpr (kCarries) {
    close_gaps(pool, cells.all.data(), cells.width, starts, kept);
    cells.all.shrink(cells.width * kept[buckets]);
  }
  csr.offsets[rows] = kept[buckets];
  csr.ids.shrink(kept[buckets]);
  return csr;
}

}  // namespace

Csr build_csr(ThreadPool& pool, const Loops& loops, const std::vector<Pairs>& chunks, const i32* rank, i64 rows) {
  NoCells none;
  const bool keys_are_narrow = rows > 1 && shift_for(chunks, rows) + bit_width(rows - 1) <= 32;
  return (keys_are_narrow ? build<u32, NoCells> : build<u64, NoCells>)(pool, loops, chunks, rank, rows, none);
}

std::pair<Csr, Buffer<u8>> build_with_directions(ThreadPool& pool, const Loops& loops, const std::vector<Pairs>& chunks,
                                                 const i32* rank, i64 rows) {
  DirectionCells cells;
  Csr csr = build<u64>(pool, loops, chunks, rank, rows, cells);
  return {std::move(csr), std::move(cells.all)};
}

std::pair<Csr, Buffer<double>> build_with_values(ThreadPool& pool, const Loops& loops, const std::vector<Pairs>& chunks,
                                                 const i32* rank, i64 rows, bool is_directed, const std::string& how) {
  return with_merge(how, [&](double absent, auto combine) {
    ValueCells<decltype(combine)> cells{is_directed, is_summed(how), absent, combine};
    Csr csr = build<u64>(pool, loops, chunks, rank, rows, cells);
    return std::pair(std::move(csr), std::move(cells.all));
  });
}

}  // namespace trustkit
