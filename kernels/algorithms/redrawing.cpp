// One round of redrawn groups, one sample after another. trustkit/algorithms/nulls/redrawing.py explains the method.
#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

#define __device__
#define __popc __builtin_popcount
#include "redrawing.cuh"

u64 redraw_groups(PyThreads threads, Array<u64> edges, u32 arc_slots, u32 all_slots, u32 vertices, u64 seed,
                  u64 first_sample, u64 round) {
  return with_pool(threads, [&](ThreadPool& pool) {
    u64 changed = 0;
    const auto redraw = [&](i64 at, i64, int) {
      const Sample<Edge*> sample{edges.data() + at * all_slots, arc_slots, all_slots, u32(at) * vertices};
      changed += redraw_round(sample, vertices, seed, first_sample + at, round);
    };
    pool.for_ranges(edges.size() / all_slots, 1, redraw, 1);
    return changed;
  });
}

const Bindings bindings("redrawing", [](nb::module_& m) {
  m.def("redraw_groups", redraw_groups, "threads"_a, exact("edges"), "arc_slots"_a, "all_slots"_a, "vertices"_a,
        "seed"_a, "first_sample"_a, "round"_a);
});

}  // namespace
}  // namespace trustkit
