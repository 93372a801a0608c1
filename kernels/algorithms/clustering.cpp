// The sinks of clustering with directions and values. trustkit/algorithms/clustering.py defines each.
#include "engines/cpu/bind_sink.hpp"
#include "engines/cpu/sums.hpp"

namespace trustkit {
namespace {

// Adds a triangle's product at its u, v and w. Rounding must not depend on the threads, so only the one that owns row u
// adds: at u, and at that row's entries for v and w. The entries' sums go to their vertices afterwards.
struct ProductSink : BaseSink<double, double> {
  using BaseSink::BaseSink;
  using Scan = double;
  struct Walk {
    double value, sum;
  };

  template <class Traverse>
  static void run(ThreadPool& pool, const Task& task, Arrays arrays, Traverse traverse) {
    const Buffer<double> for_v(task.walk.entries()), for_w(task.table.entries());
    double *at_v = std::exchange(arrays.walk, for_v.data()), *at_w = std::exchange(arrays.scan, for_w.data());
    traverse(arrays);
    sum_at_ids(pool, task.walk, for_v.data(), at_v), sum_at_ids(pool, task.table, for_w.data(), at_w);
  }

  [[gnu::always_inline]] void prefetch(i64 table_entry, u32 length, i64 walk_entry) const {
    BaseSink::prefetch(table_entry, length, walk_entry), fetch(at.scan + table_entry, length);
  }
  Scan open(i64 entry, i32) const { return at.scan_in[entry]; }
  Walk begin(i32, i32, i64 entry) const { return {at.walk_in[entry], 0}; }
  void add(Walk& walk, i64 entry, Scan value) {
    const double product = at.table_in[entry] * walk.value * value;
    walk.sum += product, at.scan[entry] += product;
  }
  void end(Walk& walk, i32 u, i32, i64 entry) { at.table[u] += walk.sum, at.walk[entry] += walk.sum; }
};

// Adds at each of a triangle's vertices the opposite edge's value. Those are whole numbers, so any order will do.
struct OppositeSink : BaseSink<double, double> {
  struct Scan {
    double value, at_w;
  };
  struct Walk {
    double value, at_u, at_v;
  };
  VertexSums<double> at_v, at_w;

  OppositeSink(const Task& task, const Arrays& arrays)
      : BaseSink(task, arrays), at_v(arrays.walk, task.walk.rows), at_w(arrays.scan, task.scan.rows) {}

  Scan open(i64 entry, i32) const { return {at.scan_in[entry], 0}; }
  Walk begin(i32, i32, i64 entry) const { return {at.walk_in[entry], 0, 0}; }
  void add(Walk& walk, i64 entry, Scan& scan) {
    walk.at_u += scan.value, walk.at_v += at.table_in[entry], scan.at_w += walk.value;
  }
  void end(Walk& walk, i32 u, i32 v, i64) { at.table[u] += walk.at_u, at_v.add(v, walk.at_v); }
  void close(Scan& scan, i64, i32 w) { at_w.add(w, scan.at_w); }
  void finish() { at_v.finish(), at_w.finish(); }
};

const Bindings bindings("clustering", [](nb::module_& m) {
  bind_valued_sink<ProductSink>(m, "product");
  bind_valued_sink<OppositeSink>(m, "opposite");
});

}  // namespace
}  // namespace trustkit
