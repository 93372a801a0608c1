// The sinks of clustering with directions and values. trustkit/algorithms/clustering.py defines each.
#include "engines/gpu/valued.cuh"

// Sums at u, v and w, of what Terms makes of the values on the three edges.
template <class Terms>
struct AtVertices : ValuedSink<double, double> {
  using ValuedSink::ValuedSink;

  i32 u = 0;
  i64 walk_entry = -1;
  double at_u = 0, at_v = 0;

  __device__ void begin_row(i32 row) { u = row; }

  __device__ void add(Global<const i32> table_ids, const Hit& hit) {
    if (hit.walk_entry != walk_entry) leave_walk_entry(), walk_entry = hit.walk_entry;
    const double uw = in.table[find_sorted(table_ids, hit.table_row, hit.id)], uv = in.walk[walk_entry],
                 vw = in.scan[hit.scan_entry];
    at_u += Terms::at(uw, uv, vw), at_v += Terms::at(uv, vw, uw);
    atomicAdd(&out.scan[hit.id], Terms::at(uw, vw, uv));
  }

  __device__ void end_row() {
    if (!any_lane(walk_entry >= 0)) return;
    leave_walk_entry();
    at_u = inclusive_sum(at_u);
    if (lane() == kLanes - 1) atomicAdd(&out.table[u], at_u);
    at_u = 0, walk_entry = -1;
  }

 private:
  __device__ void leave_walk_entry() {
    if (walk_entry >= 0) atomicAdd(&out.walk[in.walk_ids[walk_entry]], at_v);
    at_v = 0;
  }
};

struct ProductTerms {
  __device__ static double at(double one, double other, double opposite) { return one * other * opposite; }
};
struct OppositeTerms {
  __device__ static double at(double, double, double opposite) { return opposite; }
};
using Product = AtVertices<ProductTerms>;
using Opposite = AtVertices<OppositeTerms>;
