// Merges what rows carry into the edges of a partition's block. trustkit/structures/payload.py defines the cells.
//
// A thread owns a range of the entries, and picks its rows out of all. So it needs no atomics, and
// sums are added in the input's order whatever the threads.
#include "engines/cpu/kernels.hpp"
#include "merges.hpp"

namespace trustkit {
namespace {

template <class Cell, class Combine>
void merge(ThreadPool& pool, const std::vector<CarriedRows<Cell>>& parts, Merged<Cell> out, Cell absent,
           Combine combine) {
  const i64 share = std::max(out.entries / std::min(pool.threads(), kMostMergingThreads) + 1, kEntryGrain);
  pool.for_ranges(out.entries, share, [&](i64 begin, i64 end, int) {
    std::fill(out.cells + begin * out.width, out.cells + end * out.width, absent);
    for (const auto& part : parts)
      for (i64 first = 0; first < part.rows && !pool.stopping(); first += kMergedRows) {
        i64 own[kMergedRows], count = 0;
        for (i64 row = first; row < std::min(first + kMergedRows, part.rows); ++row)
          own[count] = row, count += u64(part.entries[row] - begin) < u64(end - begin);
        for (i64 k = 0; k < count; ++k) {
          if (k + kPairsAhead < count)
            __builtin_prefetch(out.cells + part.entries[own[k + kPairsAhead]] * out.width, 1);
          Cell* to = out.cells + part.entries[own[k]] * out.width;
          for (i64 cell = 0; cell < out.width; ++cell)
            to[cell] = combine(to[cell], part.cells[own[k] * out.width + cell]);
        }
      }
  });
}

}  // namespace

void merge_directions(ThreadPool& pool, const std::vector<CarriedRows<u8>>& parts, Merged<u8> out) {
  merge<u8>(pool, parts, out, 0, std::bit_or<u8>());
}

void merge_values(ThreadPool& pool, const std::vector<CarriedRows<double>>& parts, Merged<double> out,
                  const std::string& how) {
  with_merge(how, [&](double absent, auto combine) { merge(pool, parts, out, absent, combine); });
}

}  // namespace trustkit
