// Merges what rows carry into their edges. trustkit/payload.py defines the cells.
//
// A thread owns a range of the entries, and picks its rows out of all. So it needs no atomics, and
// sums are added in the input's order whatever the threads.
#include <limits>
#include <stdexcept>

#include "engines/cpu/kernels.hpp"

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
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  const auto agreed = [=](double a, double b) {
    return a == -kInfinity || a == b ? b : b == -kInfinity ? a : kInfinity;
  };
  if (how == "sum" || how == "mean") merge(pool, parts, out, 0.0, std::plus<double>());
  else if (how == "min") merge(pool, parts, out, kInfinity, [](double a, double b) { return std::min(a, b); });
  else if (how == "max") merge(pool, parts, out, -kInfinity, [](double a, double b) { return std::max(a, b); });
  else if (how.empty()) merge(pool, parts, out, -kInfinity, agreed);
  else throw std::invalid_argument("there is no merge " + how);
}

}  // namespace trustkit
