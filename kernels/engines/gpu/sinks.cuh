// What a triangle u->v, u->w, v->w does is a compile-time choice, so the plain count carries nothing
// for the others.
//
// TRUST's kernels call add() for each triangle. The pivot's add them up first where they can, and
// credit an entry of the table (u, w), the walk (u, v) or the scan (v, w) with several at once. For
// a sink that reads values (valued.cuh), both call take() with each triangle.
#include "warp.cuh"

template <class Cell>
struct Outputs {
  Global<u64> total;
  Global<Cell> table, walk, scan;
  Global<u32> scan_bytes;
  i64 byte_counters;  // one for each entry of the scan, or none
};

template <class Input>
struct Inputs {
  Global<const Input> table, walk, scan;
};

#define SINK_PARAMETERS                                                                           \
  Global<u64> total, Global<typename Sink::Cell> table_out, Global<typename Sink::Cell> walk_out, \
      Global<typename Sink::Cell> scan_out, Global<u32> scan_bytes, i64 byte_counters,            \
      Global<const typename Sink::Input> table_in, Global<const typename Sink::Input> walk_in,    \
      Global<const typename Sink::Input> scan_in
#define SINK_ARGUMENTS \
  {total, table_out, walk_out, scan_out, scan_bytes, byte_counters}, { table_in, walk_in, scan_in }

// What a sink does not read of this is never computed.
struct Triangle {
  i32 u, v, w;
  i64 table_entry, walk_entry, scan_entry;
};

struct Hit {
  i32 id;
  Range table_row;
  i64 walk_entry, scan_entry;
};

// Does nothing. A sink replaces what it needs.
template <class Out, class In = u32>
struct BaseSink {
  using Cell = Out;
  using Input = In;
  static constexpr bool kTotalOnly = false, kCreditsRow = false, kCreditsScan = false, kTakesTriangles = false;

  Outputs<Cell> out;
  Inputs<Input> in;

  __device__ BaseSink(Outputs<Cell> out, Inputs<Input> in = {}) : out(out), in(in) {}
  __device__ void take(const Triangle&) {}
  __device__ void credit_total(u32) {}
  __device__ void credit_row(i32, u64) {}
  __device__ void credit_table(i64, i32, u32) {}
  __device__ void credit_walk(i64, i32, u32) {}
  __device__ void credit_scan(i64) {}
  __device__ void credit_scan_vector(u32, u32) {}  // each byte is 1 or 0, for four entries
  __device__ void finish() {}
};

struct Count : BaseSink<i32> {
  using BaseSink::BaseSink;
  static constexpr bool kTotalOnly = true;

  u64 found = 0;

  __device__ void add(Global<const i32>, const Hit&) { ++found; }
  __device__ void credit_total(u32 triangles) { found += triangles; }
  __device__ void finish() { add_to_total(out.total, found); }
};

// The triangles at each entry. The three outputs may be one array. Table rows must be sorted.
//
// The scan's entries are credited in no useful order, so their counters are what a large graph waits
// for. With `scan_bytes` they take a byte each, and only what overflows goes to the whole counter.
struct Support : BaseSink<i32> {
  using BaseSink::BaseSink;
  static constexpr bool kCreditsScan = true;

  __device__ void add(Global<const i32> table_ids, const Hit& hit) {
    credit_table(find_sorted(table_ids, hit.table_row, hit.id), hit.id, 1);
    atomicAdd(&out.walk[hit.walk_entry], 1);
    atomicAdd(&out.scan[hit.scan_entry], 1);
  }
  __device__ void credit_table(i64 entry, i32, u32 triangles) { atomicAdd(&out.table[entry], i32(triangles)); }
  __device__ void credit_walk(i64 entry, i32, u32 triangles) { atomicAdd(&out.walk[entry], i32(triangles)); }
  __device__ void credit_scan(i64 entry) {
    if (out.byte_counters) add_bytes(u32(u64(entry) / 4), 1u << 8 * (u32(entry) % 4));
    else atomicAdd(&out.scan[entry], 1);
  }

  __device__ void credit_scan_vector(u32 vector, u32 ones) {
    if (out.byte_counters) return add_bytes(vector, ones);
    for (int j = 0; j < 4; ++j)
      if (ones >> 8 * j & 1) atomicAdd(&out.scan[4 * i64(vector) + j], 1);
  }

  // Only with byte counters. The atomics are in flight together.
  template <int Size>
  __device__ void credit_scans(const u32 (&entry)[Size], const bool (&hit)[Size]) {
    u32 one[Size], before[Size] = {}, wrapped = 0;
    for (int j = 0; j < Size; ++j) {
      one[j] = __funnelshift_l(0, 1, 8 * entry[j]);
      if (hit[j]) before[j] = atomicAdd(&out.scan_bytes[entry[j] / 4], one[j]);
    }
    for (int j = 0; j < Size; ++j) wrapped |= before[j] & ~(before[j] + one[j]);
    if (!(wrapped & kTopBits)) return;
#pragma unroll
    for (int j = 0; j < Size; ++j) settle(entry[j] / 4, one[j], before[j]);
  }

 private:
  static constexpr u32 kTopBits = 0x80808080;

  __device__ void add_bytes(u32 vector, u32 ones) { settle(vector, ones, atomicAdd(&out.scan_bytes[vector], ones)); }

  // A byte that wraps round also carries into the next. Whoever causes that sees it in the old value,
  // and makes up for both in the whole counters.
  __device__ void settle(u32 vector, u32 ones, u32 before) {
    for (u32 wrapped = before & ~(before + ones) & kTopBits; wrapped; wrapped &= wrapped - 1) {
      const i64 entry = 4 * i64(vector) + (__ffs(wrapped) - 1) / 8;
      if (entry < out.byte_counters) atomicAdd(&out.scan[entry], 256);
      if ((entry + 1) % 4 && entry + 1 < out.byte_counters) atomicAdd(&out.scan[entry + 1], -1);
    }
  }
};

// The triangles at each vertex: as u in `table`, as v in `walk`, and as w in `scan`. The three may be one array.
struct PerVertex : BaseSink<u64> {
  using BaseSink::BaseSink;
  static constexpr bool kCreditsRow = true;

  __device__ void credit_row(i32 u, u64 triangles) { atomicAdd(&out.table[u], triangles); }
  __device__ void credit_walk(i64, i32 v, u32 triangles) { atomicAdd(&out.walk[v], u64(triangles)); }
  __device__ void credit_table(i64, i32 w, u32 triangles) { atomicAdd(&out.scan[w], u64(triangles)); }
};
