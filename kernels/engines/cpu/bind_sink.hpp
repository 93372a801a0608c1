// Offers Python a sink that reads a task's inputs. Its name goes into the Sink that the algorithm declares.
#pragma once

#include "bindings.hpp"
#include "each_triangle.hpp"

namespace trustkit {

// A sink without `HasPivot` is compiled for the traversal alone.
template <class Sink, bool HasPivot = true>
void bind_valued_sink(nb::module_& m, const char* name) {
  using In = typename Sink::Input;
  using Out = typename Sink::Output;
  const auto run = [](bool by_pivot, PyThreads threads, const std::string& simd, PyTask any_task, Array<Out> table,
                      Array<Out> walk, Array<Out> scan) {
    const auto input = [&](int at) { return nb::cast<Array<const In>>(any_task.attr("inputs")[at], false).data(); };
    const SinkArrays<In, Out> arrays{input(0), input(1), input(2), table.data(), walk.data(), scan.data()};
    const Task task = task_of(any_task);
    with_pool(threads, [&](ThreadPool& pool) {
      Sink::run(pool, task, arrays, [&](const SinkArrays<In, Out>& at) {
        if constexpr (HasPivot)
          if (by_pivot) return each_by_pivot<Sink>(pool, loops_named(simd), task, at);
        each_by_traversal<Sink>(pool, loops_named(simd), task, at);
      });
    });
  };
  m.def(name, run, "by_pivot"_a, "threads"_a, "simd"_a, "task"_a, exact("table"), exact("walk"), exact("scan"));
}

}  // namespace trustkit
