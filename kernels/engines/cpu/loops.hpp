// The loop nests that all instruction sets share. Each simd_*.cpp defines the primitives
// (kVectorBytes, SmallSet, count_either, common_prefix, BitCounter, spread_bits, add_where, perhaps GatherLookup)
// and then includes this file, inside its own namespace and under its own compiler target.
//
// Functions that only prefetch are always inlined: GCC otherwise finds them pure, and drops the calls.

struct ScalarLookup {
  static u64 count(const u32* marks, const i32* ids, i64 length) {
    u64 found = 0;
    for (i64 k = 0; k < length; ++k) found += opaque(marks[u32(ids[k]) >> 5]) >> (ids[k] & 31) & 1;
    return found;
  }

  // The marked ids from `first` on, or their positions.
  template <bool Positions>
  static i64 collect(const u32* marks, const i32* ids, i64 length, i32* out, i32 first) {
    i64 found = 0;
    for (i64 k = first; k < length; ++k) {
      out[found] = Positions ? i32(k) : ids[k];
      found += marks[u32(ids[k]) >> 5] >> (ids[k] & 31) & 1;
    }
    return found;
  }

  // A slot is 0 for an id outside the table, and otherwise 1 plus its hits so far.
  static u32 tally(const u32*, u32* slots, const i32* ids, i64 length, u32* id_hits) {
    u32 found = 0;
    for (i64 k = 0; k < length; ++k) {
      u32& slot = slots[ids[k]];
      const u32 hit = opaque(slot != 0);
      slot += hit;
      id_hits[k] += hit;
      found += hit;
    }
    return found;
  }

  // Keeps the compiler from turning these loops back into gathers.
  template <class Word = u32>
  static Word opaque(std::common_type_t<Word> value) {
    __asm__("" : "+r"(value));
    return value;
  }
};

// On graphs without locality the time goes to two dependent misses an edge, first the offset and
// then the list. Both are fetched ahead along the flat walk array.
[[gnu::always_inline]] inline void prefetch_scan_rows(const Block& scan, const i32* walk_at, const i32* walk_end) {
  if (walk_end - walk_at <= kOffsetAhead) return;
  __builtin_prefetch(scan.offsets + walk_at[kOffsetAhead]);
  __builtin_prefetch(scan.begin(walk_at[kListAhead]));
  __builtin_prefetch(scan.end(walk_at[kListAhead]) - 1);
}

// One or two members, as in meshes and road networks. Short lists are compared without a loop.
struct PairSet {
  i32 members[2];

  PairSet(const i32* ids, i64 size) : members{ids[0], ids[size - 1]} {}

  u64 count(const i32* ids, i64 length) const {
    if (length <= kShortList) return count_either(ids, length, members[0], members[1]);
    return SmallSet<2>(members, 2).count(ids, length);
  }
};

template <class Lookup>
struct MarkedSet {
  const u32* marks;
  u64 count(const i32* ids, i64 length) const { return Lookup::count(marks, ids, length); }
};

template <bool Prefetch, class Set>
[[gnu::always_inline]] inline u64 scan_walk(const Block& scan, const Set& set, const i32* at, const i32* end,
                                            const i32* walk_end) {
  u64 found = 0;
  for (; at < end; ++at) {
    if (Prefetch) prefetch_scan_rows(scan, at, walk_end);
    found += set.count(scan.begin(*at), scan.length(*at));
  }
  return found;
}

template <class Lookup, bool Prefetch>
u64 traverse(const Task& task, i64 begin, i64 end, u32* marks) {
  const Block table = task.table, walk = task.walk, scan = task.scan;
  const i32* walk_end = walk.end(walk.rows - 1);
  // In a single block, a row's lowest id closes nothing as v, nor its highest as w.
  const int trim = table.same_as(walk) && task.diagonal == 0;
  u64 found = 0;
  for (i64 u = task.first_row_from(begin), step = task.splits; u < end; u += step) {
    const i32* members = table.begin(u);
    const i64 size = table.length(u) - trim;
    // Every walk entry prefetches for a later one, so the entries that are passed over must too.
    for (const i32 *at = walk.begin(u), *stop = size > 0 ? at + trim : walk.end(u); Prefetch && at < stop; ++at)
      prefetch_scan_rows(scan, at, walk_end);
    if (size <= 0) continue;
    const i32 *first = walk.begin(u) + trim, *last = walk.end(u);
    if (size <= 2) {
      found += scan_walk<Prefetch>(scan, PairSet(members, size), first, last, walk_end);
    } else if (size <= 4) {
      found += scan_walk<Prefetch>(scan, SmallSet<4>(members, size), first, last, walk_end);
    } else if (size <= kLargestSmallSet) {
      found += scan_walk<Prefetch>(scan, SmallSet<kLargestSmallSet>(members, size), first, last, walk_end);
    } else {
      for (i64 k = 0; k < size; ++k) marks[members[k] >> 5] |= 1u << (members[k] & 31);
      found += scan_walk<Prefetch>(scan, MarkedSet<Lookup>{marks}, first, last, walk_end);
      for (i64 k = 0; k < size; ++k) marks[members[k] >> 5] = 0;
    }
  }
  return found;
}

template <class Lookup>
u64 traverse_rows(const Task& task, i64 begin, i64 end, u32* marks) {
  i64 far = 0;
  for (i64 u = begin; u + 1 < end; u += (end - begin) / kLocalitySamples + 1) {
    if (!task.walk.length(u) || !task.walk.length(u + 1)) continue;
    const i64 step = task.walk.end(u + 1)[-1] - task.walk.end(u)[-1];
    far += step > kNearIds || step < -kNearIds;
  }
  const bool local = end - begin > kLocalitySamples && far <= 1;
  return (local ? traverse<Lookup, false> : traverse<Lookup, true>)(task, begin, end, marks);
}

u64 count_plane(const Task& task, const Plane& plane, i64 begin, i64 end) {
  const Block walk = task.walk;
  BitCounter counter;
  for (i64 u = task.first_row_from(begin), step = task.splits; u < end; u += step) {
    if (const i64 ahead = u + kPlaneRowsAhead * step; ahead < end) {
      __builtin_prefetch(walk.begin(ahead) + plane.walk_from[ahead]);
      __builtin_prefetch(walk.end(ahead) - 1);
    }
    counter.add_common(plane.table[u], plane.scan, walk.begin(u) + plane.walk_from[u], walk.end(u));
  }
  return counter.total();
}

template <class AnySpan>
[[gnu::always_inline]] inline void prefetch_span(const i32* values, const AnySpan& span) {
  __builtin_prefetch(values + span.start);
  __builtin_prefetch(values + span.start + span.length / 2);
  __builtin_prefetch(values + span.start + span.length - 1);
}

template <class Lookup>
u64 count_spans(const i32* ids, const Span* span, const Span* end, const u32* marks) {
  u64 found = 0;
  for (; span < end; ++span) {
    prefetch_span(ids, span[kSpanLookahead]);
    found += Lookup::count(marks, ids + span->start, span->length);
  }
  return found;
}

template <class Lookup>
void tally_spans(const i32* ids, const TracedSpan* span, const TracedSpan* end, const u32* hub_marks, u32* slots,
                 u32* id_hits, u32* walk_hits) {
  for (; span < end; ++span) {
    const TracedSpan& ahead = span[kTalliedSpansAhead];
    for (u32 k = 0; k < ahead.length + 15; k += 16) {
      __builtin_prefetch(ids + ahead.start + k);
      __builtin_prefetch(id_hits + ahead.start + k);
    }
    __builtin_prefetch(walk_hits + ahead.walk_entry);
    const u32 hits = Lookup::tally(hub_marks, slots, ids + span->start, span->length, id_hits + span->start);
    walk_hits[span->walk_entry] += hits;
  }
}

// Counts how often each of 512 bits is set, over many rows. A bundle is halved again and again by
// carry-save addition, so that only carries worth 256 are ever taken apart bit by bit.
class ColumnCounter {
 public:
  using Bits = u64 __attribute__((vector_size(sizeof(BitRow)), may_alias));
  static constexpr int kLevels = 8, kBundle = 1 << kLevels;

  explicit ColumnCounter(i64* counts) : counts_(counts) {}

  BitRow bundle[kBundle];

  void add_bundle() {
    Bits* rows = reinterpret_cast<Bits*>(bundle);
    for (int level = 0; level < kLevels; ++level) {
      Bits sum = reinterpret_cast<Bits&>(sums_[level]);
      for (int k = 0; k < kBundle / 2 >> level; ++k) {
        const Bits a = rows[2 * k], b = rows[2 * k + 1];
        rows[k] = (a & b) | (sum & (a ^ b));
        sum ^= a ^ b;
      }
      reinterpret_cast<Bits&>(sums_[level]) = sum;
    }
    add(bundle[0], kBundle);
  }

  void finish(int filled) {
    for (int k = filled; k < kBundle; ++k) bundle[k] = {};
    add_bundle();
    for (int level = 0; level < kLevels; ++level) add(sums_[level], 1 << level);
  }

 private:
  void add(const BitRow& row, i64 worth) {
    for (int word = 0; word < kPlaneIds / 64; ++word)
      for (u64 bits = row.words[word]; bits; bits &= bits - 1) counts_[64 * word + __builtin_ctzll(bits)] += worth;
  }

  BitRow sums_[kLevels] = {};
  i64* counts_;
};

void credit_plane(const Task& task, const Plane& plane, i64 begin, i64 end, VertexCounts at) {
  using Bits = ColumnCounter::Bits;
  const Block walk = task.walk;
  ColumnCounter columns(at.w);
  i64 filled = 0;
  for (i64 u = task.first_row_from(begin), step = task.splits; u < end; u += step) {
    if (u + step < end) __builtin_prefetch(walk.begin(u + step) + plane.walk_from[u + step]);
    u64 any = 0;
    for (const u64 word : plane.table[u].words) any |= word;
    if (!any) continue;
    const Bits mine = reinterpret_cast<const Bits&>(plane.table[u]);
    i64 found = 0;
    for (const i32 *v = walk.begin(u) + plane.walk_from[u], *last = walk.end(u); v < last;) {
      const i64 room = ColumnCounter::kBundle - filled, count = last - v < room ? last - v : room;
      BitRow* common = columns.bundle + filled;
      for (i64 k = 0; k < count; ++k)
        reinterpret_cast<Bits&>(common[k]) = mine & reinterpret_cast<const Bits&>(plane.scan[v[k]]);
      for (i64 k = 0; k < count; ++k) {
        i64 closed = 0;
        for (const u64 word : common[k].words) closed += __builtin_popcountll(word);
        at.v[v[k]] += closed;
        found += closed;
      }
      v += count;
      if ((filled += count) == ColumnCounter::kBundle) columns.add_bundle(), filled = 0;
    }
    at.u[u] += found;
  }
  columns.finish(filled);
}

u64 credit_spans(const i32* ids, const OwnedSpan* span, const OwnedSpan* end, const u32* marks, VertexCounts at,
                 u32* own_w, i64 own_ids) {
  const auto is_marked = [marks](u32 id) { return marks[id >> 5] >> (id & 31) & 1; };
  u64 total = 0;
  for (; span < end; ++span) {
    prefetch_span(ids, span[kSpanLookahead]);
    i64 found = 0;
    const i32 *w = ids + span->start, *last = w + span->length;
    for (; last > w && last[-1] >= own_ids; --last)
      if (is_marked(last[-1])) __atomic_fetch_add(at.w + last[-1], 1, __ATOMIC_RELAXED), ++found;
    for (; w < last; ++w)
      if (is_marked(*w)) ++own_w[*w], ++found;
    if (found) at.u[span->row] += found;
    total += found;
  }
  return total;
}

#include "bundle_loops.hpp"
#include "credit_loops.hpp"
#include "sort_loops.hpp"

inline i64 copy_below(const i32* __restrict ids, i64 length, i32 limit, i32* __restrict out) {
  for (i64 at = 0;; at += kCopyStep) {
    const i32 left = i32(length - at);
    i32 below = 0;
#pragma GCC unroll 1  // It is to become vectors, and not 32 steps.
    for (i32 k = 0; k < kCopyStep; ++k) below += (k < left) & ((out[at + k] = ids[at + k]) < limit);
    if (below < kCopyStep) return at + below;
  }
}

template <class Lookup>
constexpr Loops loops_with(const char* name, u64 (*bundle_counter)(const Bundle&) = count_bundle) {
  return {name,
          traverse_rows<Lookup>,
          count_plane,
          count_spans<Lookup>,
          tally_spans<Lookup>,
          credit_plane,
          credit_spans,
          Lookup::template collect<false>,
          Lookup::template collect<true>,
          mark_rows,
          bundle_counter,
          credit_bundle,
          credit_entries<u32>,
          credit_entries<i64>,
          copy_below,
          sort_lists<i32>,
          sort_lists<i64>};
}
