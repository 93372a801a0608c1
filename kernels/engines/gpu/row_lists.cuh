// The rows that need a hash table, listed by class. A class takes rows up to twice as long as the
// one before, and gives each as many lanes. The last two take a whole warp, and a whole block.
#include "team.cuh"

constexpr int kWarpClass = 6 - kSmallestGroupBits, kBlockClass = kWarpClass + 1;
static_assert(kBlockClass + 1 == kRowClasses);

__device__ inline int class_of(u32 length) {
  if (length > kLanes) return length > kLongestWarpRow ? kBlockClass : kWarpClass;
  return larger(32 - __clz(length - 1) - kSmallestGroupBits, 0);
}

struct RowLists {
  Global<i32> rows;
  Global<u64> sizes;
  i32 capacity;  // of each list

  __device__ Global<i32> of(int row_class) const { return rows + i64(row_class) * capacity; }

  // The whole block calls this.
  __device__ void add(bool wanted, i32 u, u32 length) const {
    const int row_class = wanted ? class_of(length) : 0;
    const i64 place = BlockTeam::append<kRowClasses>(sizes, wanted, row_class);
    if (wanted) of(row_class)[place] = u;
  }
};

#define LIST_PARAMETERS Global<i32> listed_rows, Global<u64> list_sizes, i32 list_capacity
#define LIST_ARGUMENTS listed_rows, list_sizes, list_capacity
