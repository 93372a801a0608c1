// Connected components by union-find. trustkit/algorithms/components.py explains the method.
#include <numeric>

#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

constexpr i64 kRowsPerTurn = 4096;

class Forest {
 public:
  explicit Forest(i64 vertices) : parents_(vertices) { std::iota(parents_.begin(), parents_.end(), 0); }

  // It halves the path on its way. Whatever another thread writes there meanwhile is an ancestor too.
  i32 root_of(i32 v) {
    for (i32 parent; (parent = parent_of(v)) != v;) {
      const i32 above = parent_of(parent);
      if (above != parent) __atomic_store_n(&parents_[v], above, __ATOMIC_RELAXED);
      v = above;
    }
    return v;
  }

  // Joins two trees, and returns a vertex that is, or lately was, their root.
  i32 join(i32 a, i32 b) {
    if (parent_of(b) == a) return a;
    while ((a = root_of(a)) != (b = root_of(b))) {
      if (a > b) std::swap(a, b);
      if (__atomic_compare_exchange_n(&parents_[b], &b, a, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) break;
    }
    return a;
  }

 private:
  i32 parent_of(i32 v) const { return __atomic_load_n(&parents_[v], __ATOMIC_RELAXED); }

  std::vector<i32> parents_;
};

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
