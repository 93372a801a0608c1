// The sinks of clustering with directions and values. trustkit/algorithms/clustering.py defines each.
#include "engines/gpu/valued.cuh"

// Sums at u, v and w, of what Terms makes of the values on the three edges.
template <class Terms>
struct AtVertices : ValuedSink<double, double> {
  using ValuedSink::ValuedSink;

  RunningSum<i32, 1> at_u, at_v, at_w;

  __device__ void take(const Triangle& triangle) {
    const double uw = in.table[triangle.table_entry], uv = in.walk[triangle.walk_entry],
                 vw = in.scan[triangle.scan_entry];
    at_u.add(out.table, triangle.u, {Terms::at(uw, uv, vw)});
    at_v.add(out.walk, triangle.v, {Terms::at(uv, vw, uw)});
    at_w.add(out.scan, triangle.w, {Terms::at(uw, vw, uv)});
  }

  __device__ void finish() { at_u.flush(out.table), at_v.flush(out.walk), at_w.flush(out.scan); }
};

struct ProductTerms {
  __device__ static double at(double one, double other, double opposite) { return one * other * opposite; }
};
struct OppositeTerms {
  __device__ static double at(double, double, double opposite) { return opposite; }
};
using Product = AtVertices<ProductTerms>;
using Opposite = AtVertices<OppositeTerms>;
