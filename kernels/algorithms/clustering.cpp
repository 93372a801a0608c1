// The sinks of clustering with directions and values. trustkit/algorithms/clustering.py defines each.
#include "engines/cpu/bind_sink.hpp"
#include "engines/cpu/sums.hpp"

namespace trustkit {
namespace {

// Sums at a triangle's u, v and w, of values on its edges.
struct VertexSink : BaseSink<double, double> {
  struct Scan {
    double value, at_w;
  };
  struct Walk {
    double value, at_u, at_v;
  };
  VertexSums<double> at_v, at_w;

  VertexSink(const Task& task, const Arrays& arrays)
      : BaseSink(task, arrays), at_v(arrays.walk, task.walk.rows), at_w(arrays.scan, task.scan.rows) {}

  Scan open(i64 entry, i32) const { return {at.scan_in[entry], 0}; }
  Walk begin(i32, i32, i64 entry) const { return {at.walk_in[entry], 0, 0}; }
  void close(Scan& scan, i64, i32 w) { at_w.add(w, scan.at_w); }
  void finish() { at_v.finish(), at_w.finish(); }
};

struct ProductSink : VertexSink {
  using VertexSink::VertexSink;

  void add(Walk& walk, i64 entry, Scan& scan) {
    const double product = at.table_in[entry] * walk.value * scan.value;
    walk.at_u += product, scan.at_w += product;
  }
  void end(Walk& walk, i32 u, i32 v, i64) { at.table[u] += walk.at_u, at_v.add(v, walk.at_u); }
};

struct OppositeSink : VertexSink {
  using VertexSink::VertexSink;

  void add(Walk& walk, i64 entry, Scan& scan) {
    walk.at_u += scan.value, walk.at_v += at.table_in[entry], scan.at_w += walk.value;
  }
  void end(Walk& walk, i32 u, i32 v, i64) { at.table[u] += walk.at_u, at_v.add(v, walk.at_v); }
};

const Bindings bindings("clustering", [](nb::module_& m) {
  bind_valued_sink<ProductSink>(m, "product");
  bind_valued_sink<OppositeSink>(m, "opposite");
});

}  // namespace
}  // namespace trustkit
