// Counts each vertex's triangles of each closed kind. trustkit/algorithms/triads.py defines the sink.
#include "engines/gpu/valued.cuh"
#include "triad_kinds.cuh"

// A lane's triangles come in runs that share a vertex. A run's counts wait in one register, a byte for each kind.
struct KindRun {
  i32 vertex = 0;
  u64 bytes = 0;

  __device__ void add(Global<u64> cells, i32 to, int kind) {
    if (to != vertex || bytes & 0x8080808080808080) flush(cells), vertex = to;
    bytes += u64(1) << 8 * kind;
  }

  __device__ void flush(Global<u64> cells) {
    for (i64 cell = i64(vertex) * kClosedKinds; bytes; bytes >>= 8, ++cell)
      if (bytes & 255) atomicAdd(&cells[cell], bytes & 255);
  }
};

struct Kinds : ValuedSink<unsigned char, u64> {
  using ValuedSink::ValuedSink;

  KindRun at_u, at_v;

  __device__ void take(const Triangle& triangle) {
    const int kind =
        closed_kind(in.table[triangle.table_entry], in.walk[triangle.walk_entry], in.scan[triangle.scan_entry]);
    at_u.add(out.table, triangle.u, kind), at_v.add(out.walk, triangle.v, kind);
    atomicAdd(&out.scan[i64(triangle.w) * kClosedKinds + kind], u64(1));
  }

  __device__ void finish() { at_u.flush(out.table), at_v.flush(out.walk); }
};
