// Connected components by union-find. trustkit/algorithms/components.py explains the method.
#include "engines/cpu/bindings.hpp"
#include "forest.hpp"

namespace trustkit {
namespace {

constexpr i64 kRowsPerTurn = 4096;

// Returns the lowest id in each vertex's component. Only the entries in `is_kept` count, unless that is empty.
auto find_roots(PyThreads threads, PyBlock any_block, Array<const bool> is_kept) {
  const Block block = block_of(any_block);
  const bool* const kept = is_kept.size() ? is_kept.data() : nullptr;
  std::vector<i32> roots(block.rows);
  with_pool(threads, [&](ThreadPool& pool) {
    Forest forest(block.rows);
    pool.for_ranges(block.rows, kRowsPerTurn, [&](i64 begin, i64 end, int) {
      for (i64 u = begin; u < end; ++u) {
        i32 root = u;
        for (i64 entry = block.offsets[u], last = block.offsets[u + 1]; entry < last; ++entry)
          if (!kept || kept[entry]) root = forest.join(root, block.ids[entry]);
      }
    });
    pool.for_ranges(block.rows, kRowsPerTurn, [&](i64 begin, i64 end, int) {
      for (i64 u = begin; u < end; ++u) roots[u] = forest.root_of(u);
    });
  });
  return to_numpy(std::move(roots));
}

// Gives each root its tree's size, and the lowest position in it.
void measure_trees(Array<const i32> roots, Array<const i32> positions, Array<i32> sizes, Array<i32> firsts) {
  for (size_t v = 0; v < roots.size(); ++v) {
    const i32 root = roots.data()[v];
    ++sizes.data()[root], firsts.data()[root] = std::min(firsts.data()[root], positions.data()[v]);
  }
}

const Bindings bindings("components", [](nb::module_& m) {
  m.def("find_roots", find_roots, "threads"_a, "block"_a, exact("is_kept"));
  m.def("measure_trees", measure_trees, "roots"_a, "positions"_a, exact("sizes"), exact("firsts"));
});

}  // namespace
}  // namespace trustkit
