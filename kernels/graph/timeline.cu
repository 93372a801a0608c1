// Finds where each event's moment and window begin and end. trustkit/engines/timeline.py explains them.
#include "engines/gpu/warp.cuh"
#include "exact_times.cuh"

// Counts the events in a row, from `event` on in the direction of `step`, of which `holds` is true. Most such runs are
// short, so the search starts with small strides.
template <class Holds>
__device__ inline i32 run_length(i32 event, i32 step, i32 most, Holds holds) {
  i64 known = 0, stride = 1;
  for (; known + stride <= most && holds(event + step * i32(known + stride)); stride *= 2) known += stride;
  for (stride /= 2; stride; stride /= 2)
    if (known + stride <= most && holds(event + step * i32(known + stride))) known += stride;
  return i32(known);
}

__global__ void find_bounds(Global<const i64> wholes, Global<const i64> fractions, i32 has_fractions,
                            Global<const i32> moments, i32 events, u64 whole, i64 fraction, Global<i32> bounds) {
  if (thread_in_grid() >= events) return;
  const i32 event = thread_in_grid(), later = events - 1 - event, moment = moments[event];
  const auto spans = [&](i32 first, i32 last) {
    const i64 a = has_fractions ? i64(fractions[first]) : 0, b = has_fractions ? i64(fractions[last]) : 0;
    return Window{whole, fraction}.spans(wholes[first], a, wholes[last], b);
  };
  const auto ties = [&](i32 other) { return moments[other] == moment; };
  bounds[event] = event - run_length(event, -1, event, [&](i32 other) { return spans(other, event); });
  bounds[i64(events) + event] = event - run_length(event, -1, event, ties);
  bounds[2 * i64(events) + event] = event + 1 + run_length(event, 1, later, ties);
  bounds[3 * i64(events) + event] =
      event + 1 + run_length(event, 1, later, [&](i32 other) { return spans(event, other); });
}
