// Spreads 32 lists, one held by each lane, over a warp's groups of lanes. Unlike VirtualScan it needs no search for
// each id's owner, so it suits lists of like lengths, and work that only some lanes do.
#include "team.cuh"

struct GroupScan {
  static constexpr int kBits = 3, kLoads = 4;

  // Returns to each lane the sum of term(position, id) over its own list.
  template <class Term>
  __device__ u64 sum(Global<const i32> ids, Span list, Term term) const {
    const LaneGroup group{kBits};
    u64 own = 0;
    for_each_round(list, [&](int first, Span taken) {
      u64 part = 0;
      for (u32 at = group.rank(); at < taken.length; at += group.size())
        part += term(taken.begin + at, ids[taken.begin + at]);
      part = from_lane(group.sum(part), (lane() - first) << group.bits);
      if (u32(lane() - first) < kLanes >> group.bits) own = part;
    });
    return own;
  }

  // Calls visit(owner, id) for each id. A lane has several loads in flight.
  template <class Visit>
  __device__ void operator()(Global<const i32> ids, Span list, Visit visit) const {
    const LaneGroup group{kBits};
    for_each_round(list, [&](int first, Span taken) {
      const Global<const i32> own = ids + taken.begin;
      for (u32 at = group.rank(); at < taken.length; at += kLoads * group.size()) {
        i32 id[kLoads];
#pragma unroll
        for (int k = 0; k < kLoads; ++k)
          id[k] = at + k * group.size() < taken.length ? i32(own[at + k * group.size()]) : -1;
#pragma unroll
        for (int k = 0; k < kLoads; ++k)
          if (id[k] >= 0) visit(first + group.index(), id[k]);
      }
    });
  }

 private:
  // In a round, the groups take the lists of some consecutive lanes.
  template <class Round>
  __device__ static void for_each_round(Span list, Round round) {
    const LaneGroup group{kBits};
    const int end = 32 - __clz(__ballot_sync(kAllLanes, list.length != 0));
    for (int first = 0; first < end; first += kLanes >> group.bits)
      round(first, Span::unpack(from_lane(list.pack(), first + group.index())));
  }
};
