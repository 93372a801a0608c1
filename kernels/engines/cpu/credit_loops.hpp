// Credits a bundle's triangles to their vertices or to their edges (bundles.cpp). Like loops.hpp, this is compiled
// once for each instruction set.

using Words = u64 __attribute__((vector_size(kVectorBytes), may_alias));
using Sums = long long __attribute__((vector_size(kVectorBytes), may_alias));
constexpr int kWords = kVectorBytes / sizeof(u64);

[[gnu::always_inline]] inline i64 sum_of_lanes(Sums sums) {
  for (int half = kWords / 2; half; half /= 2)
    for (int lane = 0; lane < half; ++lane) sums[lane] += sums[half + lane];
  return sums[0];
}

// Adds two words into `sum` bit by bit, and returns the carries.
template <class Bits>
[[gnu::always_inline]] inline Bits add_with_carries(Bits& sum, Bits a, Bits b) {
  const Bits carries = (a & b) | (sum & (a ^ b));
  sum ^= a ^ b;
  return carries;
}

// Adds to each lane the number of masks that have its bit, by halving them with carry-save addition.
// The masks must be aligned to a vector.
inline void count_lanes(u64* masks, i64 count, i64* at_lanes) {
  for (int level = 0; count; ++level) {
    i64 taken = 0, carries = 0;
    if (count >= 4 * kWords) {
      Words *const vectors = reinterpret_cast<Words*>(masks), sums = vectors[0];
      for (taken = kWords; taken + 2 * kWords <= count; taken += 2 * kWords, carries += kWords)
        vectors[carries / kWords] = add_with_carries(sums, vectors[taken / kWords], vectors[taken / kWords + 1]);
      vectors[(taken -= kWords) / kWords] = sums;  // These join the masks that are left over.
    }
    u64 sum = (count - taken) % 2 ? masks[count - 1] : 0;
    for (; taken + 2 <= count; taken += 2) masks[carries++] = add_with_carries(sum, masks[taken], masks[taken + 1]);
    for (u64 lane = 0; lane < kBundleRows; ++lane) at_lanes[lane] += (sum >> lane & 1) << level;
    count = carries;
  }
}

// An id outside the bundle has slot 0, which has no lanes and so gets nothing.
void credit_bundle(const Bundle& bundle, i64* at_lanes, i64* at_members) {
  alignas(kVectorBytes) u64 closing[kBundleHeldPairs + kBundleMembers];
  const u16* slots = bundle.slots;
  const u64* masks = bundle.masks;
  i64 held = 0;
  for (u32 v = 1; v < bundle.size; ++v) {
    prefetch_member(bundle, v);
    const u64 rows = masks[v];
    const List list = bundle.lists[v];
    i64 found = 0;
    for (i64 k = 0; k < list.length; ++k) {
      const u64 w = ScalarLookup::opaque<u64>(slots[list.ids[k]]);
      const i64 closed = __builtin_popcountll(closing[held + k] = rows & masks[w]);
      at_members[w] += closed, found += closed;
    }
    at_members[v] += found;
    if ((held += list.length) >= kBundleHeldPairs) count_lanes(closing, std::exchange(held, 0), at_lanes);
  }
  count_lanes(closing, held, at_lanes);
}

// Each member has a Count for each lane: of its triangles with that lane's row. A lane that lacks the member gathers
// rubbish, but has no entry at which that would be read.
template <class Cell, class Count>
class EntryCreditor {
 public:
  EntryCreditor(const Bundle& bundle, const EntryCredits<Cell>& at, BundleScratch scratch)
      : bundle_(bundle), at_(at), scratch_(scratch), tallies_(reinterpret_cast<Tally*>(scratch.tallies)) {}

  void run() {
    for (int lane = 0; kHasSums && lane < bundle_.lanes; ++lane) of_lanes_.at[lane] = at_.values[bundle_.rows[lane]];
    for (u32 slot = 1; slot < bundle_.size; ++slot) clear(slot);
    for (u32 slot = 1; slot < bundle_.size; ++slot) credit_member(slot);
    for (int lane = 0; lane < bundle_.lanes; ++lane) credit_lane(lane);
  }

 private:
  static constexpr bool kHasSums = std::is_same_v<Cell, i64>;
  // Long rows come from large cliques, whose members have the same lanes. Those are tallied once for all their lanes.
  static constexpr bool kSeeksAlike = sizeof(Count) > 1;
  static constexpr int kWidth = 1 + kHasSums, kCounts = kVectorBytes / sizeof(Count), kParts = kBundleRows / kCounts;
  typedef Count Counts __attribute__((vector_size(kVectorBytes), may_alias));

  struct Tally {
    Counts named[kParts], as_v[kParts], as_w[kParts];
  };
  static_assert(sizeof(Tally) <= kTallyLaneBytes * sizeof(LaneBytes));

  // An entry of a member's row, and the slot of the member that it names.
  struct Hit {
    u16 position, slot;
  };

  [[gnu::always_inline]] void prefetch_row(const Cell* cells, i32 row, List list) const {
    prefetch_list(reinterpret_cast<const u32*>(cells + kWidth * (list.ids - at_.block.ids)),
                  kWidth * kWidth * list.length);
    __builtin_prefetch(&(*at_.locks)[row], 1);
  }

  [[gnu::always_inline]] void clear(u32 slot) {
    for (int part = 0; part < kParts; ++part) {
      tallies_[slot].named[part] = (Counts)spread_bits<Count>(bundle_.masks[slot] >> kCounts * part);
      tallies_[slot].as_w[part] = Counts{};
    }
    if (kSeeksAlike) scratch_.alike[slot] = {};
    if (kHasSums) scratch_.values[slot] = at_.values[bundle_.ids[slot]];
  }

  [[gnu::always_inline]] i64 find_hits(List list, u64 rows) {
    const u16* const slots = bundle_.slots;
    const u64* const masks = bundle_.masks;
    i64 count = 0;
    for (i64 k = 0; k < list.length; ++k) {
      const u32 w = slots[list.ids[k]], hit = w << 16 | u32(k);
      __builtin_memcpy(hits_ + count, &hit, sizeof(Hit));
      count += (rows & masks[w]) != 0;
    }
    return count;
  }

  // Adds the values of v and w at the lanes that close a triangle with both, and returns the sum of those lanes' own.
  [[gnu::always_inline]] i64 add_sums(u32 v, u32 w, u64 rows, u64 closing) {
    auto* const at_v = reinterpret_cast<Sums*>(scratch_.sums + v);
    auto* const at_w = reinterpret_cast<Sums*>(scratch_.sums + w);
    const Sums of_v = Sums{} + scratch_.values[v], of_w = Sums{} + scratch_.values[w];
    Sums sum = {};
    for (int part = __builtin_ctzll(rows) / kWords, last = (63 - __builtin_clzll(rows)) / kWords; part <= last;
         ++part) {
      const u64 lanes = closing >> kWords * part;
      at_v[part] = add_where(lanes, at_v[part], of_w), at_w[part] = add_where(lanes, at_w[part], of_v);
      sum = add_where(lanes, sum, reinterpret_cast<const Sums*>(of_lanes_.at)[part]);
    }
    return sum_of_lanes(sum);
  }

  [[gnu::always_inline]] i64 sum_of_rows(u64 rows) const {
    Sums sum = {};
    for (int part = 0; part < kBundleRows / kWords; ++part)
      sum = add_where(rows >> kWords * part, sum, reinterpret_cast<const Sums*>(of_lanes_.at)[part]);
    return sum_of_lanes(sum);
  }

  [[gnu::always_inline]] void credit_member(u32 v) {
    prefetch_member(bundle_, v);
    const u32 ahead = std::min<u32>(v + kBundleListsAhead / 2, bundle_.size - 1);
    prefetch_row(at_.scan, bundle_.ids[ahead], bundle_.lists[ahead]);
    const u64 *const masks = bundle_.masks, rows = masks[v];
    const List list = bundle_.lists[v];
    const i64 count = find_hits(list, rows);
    Tally* const tallies = tallies_;
    Counts mine[kParts], as_v[kParts] = {};
    for (int part = 0; part < kParts; ++part) mine[part] = tallies[v].named[part];
    if (count) {
      Cell* const cells = at_.scan + kWidth * (list.ids - at_.block.ids);
      const i64 of_rows = kHasSums && kSeeksAlike ? sum_of_rows(rows) : 0;
      i64 alike = 0;
      i64 alike_sum = 0;
      const std::lock_guard lock((*at_.locks)[bundle_.ids[v]]);
      for (i64 k = 0; k < count; ++k) {
        const auto [position, w] = hits_[k];
        const u64 lanes = masks[w];
        Cell* const cell = cells + kWidth * position;
        cell[0] += __builtin_popcountll(rows & lanes);
        if (kSeeksAlike && lanes == rows) {
          ++alike, ++scratch_.alike[w].count;
          if constexpr (kHasSums)
            alike_sum += scratch_.values[w], scratch_.alike[w].sum += scratch_.values[v], cell[1] += of_rows;
          continue;
        }
        for (int part = 0; part < kParts; ++part)
          as_v[part] += tallies[w].named[part], tallies[w].as_w[part] += mine[part];
        if constexpr (kHasSums) cell[1] += add_sums(v, w, rows, rows & lanes);
      }
      for (int part = 0; part < kParts; ++part) as_v[part] += Count(alike);
      if (kHasSums && kSeeksAlike) scratch_.alike[v].sum += alike_sum;
    }
    for (int part = 0; part < kParts; ++part) tallies[v].as_v[part] = as_v[part];
  }

  [[gnu::always_inline]] void credit_lane(int lane) {
    const Block block = at_.block;
    const i32 u = bundle_.rows[lane], ahead = bundle_.rows[std::min(lane + 4, bundle_.lanes - 1)];
    prefetch_row(at_.table, ahead, {block.begin(ahead), block.length(ahead)});
    const u16* const slots = bundle_.slots;
    const Tally* const tallies = tallies_;
    Cell *const table = at_.table, *const walk = at_.walk;
    const std::lock_guard lock((*at_.locks)[u]);
    for (i64 entry = block.offsets[u], last = block.offsets[u + 1]; entry < last; ++entry) {
      const u16 slot = slots[block.ids[entry]];
      const AlikeTally alike = kSeeksAlike ? scratch_.alike[slot] : AlikeTally{};
      const Cell as_w = reinterpret_cast<const Count*>(tallies[slot].as_w)[lane] + Cell(alike.count);
      const Cell as_v = reinterpret_cast<const Count*>(tallies[slot].as_v)[lane];
      if (table == walk) table[kWidth * entry] += as_w + as_v;
      else table[kWidth * entry] += as_w, walk[kWidth * entry] += as_v;
      if constexpr (kHasSums) table[kWidth * entry + 1] += std::exchange(scratch_.sums[slot].at[lane], 0) + alike.sum;
    }
  }

  const Bundle bundle_;
  const EntryCredits<Cell> at_;
  const BundleScratch scratch_;
  Tally* const tallies_;
  LaneSums of_lanes_{};
  Hit hits_[kBundleMembers];
};

// An entry has fewer triangles in a bundle than its row has entries, so bytes hold those of short rows.
template <class Cell>
void credit_entries(const Bundle& bundle, const EntryCredits<Cell>& at, BundleScratch scratch) {
  i64 longest = 0;
  for (int lane = 0; lane < bundle.lanes; ++lane) longest = std::max(longest, at.block.length(bundle.rows[lane]));
  if (longest < kLongBundleRow) EntryCreditor<Cell, u8>(bundle, at, scratch).run();
  else EntryCreditor<Cell, u16>(bundle, at, scratch).run();
}
