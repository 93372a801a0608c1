// The sinks that read values (each_triangle.hpp). trustkit/engines/sinks.py defines each.
#include "each_triangle.hpp"
#include "sums.hpp"

namespace trustkit {
namespace {

struct CensusSink : BaseSink<u8, i64> {
  using BaseSink::BaseSink;
  using Scan = u32;

  // The hits of one list take turns, so that none waits for the one before to be stored.
  struct Walk {
    u32 bits, turn;
  };
  i64 counts[2 * kCensusCodes] = {};

  Scan open(i64 entry, i32) const { return at.scan_in[entry] << 4; }
  Walk begin(i32, i32, i64 entry) const { return {u32(at.walk_in[entry]) << 2, 0}; }
  void add(Walk& walk, i64 entry, Scan scan) {
    ++counts[(walk.turn ^= kCensusCodes) + (at.table_in[entry] | walk.bits | scan)];
  }
  void finish() {
    for (int code = 0; code < 2 * kCensusCodes; ++code) at.table[code % kCensusCodes] += counts[code];
  }
};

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

// A count and a sum, which one instruction adds. NumPy aligns them only as doubles.
using CountAndSum = double __attribute__((vector_size(16), aligned(8), may_alias));

struct CommonSink : BaseSink<double, double> {
  using BaseSink::BaseSink;
  static constexpr bool kWritesScan = true;

  struct Scan {
    CountAndSum w, sum;
  };
  struct Walk {
    CountAndSum u, v, sum;
  };

  static CountAndSum& cell(double* cells, i64 entry) { return *reinterpret_cast<CountAndSum*>(cells + 2 * entry); }

  [[gnu::always_inline]] void prefetch(i64 table_entry, u32 length, i64 walk_entry) const {
    fetch(at.table + 2 * table_entry, 2 * length), __builtin_prefetch(at.walk + 2 * walk_entry);
  }
  Scan open(i64, i32 w) const { return {CountAndSum{1, at.scan_in[w]}, CountAndSum{}}; }
  Walk begin(i32 u, i32 v, i64) const {
    return {CountAndSum{1, at.table_in[u]}, CountAndSum{1, at.walk_in[v]}, CountAndSum{}};
  }
  void add(Walk& walk, i64 entry, Scan& scan) {
    cell(at.table, entry) += walk.v, walk.sum += scan.w, scan.sum += walk.u;
  }
  void end(Walk& walk, i32, i32, i64 entry) { cell(at.walk, entry) += walk.sum; }
  void close(Scan& scan, i64 entry, i32) { cell(at.scan, entry) += scan.sum; }
};

struct PairSink : CommonSink {
  using CommonSink::CommonSink;
  static constexpr bool kWritesScan = false, kHasLongRows = true;

  void add(Walk& walk, i64, Scan& scan) { walk.sum += scan.w; }
  void close(Scan&, i64, i32) {}
};

template <class Sink>
void run(ThreadPool& pool, const Loops& loops, const Task& task, bool by_pivot, const typename Sink::Arrays& arrays) {
  (by_pivot ? each_by_pivot<Sink> : each_by_traversal<Sink>)(pool, loops, task, arrays);
}

}  // namespace

void census(ThreadPool& pool, const Loops& loops, const Task& task, bool by_pivot, SinkArrays<u8, i64> arrays) {
  run<CensusSink>(pool, loops, task, by_pivot, arrays);
}

void product(ThreadPool& pool, const Loops& loops, const Task& task, bool by_pivot, RealArrays arrays) {
  run<ProductSink>(pool, loops, task, by_pivot, arrays);
}

void opposite(ThreadPool& pool, const Loops& loops, const Task& task, bool by_pivot, RealArrays arrays) {
  run<OppositeSink>(pool, loops, task, by_pivot, arrays);
}

void common(ThreadPool& pool, const Loops& loops, const Task& task, bool by_pivot, RealArrays arrays) {
  run<CommonSink>(pool, loops, task, by_pivot, arrays);
}

void common_of_pairs(ThreadPool& pool, const Loops& loops, const Task& task, bool, RealArrays arrays) {
  each_by_traversal<PairSink>(pool, loops, task, arrays);
}

}  // namespace trustkit
