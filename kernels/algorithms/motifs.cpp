// Motifs of three events. motifs.py explains the method.
#include "timed_triangles.hpp"

namespace trustkit::in_time {
namespace {

#define __device__
#include "motif_terms.cuh"
#undef __device__

struct alignas(64) Counts {
  u64 of[kMotifs] = {};
};

// The four places around an event only move forward. So four sweeps, each counting the events that it has passed, give
// every vertex's and every pair's Around without a search.
template <bool kByVertex>
void count_stars(ThreadPool& pool, const Timeline& timeline, const PairLists& pairs, i64 vertices, Counts& totals,
                 u64* by_vertex) {
  const Buffer<BothWays> of_vertices(vertices);
  const Buffer<Around> of_lists(2 * pairs.block.offsets[vertices]);
  const auto sweep = [&](i32& passed, i32 bound, i32 Around::* place) {
    for (; passed < bound; ++passed) {
      ++(of_vertices[timeline.sources[passed]].forward.*place);
      ++(of_vertices[timeline.targets[passed]].backward.*place);
      ++(of_lists[pairs.list_of[passed]].*place);
    }
  };
  Around passed{};
  Counts counts;
  for (i32 event = 0; event < timeline.events && !pool.stopping(); ++event) {
    sweep(passed.end, timeline.window_end[event], &Around::end);
    sweep(passed.after, timeline.moment_end[event], &Around::after);
    sweep(passed.before, timeline.moment_start[event], &Around::before);
    sweep(passed.start, timeline.window_start[event], &Around::start);
    const BothWays pair{of_lists[pairs.list_of[event]], of_lists[pairs.list_of[event] ^ 1]};
    if (!pair.has_others()) continue;
    const i64 source = timeline.sources[event], target = timeline.targets[event];
    add_star_terms(pair, of_vertices[source], of_vertices[target],
                   [&](int motif, u64 term, bool at_source, bool at_target) {
                     counts.of[motif] += term;
                     if (kByVertex && at_source) by_vertex[kMotifs * source + motif] += term;
                     if (kByVertex && at_target) by_vertex[kMotifs * target + motif] += term;
                   });
  }
  for (int motif = 0; motif < kMotifs; ++motif) totals.of[motif] += counts.of[motif];
}

// Stars and triangles are counted side by side, since they add to different motifs. `by_vertex` may be empty.
void count_motifs(PyThreads threads, PyTimeline any_timeline, Array<u64> totals, Array<u64> any_by_vertex) {
  const Timeline timeline = timeline_of(any_timeline);
  const PairLists pairs = pairs_of(any_timeline);
  const i64 vertices = vertices_of(any_timeline);
  u64* const by_vertex = any_by_vertex.size() ? any_by_vertex.data() : nullptr;
  with_pool(threads, [&](ThreadPool& pool) {
    std::vector<Counts> counts(pool.threads());
    const auto stars = [&](int worker) {
      (by_vertex ? count_stars<true> : count_stars<false>)(pool, timeline, pairs, vertices, counts[worker], by_vertex);
    };
    each_active_triangle(pool, timeline, pairs, vertices, stars, [&](const Triangle& triangle, int worker) {
      add_triangle_terms(timeline, pairs, triangle.with_longest_last(pairs), {0, 1}, [&](int motif, u64 count) {
        counts[worker].of[motif] += count;
        if (!by_vertex) return;
        for (const i64 corner : {triangle.a, triangle.b, triangle.c})
          atomic_add(by_vertex[kMotifs * corner + motif], count);
      });
    });
    for (const Counts& own : counts)
      for (int motif = 0; motif < kMotifs; ++motif) totals.data()[motif] += own.of[motif];
  });
}

const Bindings bindings("motifs", [](nb::module_& m) {
  m.def("count_motifs", count_motifs, "threads"_a, "timeline"_a, exact("totals"), exact("by_vertex"));
});

}  // namespace
}  // namespace trustkit::in_time
