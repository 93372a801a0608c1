// A triangle of a timeline's pairs, for the CPU and the GPU alike.

// The events between two corners: from the first to the second, and back.
struct Side {
  List forward, backward;

  __device__ i64 size() const { return forward.size() + backward.size(); }
};

// Each corner has the entry of the side that lies opposite it.
struct Triangle {
  i32 a, b, c;
  i64 opposite_a, opposite_b, opposite_c;

  __device__ Triangle turned() const { return {b, c, a, opposite_b, opposite_c, opposite_a}; }

  __device__ static Side side(const PairLists& pairs, i32 from, i32 to, i64 entry) {
    return {pairs.events[2 * entry + (from < to)], pairs.events[2 * entry + (to < from)]};
  }

  __device__ Side ab(const PairLists& pairs) const { return side(pairs, a, b, opposite_c); }
  __device__ Side ac(const PairLists& pairs) const { return side(pairs, a, c, opposite_b); }
  __device__ Side bc(const PairLists& pairs) const { return side(pairs, b, c, opposite_a); }

  // Returns the triangle with the side of most events opposite its first corner.
  __device__ Triangle with_longest_last(const PairLists& pairs) const {
    const i64 at_a = bc(pairs).size(), at_b = ac(pairs).size(), at_c = ab(pairs).size();
    return at_a >= at_b && at_a >= at_c ? *this : at_b >= at_c ? turned() : turned().turned();
  }
};

// One of several equal parts of some work, which a warp's lanes share.
struct Share {
  i32 part, parts;

  __device__ List of(const List& list) const {
    return {list.items, list.begin + list.size() * part / parts, list.begin + list.size() * (part + 1) / parts};
  }
};

// The timeline is cut into 64 stretches. Returns a bit for each that the window after this event reaches. A triangle
// matters only if its three pairs have a bit in common.
__device__ inline u64 stretches_after(const Timeline& timeline, i32 event) {
  const i32 length = timeline.events / 64 + 1;
  return (~u64(0) << event / length) & (~u64(0) >> (63 - (timeline.window_end[event] - 1) / length));
}
