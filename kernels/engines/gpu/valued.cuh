// For sinks that read something at each triangle u->v, u->w, v->w, by either method. Table rows must be sorted.
// The three outputs may be one array.
#include "buckets.cuh"
#include "pivot.cu"

template <class In, class Out>
struct ValuedSink : BaseSink<Out, In> {
  using BaseSink<Out, In>::BaseSink;
  static constexpr bool kCreditsScan = true, kTakesTriangles = true;
};

// A lane's triangles come in runs that share a vertex or an entry. This adds up a run in registers, and gives
// its cell one atomic for each of the cell's `Width` numbers.
template <class Key, int Width, class Number = double>
struct RunningSum {
  Key cell = -1;
  Number sums[Width] = {};

  __device__ void add(Global<Number> cells, Key to, const Number (&terms)[Width]) {
    if (to != cell) flush(cells), cell = to;
    for (int k = 0; k < Width; ++k) sums[k] += terms[k];
  }

  __device__ void flush(Global<Number> cells) {
    if (cell < 0) return;
    for (int k = 0; k < Width; ++k) atomicAdd(&cells[i64(cell) * Width + k], sums[k]), sums[k] = 0;
  }
};
