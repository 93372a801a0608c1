// From dense id pairs to a ranked, oriented CSR without repeats.
//
// Vertices are ranked by the number of input rows that name them. That degree is kept doubled, with
// the lowest bit set for a loop, so that it is zero only for an id that never occurs. Repeats count towards the rank,
// which saves a second sort and can never change a count. Edges point from the higher id to the lower. Each run of the
// input is grouped, in place, into buckets of consecutive rows. Each bucket is then gathered from all runs and sorted
// while it sits in the cache. Fresh pages cost as much as the sorting, so the only large allocation is the result.
#include <numeric>

#include "engines/cpu/kernels.hpp"

namespace trustkit {
namespace {

constexpr u32 kHighestDegree = 1u << 31;

u32 with_more_rows(u32 degree, u32 rows) { return degree + (degree < kHighestDegree ? 2 * rows : 0); }

std::vector<Pairs> cut_into_runs(const std::vector<Pairs>& chunks, i64 size = kRunPairs) {
  std::vector<Pairs> runs;
  for (const Pairs& chunk : chunks)
    for (i64 at = 0; at < chunk.count; at += size)
      runs.push_back({chunk.ids + 2 * at, std::min(size, chunk.count - at)});
  return runs;
}

i64 total_pairs(const std::vector<Pairs>& chunks) {
  return std::accumulate(chunks.begin(), chunks.end(), i64{0}, [](i64 sum, const Pairs& p) { return sum + p.count; });
}

template <class T>
[[gnu::always_inline]] inline void prefetch_both_ends(const Pairs& run, i64 k, const T* table) {
  if (k + kPairsAhead >= run.count) return;
  __builtin_prefetch(table + run.ids[2 * (k + kPairsAhead)]);
  __builtin_prefetch(table + run.ids[2 * (k + kPairsAhead) + 1]);
}

// Turns the k-th pair's ends into ranks, the higher first. Returns false for a loop.
[[gnu::always_inline]] inline bool orient(const Pairs& run, i64 k, const i32* rank, u32& row, u32& id) {
  prefetch_both_ends(run, k, rank);
  const u32 a = rank[row], b = rank[id];
  row = a < b ? b : a;
  id = a ^ b ^ row;
  return a != b;
}

// Rewrites the run as (row << 32 | id) keys, bucket by bucket.
void group_by_bucket(Pairs run, const i32* rank, int shift, i64 buckets, u64* keys, u32* bounds) {
  i64 count = 0;
  for (i64 k = 0; k < run.count; ++k) {
    u32 row = run.ids[2 * k], id = run.ids[2 * k + 1];
    if (rank && !orient(run, k, rank, row, id)) continue;
    keys[count++] = u64{row} << 32 | id;
  }
  for (i64 k = 0; k < count; ++k) ++bounds[keys[k] >> 32 >> shift];
  std::partial_sum(bounds, bounds + buckets + 1, bounds);
  for (i64 k = count; k--;) std::memcpy(run.ids + 2 * --bounds[keys[k] >> 32 >> shift], keys + k, sizeof(u64));
}

// Sorts one bucket of (row << 32 | id) keys and drops the repeats.
class BucketSorter {
 public:
  u64* keys(i64 count) { return keys_.at_least(count); }

  // Writes the ids to `ids`, and each row's length to `lengths`.
  i64 sort(i64 count, i64 first_row, i64 rows, int id_bits, i32* ids, i64* lengths) {
    u64* keys = keys_.data();
    starts_.assign(rows + 1, 0);
    for (i64 k = 0; k < count; ++k) ++starts_[(keys[k] >> 32) - first_row + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());

    const bool short_rows = count <= kShortRow * rows || count < kFewKeys;
    u64 *from = keys, *to = spare_.at_least(short_rows ? 0 : count);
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

 private:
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
      for (i64 k = 0; k < count; ++k) ++next[u32(source[k]) >> shift & mask];
      std::exclusive_scan(next, next + mask + 1, next, i64{0});
      for (i64 k = 0; k < count; ++k) target[next[u32(source[k]) >> shift & mask]++] = source[k];
    }
  }

  std::vector<i64> starts_;
  Buffer<u64> keys_, spare_;
};

// Moves each bucket's ids from its start to its place. They only move left, so a wave of pieces can be read together
// and then written together. Once the gap is as wide as a wave, they are copied directly.
void close_gaps(ThreadPool& pool, i32* ids, const std::vector<i64>& starts, const std::vector<i64>& places) {
  const auto bucket_at = [&](i64 place) {
    return std::upper_bound(places.begin(), places.end(), place) - places.begin() - 1;
  };
  const auto fetch = [&](i64 first, i64 last, i32* to) {
    for (i64 bucket = bucket_at(first); first < last; ++bucket) {
      const i64 count = std::min(last, places[bucket + 1]) - first;
      to = std::copy_n(ids + starts[bucket] + first - places[bucket], count, to), first += count;
    }
  };
  Buffer<i32> held;
  const i64 total = places.back(), wave = kMovedIds * pool.threads();
  i64 first = *std::mismatch(places.begin(), places.end() - 1, starts.begin()).first;
  for (i64 count; first < total; first += count) {
    const i64 gap = starts[bucket_at(first)] - places[bucket_at(first)];
    count = std::min(std::max(gap, wave), total - first);
    i32* to = count > gap ? held.at_least(count) : ids + first;
    pool.for_ranges(count, kMovedIds, [&](i64 begin, i64 end, int) { fetch(first + begin, first + end, to + begin); });
    if (count > gap)
      pool.for_ranges(count, kMovedIds,
                      [&](i64 begin, i64 end, int) { std::copy(to + begin, to + end, ids + first + begin); });
  }
}

}  // namespace

// Returns the number of loops.
i64 add_degrees(ThreadPool& pool, const std::vector<Pairs>& chunks, u32* degrees, i64 size) {
  const auto runs = cut_into_runs(chunks);
  std::atomic<i64> loops{0};
  const auto each_end = [&](Pairs run, const auto* table, auto visit) {
    for (i64 k = 0; k < run.count; ++k) {
      prefetch_both_ends(run, k, table);
      const i32 a = run.ids[2 * k], b = run.ids[2 * k + 1];
      if (a != b) visit(a), visit(b);
      else __atomic_fetch_or(&degrees[a], 1, __ATOMIC_RELAXED), ++loops;
    }
  };
  if (2 * total_pairs(chunks) < size) {
    const auto count_ends = [&](i64 item, int) {
      each_end(runs[item], degrees, [&](i32 id) { degrees[id] = with_more_rows(degrees[id], 1); });
    };
    pool.for_items(runs.size(), count_ends, 1);
    return loops;
  }
  // Each thread counts in private bytes, which stay in the cache four times longer, and carries
  // into the shared degree when one wraps.
  const int workers = static_cast<int>(std::min<i64>(pool.threads(), 1 + 4 * total_pairs(chunks) / (size + 1)));
  std::vector<Buffer<u8>> low_bytes(workers);
  const auto count_ends = [&](i64 item, int worker) {
    u8* low = low_bytes[worker].at_least(size);
    each_end(runs[item], low, [=](i32 id) {
      if (++low[id]) return;
      u32 old = __atomic_load_n(&degrees[id], __ATOMIC_RELAXED);
      while (!__atomic_compare_exchange_n(&degrees[id], &old, with_more_rows(old, 256), true, __ATOMIC_RELAXED,
                                          __ATOMIC_RELAXED)) {
      }
    });
  };
  pool.for_items(runs.size(), count_ends, workers);
  pool.for_ranges(size, kRunPairs, [&](i64 begin, i64 end, int) {
    for (const auto& bytes : low_bytes)
      if (const u8* low = bytes.data())
        for (i64 id = begin; id < end; ++id) degrees[id] = with_more_rows(degrees[id], low[id]);
  });
  return loops;
}

// Ranking by exact degree would scatter neighbours whose ids are near. Where most are, degrees are rounded to twice
// the mean or a power of two times that, and the ties keep the input's order.
void round_degrees_if_local(ThreadPool& pool, const std::vector<Pairs>& chunks, u32* degrees, i64 size) {
  const i64 total = total_pairs(chunks);
  if (size < kLocalFromIds || total < kLocalSamples) return;
  i64 near = 0, sample = 0, passed = 0;
  for (const Pairs& chunk : chunks) {
    for (i64 at; sample < kLocalSamples && (at = spread_sample(sample, kLocalSamples, total) - passed) < chunk.count;
         ++sample)
      near += std::abs(i64{chunk.ids[2 * at]} - chunk.ids[2 * at + 1]) < size / kLocalParts;
    passed += chunk.count;
  }
  if (near < kLocalShare * kLocalSamples) return;
  const u64 connected = pool.sum_ranges(size, kRunPairs, [&](i64 begin, i64 end, int) {
    return u64(std::count_if(degrees + begin, degrees + end, [](u32 degree) { return degree > 1; }));
  });
  const float usual = 8.0f * total / std::max<u64>(connected, 1);
  pool.for_ranges(size, kRunPairs, [&](i64 begin, i64 end, int) {
    for (i64 id = begin; id < end; ++id)
      if (degrees[id] > 1) degrees[id] = 2 + 2 * bit_width(u32(degrees[id] / usual));
  });
}

// A stable counting sort, highest degree first. Each seen id's degree is replaced by its rank.
Ranking rank_by_degree(ThreadPool& pool, u32* degrees, i64 size) {
  const i64 grain = std::max<i64>(1 << 16, size / (4 * pool.threads()) + 1), parts = (size + grain - 1) / grain;
  const auto class_of = [](u32 degree) { return kDegreeClasses - 1 - std::min<i64>(degree / 2, kDegreeClasses - 1); };
  std::vector<i64> next(parts * kDegreeClasses);
  pool.for_ranges(size, grain, [&](i64 begin, i64 end, int) {
    i64* counts = &next[begin / grain * kDegreeClasses];
    for (i64 id = begin; id < end; ++id) counts[class_of(degrees[id])] += degrees[id] != 0;
  });
  i64 seen = 0, in_top_class = 0, connected = 0;
  for (i64 group = 0; group < kDegreeClasses; ++group) {
    connected = seen;
    for (i64 part = 0; part < parts; ++part) seen += std::exchange(next[part * kDegreeClasses + group], seen);
    if (group == 0) in_top_class = seen;
  }

  Buffer<i32> order(seen);
  pool.for_ranges(size, grain, [&](i64 begin, i64 end, int) {
    i64* starts = &next[begin / grain * kDegreeClasses];
    for (i64 id = begin; id < end; ++id) {
      if (!degrees[id]) continue;
      const i64 rank = starts[class_of(degrees[id])]++;
      order[rank] = static_cast<i32>(id);
      if (rank >= in_top_class) degrees[id] = static_cast<u32>(rank);
    }
  });
  std::stable_sort(order.data(), order.data() + in_top_class,
                   [&](i32 a, i32 b) { return degrees[a] / 2 > degrees[b] / 2; });
  for (i64 rank = 0; rank < in_top_class; ++rank) degrees[order[rank]] = static_cast<u32>(rank);
  return {std::move(order), connected};
}

// Groups the pairs by their block of an n by n partition, with ids divided by n, and returns the
// blocks' sizes. `rank` is as in build_csr.
std::vector<i64> group_by_block(Pairs pairs, const i32* rank, u32 n, i32* out) {
  std::vector<i64> sizes(u64{n} * n);
  std::vector<u32> blocks(pairs.count);
  i64 kept = 0;
  for (i64 k = 0; k < pairs.count; ++k) {
    u32 row = pairs.ids[2 * k], id = pairs.ids[2 * k + 1];
    if (rank && !orient(pairs, k, rank, row, id)) continue;
    ++sizes[blocks[kept] = row % n * n + id % n];
    pairs.ids[2 * kept] = row / n;
    pairs.ids[2 * kept++ + 1] = id / n;
  }
  std::vector<i64> next(sizes.size());
  std::exclusive_scan(sizes.begin(), sizes.end(), next.begin(), i64{0});
  for (i64 k = 0; k < kept; ++k) std::copy_n(pairs.ids + 2 * k, 2, out + 2 * next[blocks[k]]++);
  return sizes;
}

// With `rank`, the pairs are relabelled and oriented, and loops are dropped. Without it they are
// (row, id) already. Either way the chunks are overwritten.
Csr build_csr(ThreadPool& pool, const std::vector<Pairs>& chunks, const i32* rank, i64 rows) {
  const i64 total = total_pairs(chunks);
  const int bucket_bits = std::clamp(bit_width(total) - kBucketPairBits, 1, kMostBucketBits),
            shift = std::max(bit_width(rows - (rows > 0)) - bucket_bits, 0);
  const i64 buckets = (rows >> shift) + 1;
  const auto runs = cut_into_runs(chunks, std::max(kRunPairs, 128 * buckets));
  std::vector<BucketSorter> sorters(pool.threads());

  // bounds(run)[bucket] is where the bucket starts within the run.
  const Buffer<u32> all_bounds(runs.size() * (buckets + 1));
  const auto bounds = [&](i64 run) { return all_bounds.data() + run * (buckets + 1); };
  pool.for_items(runs.size(), [&](i64 item, int worker) {
    group_by_bucket(runs[item], rank, shift, buckets, sorters[worker].keys(runs[item].count), bounds(item));
  });
  std::vector<i64> starts(buckets + 1), kept(buckets + 1);
  for (std::size_t item = 0; item < runs.size(); ++item)
    for (i64 bucket = 0; bucket <= buckets; ++bucket) starts[bucket] += bounds(item)[bucket];

  Csr csr{Buffer<i64>(rows + 1), Buffer<i32>(starts[buckets])};
  const auto rows_in = [&](i64 bucket) { return std::min(i64{1} << shift, rows - (bucket << shift)); };
  const i64 grain = total < kRunPairs ? buckets : 1;
  pool.for_ranges(buckets, grain, [&](i64 begin, i64 end, int worker) {
    for (i64 bucket = begin; bucket < end; ++bucket) {
      const i64 first_row = bucket << shift, count = starts[bucket + 1] - starts[bucket];
      u64* keys = sorters[worker].keys(count);
      for (std::size_t item = 0; item < runs.size(); ++item) {
        if (item + 2 < runs.size()) __builtin_prefetch(runs[item + 2].ids + 2 * bounds(item + 2)[bucket]);
        const u32 first = bounds(item)[bucket], size = bounds(item)[bucket + 1] - first;
        std::memcpy(keys, runs[item].ids + 2 * first, size * sizeof(u64));
        keys += size;
      }
      const int id_bits = bit_width(rank ? first_row + rows_in(bucket) : rows);
      kept[bucket] = sorters[worker].sort(count, first_row, rows_in(bucket), id_bits, csr.ids.data() + starts[bucket],
                                          csr.offsets.data() + first_row);
    }
  });

  std::exclusive_scan(kept.begin(), kept.end(), kept.begin(), i64{0});
  pool.for_ranges(buckets, grain, [&](i64 begin, i64 end, int) {
    for (i64 bucket = begin; bucket < end; ++bucket) {
      i64 at = kept[bucket], *offsets = csr.offsets.data() + (bucket << shift);
      for (i64 row = 0, count = rows_in(bucket); row < count; ++row) at += std::exchange(offsets[row], at);
    }
  });
  close_gaps(pool, csr.ids.data(), starts, kept);
  csr.offsets[rows] = kept[buckets];
  csr.ids.shrink(kept[buckets]);
  return csr;
}

}  // namespace trustkit
