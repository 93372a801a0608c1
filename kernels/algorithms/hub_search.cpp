// The search of hub_search.cuh, on the CPU.
#include "engines/cpu/wedges.hpp"

namespace trustkit {
namespace {

template <class T>
using Global = T*;

// This needs the names above.
#include "hub_search.cuh"

constexpr i64 kSearchesPerTurn = 64;

TRUSTKIT_PYTHON_CLASS(PyQuestion, "trustkit.algorithms.matching.Question");
TRUSTKIT_PYTHON_CLASS(PyTree, "trustkit.algorithms.hub_search.HubTree");

template <class T>
const T* array_of(nb::handle owner, const char* name) {
  return nb::cast<Array<const T>>(owner.attr(name), false).data();
}

Candidates candidates_of(Block block, const double* values, nb::handle owner) {
  return {block.offsets, block.ids, values, array_of<double>(owner, "sizes"), array_of<i32>(owner, "keys")};
}

void search_hubs(PyThreads threads, PyQuestion asked, PyTree tree, Array<const i32> vertices, Array<const i64> starts,
                 Array<i64> steps, Array<i32> found, Array<i32> keys, Array<double> scores) {
  const Wedges wedges(asked.attr("wedges"));
  const Block nodes = block_of(tree);
  const HubQuestion question{candidates_of(wedges.first, wedges.first_values, asked),
                             candidates_of(nodes, array_of<double>(tree, "values"), tree),
                             wedges.second.offsets,
                             wedges.second.ids,
                             wedges.scales,
                             array_of<i32>(tree, "members"),
                             array_of<i32>(tree, "places"),
                             i32(nb::len(nb::handle(tree.attr("members")))),
                             nb::cast<i32>(tree.attr("leaf_size")),
                             i32(nodes.rows / 2),
                             nb::cast<i32>(tree.attr("hub_length")),
                             wedges.term,
                             nb::cast<i32>(asked.attr("formula")),
                             nb::cast<bool>(asked.attr("includes_edges")),
                             nb::cast<i32>(asked.attr("min_common")),
                             nb::cast<double>(asked.attr("min_score"))};
  with_pool(threads, [&](ThreadPool& pool) {
    pool.for_ranges(vertices.size(), kSearchesPerTurn, [&](i64 begin, i64 end, int) {
      for (i64 row = begin; row < end && !pool.stopping(); ++row) {
        const auto run = [&](auto is_weighted) {
          const i64 start = starts.data()[row];
          HubSearch<decltype(is_weighted)::value> search(question, vertices.data()[row], keys.data() + start,
                                                         scores.data() + start, starts.data()[row + 1] - start);
          found.data()[row] = search.run(steps.data()[row]);
          steps.data()[row] = search.steps;
        };
        wedges.is_weighted() ? run(std::true_type{}) : run(std::false_type{});
      }
    });
  });
}

const Bindings bindings("hub_search", [](nb::module_& m) {
  m.def("search_hubs", search_hubs, "threads"_a, "question"_a, "tree"_a, exact("vertices"), exact("starts"),
        exact("steps"), exact("found"), exact("keys"), exact("scores"));
});

}  // namespace
}  // namespace trustkit
