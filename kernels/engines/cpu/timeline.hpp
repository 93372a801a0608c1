// How a timeline reaches a CPU kernel. Its types are in a namespace of their own, since the GPU shares their text.
#pragma once

#include "bindings.hpp"

namespace trustkit::in_time {

template <class T>
using Global = T*;

#define __device__
#include "engines/timeline.cuh"
#undef __device__

TRUSTKIT_PYTHON_CLASS(PyTimeline, "trustkit.engines.timeline.Timeline");

template <class T>
T* data_of(nb::handle holder, const char* name) {
  return nb::cast<Array<T>>(holder.attr(name), false).data();
}

inline i64 vertices_of(nb::handle holder) { return nb::cast<i64>(holder.attr("vertices")); }

inline Timeline timeline_of(nb::handle timeline) {
  const auto column = [&](const char* name) { return data_of<const i32>(timeline, name); };
  return {column("sources"),    column("targets"),    column("window_start"), column("moment_start"),
          column("moment_end"), column("window_end"), i32(nb::len(timeline))};
}

inline Lists lists_of(nb::handle any_block) {
  const Block block = block_of(any_block);
  return {block.offsets, block.ids};
}

inline PairLists pairs_of(nb::handle timeline) {
  const nb::object pairs = timeline.attr("pairs");
  return {lists_of(pairs.attr("block")), lists_of(pairs.attr("events")), data_of<const i32>(pairs, "list_of")};
}

}  // namespace trustkit::in_time
