// Runs the tasks of cycle_walk.cuh on the CPU's threads.
#pragma once

#include "engines/cpu/timeline.hpp"

namespace trustkit::cycles {

using in_time::data_of;
using in_time::Global;

inline u64 atomicAdd(u64* cell, u64 amount) { return atomic_add(*cell, amount); }

#define __device__
#include "cycle_arcs.cuh"
#include "cycle_events.cuh"
#undef __device__

// A thread's guide has a cache line to itself.
template <class Guide>
struct alignas(64) OwnGuide {
  std::optional<Guide> guide;
};

// Each thread has its own guide, from make_guide(). Only a GPU tallies by tasks, since the CPU needs no small ones.
template <class Space, class MakeGuide>
void take_tasks(nb::handle threads, const Space& space, MakeGuide make_guide, nb::handle batch) {
  const auto number = [&](const char* name) { return nb::cast<i32>(batch.attr(name)); };
  const Tasks tasks{data_of<i64>(batch, "tasks"),
                    data_of<const i64>(batch, "places"),
                    data_of<i64>(batch, "out"),
                    number("shortest"),
                    number("longest"),
                    number("budget")};
  const i64 count = nb::len(nb::handle(batch.attr("tasks"))), step = number("step");
  using Guide = decltype(make_guide());
  const auto take = step == kMeasure ? take_task<kMeasure, Space, Guide>
                    : step == kSplit ? take_task<kSplit, Space, Guide>
                    : step == kWrite ? take_task<kWrite, Space, Guide>
                                     : take_task<kProbe, Space, Guide>;
  with_pool(threads, [&](ThreadPool& pool) {
    std::vector<OwnGuide<Guide>> guides(pool.threads());
    pool.for_ranges(count, 64, [&](i64 begin, i64 end, int worker) {
      auto& guide = guides[worker].guide;
      if (!guide) guide.emplace(make_guide());
      for (i64 task = begin; task < end && !pool.stopping(); ++task) take(space, *guide, tasks, task);
    });
  });
}

}  // namespace trustkit::cycles
