// Deals the items of 32 lists, one list from each lane, to the lanes as if the lists were joined.
//
// A bit marks where each list starts, so an item's list is a popcount away, where a binary search
// over the lanes takes five shuffles. Each list has a note of four words, for whoever gets its items.
#include "warp.cuh"

struct JoinedLists {
  static constexpr int kSharedWords = 5 * kLanes;
  static constexpr u32 kWindow = kLanes * kLanes;  // the items that one word from each lane can mark

  SharedSlice<u32> shared;  // the warp's own, and 16-byte aligned
  u32 items, start, total;  // the total must be below 2^31
  int number;               // of this lane's list, among those that have items

  // The whole warp calls this, and for_each.
  __device__ JoinedLists(SharedSlice<u32> shared, u32 items)
      : shared(shared),
        items(items),
        start(inclusive_sum(items) - items),
        total(from_lane(start + items, kLanes - 1)),
        number(__popc(__ballot_sync(kAllLanes, items) & lanes_below(lane()))) {}

  // Calls visit(item, its list's number, its list's note) on the whole warp, for 32 items at a time.
  // Items past the total belong to the last list.
  template <class Visit>
  __device__ void for_each(Vector<u32, 4> note, Visit visit) const {
    const SharedSlice<u32> notes = shared + kLanes;
    const u32 up_to_me = lanes_below(lane() + 1);
    int last_list = -1;
    for (u32 window = 0; window < total; window += kWindow) {
      __syncwarp();  // the previous marks are no longer being read
      shared[lane()] = 0;
      if (items) store_vector(notes + 4 * number, note);
      __syncwarp();  // no start is marked
      if (items && start - window < kWindow) atomicOr(&shared[(start - window) / kLanes], 1u << start % kLanes);
      __syncwarp();                                               // every start is marked
      const u32 end = smaller(total, window + kWindow) + lane();  // so that all lanes leave together
      SharedSlice<u32> marks = shared;
#pragma unroll 1
      for (u32 item = window + lane(); item < end; item += kLanes, marks = marks + 1) {
        const u32 starts = marks[0];
        const u32 list = last_list + __popc(starts & up_to_me);
        last_list += __popc(starts);
        visit(item, list, load_vector<4>(notes + 4 * u64(list)));
      }
    }
  }
};
