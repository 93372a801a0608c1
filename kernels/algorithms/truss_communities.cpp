// Joins the edges that share a triangle. trustkit/algorithms/truss_communities.py explains the method.
#include "engines/cpu/bindings.hpp"
#include "forest.hpp"

namespace trustkit {
namespace {

constexpr i64 kRowsATurn = 64, kEntriesATurn = 1 << 16;

// Returns the lowest entry in each entry's community.
auto join_by_triangles(PyThreads threads, PyBlock any_block) {
  const Block block = block_of(any_block);
  std::vector<i32> roots(block.entries());
  with_pool(threads, [&](ThreadPool& pool) {
    Forest forest(block.entries());
    std::vector<Buffer<i32>> all_marks(pool.threads());
    pool.for_ranges(block.rows, kRowsATurn, [&](i64 begin, i64 end, int worker) {
      i32* const marks = all_marks[worker].at_least(block.rows);  // An id of the row has 1 more than its entry.
      for (i64 u = begin; u < end && !pool.stopping(); ++u) {
        const i32 first = block.offsets[u], last = block.offsets[u + 1];
        if (last - first < 2) continue;
        for (i32 entry = first; entry < last; ++entry) marks[block.ids[entry]] = entry + 1;
        for (i32 entry = first; entry < last; ++entry) {
          const i32 v = block.ids[entry];
          i32 root = entry;
          for (i32 third = block.offsets[v], beyond = block.offsets[v + 1]; third < beyond; ++third)
            if (const i32 mark = marks[block.ids[third]]) root = forest.join(forest.join(root, third), mark - 1);
        }
        for (i32 entry = first; entry < last; ++entry) marks[block.ids[entry]] = 0;
      }
    });
    pool.for_ranges(block.entries(), kEntriesATurn, [&](i64 begin, i64 end, int) {
      for (i64 entry = begin; entry < end; ++entry) roots[entry] = forest.root_of(entry);
    });
  });
  return to_numpy(std::move(roots));
}

const Bindings bindings("truss_communities",
                        [](nb::module_& m) { m.def("join_by_triangles", join_by_triangles, "threads"_a, "block"_a); });

}  // namespace
}  // namespace trustkit
