// The arcs of a graph, as a space for cycle_walk.cuh. A cycle starts at its lowest vertex, which is a task's origin.
#include "cycle_walk.cuh"

struct ArcSpace {
  using Leg = i64;

  Global<const i64> offsets;
  Global<const i32> heads;
  Global<const i32> keys;  // The order of the user's ids, which only writing needs.
  bool is_directed;
  i32 goal = 0;

  __device__ void set_root(i64 origin, Leg) { goal = i32(origin); }
  __device__ i32 end_of(Leg arc) const { return heads[arc]; }
  __device__ bool takes(Leg, Leg) const { return true; }

  // A list is sorted, so an arc to the goal comes just before those that lead on.
  __device__ Leg first(Leg, i32 tail, bool must_close) const {
    const i64 end = offsets[tail + 1];
    i64 low = offsets[tail];
    for (i64 high = end; low < high;) {
      const i64 middle = (low + high) >> 1;
      if (heads[middle] < goal) low = middle + 1;
      else high = middle;
    }
    return low == end || (must_close && heads[low] != goal) ? kNoLeg : low;
  }

  __device__ Leg next(Leg arc, i32 tail, bool must_close) const {
    return must_close || arc + 1 == offsets[tail + 1] ? kNoLeg : arc + 1;
  }

  // Without directions, the walk meets each cycle from both sides.
  __device__ bool accepts(const Path<Leg>& path, int length) const {
    return is_directed || path.ends[0] < path.ends[length - 2];
  }

  // Writes the vertices' keys, from the lowest. Without directions, it goes on to the lower of that one's neighbours.
  __device__ i64 write(const Path<Leg>& path, int length, Global<i64> out) const {
    const auto key = [&](int at) -> i32 { return keys[path.ends[at < length ? at : at - length]]; };
    int lowest = 0;
    for (int at = 1; at < length; ++at) lowest = key(at) < key(lowest) ? at : lowest;
    const bool turns = !is_directed && key(lowest + length - 1) < key(lowest + 1);
    for (int at = 0; at < length; ++at) out[at] = key(turns ? lowest + length - at : lowest + at);
    return 1;
  }
};
