// A hash set in shared memory whose buckets hold two ids, so that one 8-byte read settles nearly every
// probe, hit or miss, for ids of any size. Where a third id has passed on to the next bucket, the
// second slot is flagged.
#include "device.cuh"

constexpr u32 kEmptySlot = 0x7fffffff, kPassedOn = 0x80000000;

using Bucket = Vector<u32, 2>;

// One of the equal regions of `slots`, each of 2^bits buckets. It must not fill up.
struct PairTable {
  SharedSlice<u32> slots;
  u32 region;
  int bits;

  __device__ u32 home(u32 id) const { return __funnelshift_l(id * 0x9e3779b1u, region, bits); }
  __device__ u32 after(u32 bucket) const { return region << bits | (bucket + 1) & ((1u << bits) - 1); }
  __device__ Bucket read(u32 bucket) const { return load_vector<2>(slots + 2 * u64(bucket)); }

  // Returns the id's slot.
  __device__ u32 insert(u32 id) const {
    for (u32 bucket = home(id);; bucket = after(bucket)) {
      if (atomicCAS(&slots[2 * bucket], kEmptySlot, id) == kEmptySlot) return 2 * bucket;
      if (atomicCAS(&slots[2 * bucket + 1], kEmptySlot, id) == kEmptySlot) return 2 * bucket + 1;
      atomicOr(&slots[2 * bucket + 1], kPassedOn);
    }
  }

  // The id's slot, or -1.
  __device__ int find(u32 id) const {
    for (u32 bucket = home(id);; bucket = after(bucket)) {
      const Bucket pair = read(bucket);
      if (pair.at[0] == id) return 2 * bucket;
      if ((pair.at[1] & ~kPassedOn) == id) return 2 * bucket + 1;
      if (!(pair.at[1] & kPassedOn)) return -1;
    }
  }
};
