// A timeline as the kernels of both engines see it. trustkit/engines/timeline.py explains each array. Whoever includes
// this has declared i32, i64 and Global, which on the CPU is a plain pointer.
struct Timeline {
  Global<const i32> sources, targets, window_start, moment_start, moment_end, window_end;
  i32 events;
};

// The part of a sorted list from `begin` up to `end`.
struct List {
  Global<const i32> items;
  i64 begin, end;

  __device__ i64 size() const { return end - begin; }

  // Returns the position of the first item that is at least `bound`.
  __device__ i64 find(i32 bound) const {
    i64 first = begin;
    for (i64 left = size(); left > 0; left /= 2) first += items[first + left / 2] < bound ? left - left / 2 : 0;
    return first;
  }

  // Does the same, sooner if the answer is near the beginning.
  __device__ i64 seek(i32 bound) const {
    i64 first = begin, stride = 1;
    for (; first + stride <= end && items[first + stride - 1] < bound; stride *= 2) first += stride;
    return List{items, first, first + stride - 1 < end ? first + stride - 1 : end}.find(bound);
  }

  __device__ List from(i64 position) const { return {items, position, end}; }

  // Returns the items from `low` up to `high`.
  __device__ List within(i32 low, i32 high) const {
    const i64 first = find(low);
    return {items, first, from(first).seek(high)};
  }
};

// Sorted lists in CSR form: a vertex's or a pair's events, or a vertex's lower neighbours.
struct Lists {
  Global<const i64> offsets;
  Global<const i32> items;

  __device__ List operator[](i64 list) const { return {items, offsets[list], offsets[list + 1]}; }
};

struct PairLists {
  Lists block, events;
  Global<const i32> list_of;

  // Returns the events from one vertex to another.
  __device__ List between(i32 source, i32 target) const {
    const i32 lower = source < target ? source : target;
    const List row = block[source < target ? target : source];
    const i64 entry = row.find(lower);
    if (entry == row.end || row.items[entry] != lower) return {events.items, 0, 0};
    return events[2 * entry + (source < target)];
  }
};
