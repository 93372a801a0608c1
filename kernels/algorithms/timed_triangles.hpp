// Finds the triangles of a timeline whose three pairs could have events within one window.
#pragma once

#include "engines/cpu/timeline.hpp"

namespace trustkit::in_time {

#define __device__
#include "timed_triangle.cuh"
#undef __device__

// Calls visit(triangle, worker) for each. `beside` is other work for one thread, which starts first.
template <class Beside, class Visit>
void each_active_triangle(ThreadPool& pool, const Timeline& timeline, const PairLists& pairs, i64 vertices,
                          Beside beside, Visit visit) {
  constexpr i64 kVerticesPerTurn = 64;
  const Lists& block = pairs.block;
  const Buffer<u64> active(block.offsets[vertices]);
  for (i32 event = 0; event < timeline.events; ++event)
    active[pairs.list_of[event] / 2] |= stretches_after(timeline, event);
  struct Mark {
    u64 active;
    i64 entry;
  };
  std::vector<Buffer<Mark>> all_marks(pool.threads());
  pool.for_items(1 + (vertices + kVerticesPerTurn - 1) / kVerticesPerTurn, [&](i64 turn, int worker) {
    if (turn == 0) return beside(worker);
    Mark* marks = all_marks[worker].at_least(vertices);
    for (i64 u = (turn - 1) * kVerticesPerTurn; u < std::min(turn * kVerticesPerTurn, vertices); ++u) {
      const List row = block[u];
      if (row.size() < 2) continue;
      for (i64 uw = row.begin; uw < row.end; ++uw) marks[row.items[uw]] = {active[uw], uw};
      for (i64 uv = row.begin + 1; uv < row.end && !pool.stopping(); ++uv) {
        const i32 v = row.items[uv];
        const u64 of_uv = active[uv];
        for (i64 vw = block.offsets[v], end = block.offsets[v + 1]; vw < end; ++vw)
          if (const i32 w = row.items[vw]; marks[w].active & active[vw] & of_uv)
            visit(Triangle{i32(u), v, w, vw, marks[w].entry, uv}, worker);
      }
      for (i64 uw = row.begin; uw < row.end; ++uw) marks[row.items[uw]].active = 0;
    }
  });
}

}  // namespace trustkit::in_time
