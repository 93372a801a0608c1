// TRUST's kernel with the sinks that read something at each triangle u->v, u->w, v->w.
// The three outputs may be one array.
//
// Bit rows and counters by slot would lose which triangle was found, so these sinks take every hit. A lane adds up in
// registers for as long as its hits share a row or a walk entry. Table rows must be sorted.
#include "buckets.cuh"

template <class In>
struct Inputs {
  Global<const In> table, walk, scan;
  Global<const i32> walk_ids;
};

template <class In, class Out>
struct ValuedSink : BaseSink<Out> {
  using Input = In;

  Inputs<In> in;

  __device__ ValuedSink(Outputs<Out> out, Inputs<In> in) : BaseSink<Out>(out), in(in) {}
};

template <class Class, class Sink>
__global__ void __launch_bounds__(Class::kThreads, resident_blocks(Class::kThreads))
    trust_valued(TRUST_PARAMETERS, SINK_PARAMETERS, Global<const typename Sink::Input> table_in,
                 Global<const typename Sink::Input> walk_in, Global<const typename Sink::Input> scan_in) {
  intersect_rows<Class>(TRUST_ARGUMENTS, VirtualScan{}, Sink(SINK_ARGUMENTS, {table_in, walk_in, scan_in, walk_ids}));
}
