// Sums over each vertex's edges, from which graphlets follow. trustkit/algorithms/graphlets.py explains them.
#include "engines/cpu/bindings.hpp"

#define __device__
#include "graphlet_terms.cuh"

namespace trustkit {
namespace {

// Adds term(sum, other end, entry) at both ends of each edge. Each part of the rows has its own sums, which together
// stay within the size of the block.
template <int Width, class Term>
auto sum_at_both_ends(PyThreads threads, const Block& block, Term term) {
  return to_numpy(with_pool(threads, [&](ThreadPool& pool) {
    const i64 entries = block.entries(), cells = Width * block.rows;
    const i64 parts = std::clamp<i64>(entries / std::max(cells, kEntryGrain), 1, pool.threads());
    std::vector<Buffer<i64>> all_sums(parts);
    pool.for_items(parts, [&](i64 part, int) {
      i64* const sums = (all_sums[part] = Buffer<i64>(cells)).data();
      const i64 last = entries * (part + 1) / parts;
      for (i64 entry = entries * part / parts, u = entries ? block.row_of(entry) : 0; entry < last; ++u) {
        i64 own[Width] = {};
        for (const i64 end = std::min(block.offsets[u + 1], last); entry < end; ++entry)
          for (i64 sum = 0, v = block.ids[entry]; sum < Width; ++sum)
            own[sum] += term(sum, v, entry), sums[Width * v + sum] += term(sum, u, entry);
        for (int sum = 0; sum < Width; ++sum) sums[Width * u + sum] += own[sum];
      }
    });
    for (i64 part = 1; part < parts; ++part)
      for (i64 cell = 0; cell < cells; ++cell) all_sums[0][cell] += all_sums[part][cell];
    return std::move(all_sums[0]);
  }));
}

auto sum_near(PyThreads threads, PyBlock block, Array<const i64> any_degrees, Array<const i32> any_support) {
  return sum_at_both_ends<kSums>(
      threads, block_of(block),
      [degrees = any_degrees.data(), support = any_support.data()](int sum, i64 other, i64 entry) {
        return near_term(sum, degrees[other], support[entry]);
      });
}

auto sum_neighbours(PyThreads threads, PyBlock block, Array<const i64> any_values) {
  return sum_at_both_ends<1>(threads, block_of(block),
                             [values = any_values.data()](int, i64 other, i64) { return values[other]; });
}

const Bindings bindings("graphlets", [](nb::module_& m) {
  m.def("sum_near", sum_near, "threads"_a, "block"_a, "degrees"_a, "support"_a);
  m.def("sum_neighbours", sum_neighbours, "threads"_a, "block"_a, "values"_a);
});

}  // namespace
}  // namespace trustkit
