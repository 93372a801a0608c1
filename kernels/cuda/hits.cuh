// What a hit does is a compile-time choice, so the plain count carries nothing for the others.
#include "warp.cuh"

struct Outputs {
  Global<u64> total;
  Global<i32> table, walk, scan;
};

struct Hit {
  i32 id;
  Range table_row;
  i64 walk_entry, scan_entry;
};

struct Count {
  Outputs out;
  u64 found = 0;

  __device__ void add(Global<const i32>, const Hit&) { ++found; }
  __device__ void finish() { add_to_total(out.total, found); }
};

// Adds the triangle to each of its three entries. Table rows must be sorted.
struct Support {
  Outputs out;

  __device__ void add(Global<const i32> table_ids, const Hit& hit) {
    atomicAdd(&out.table[find_sorted(table_ids, hit.table_row, hit.id)], 1);
    atomicAdd(&out.walk[hit.walk_entry], 1);
    atomicAdd(&out.scan[hit.scan_entry], 1);
  }
  __device__ void finish() {}
};

// Appends the walk entry and the common neighbour, in no particular order.
struct List {
  Outputs out;

  __device__ void add(Global<const i32>, const Hit& hit) {
    const i64 slot = atomicAdd(&out.total[0], u64(1));
    out.walk[slot] = i32(hit.walk_entry);
    out.scan[slot] = hit.id;
  }
  __device__ void finish() {}
};

// One round of a scan: each active lane looks up one id. The whole warp calls it.
template <class Table, class Ids, class Sink>
__device__ inline void probe(const Table& table, Global<const i32> table_ids, Range table_row, Ids scan_ids,
                             bool active, i64 walk_entry, i64 scan_entry, Sink& sink) {
  if (active) {
    const i32 id = scan_ids[scan_entry];
    tally::lookup();
    if (table.contains(id)) sink.add(table_ids, Hit{id, table_row, walk_entry, scan_entry});
  }
  tally::step();
}
