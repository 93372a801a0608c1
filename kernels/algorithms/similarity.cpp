// Counts common neighbours, and adds up a number from each. trustkit/algorithms/similarity.py defines the sinks.
#include "engines/cpu/bind_sink.hpp"

namespace trustkit {
namespace {

// A count and a sum, which one instruction adds. NumPy aligns them only to 8 bytes.
// This is a typedef, since Clang ignores the alignment in an alias.
typedef i64 CountAndSum __attribute__((vector_size(16), aligned(8), may_alias));

struct CommonSink : BaseSink<i64, i64> {
  using BaseSink::BaseSink;
  static constexpr bool kWritesScan = true;

  struct Scan {
    CountAndSum w, sum;
  };
  struct Walk {
    CountAndSum u, v, sum;
  };

  static CountAndSum& cell(i64* cells, i64 entry) { return *reinterpret_cast<CountAndSum*>(cells + 2 * entry); }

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
  const void* scan_cell(i64 entry) const { return at.scan + 2 * entry; }
  void close(Scan& scan, i64 entry, i32) { cell(at.scan, entry) += scan.sum; }

  static bool by_bundles(ThreadPool& pool, const Loops& loops, const Task& task, const Arrays& at) {
    const auto rows = rows_to_bundle(pool, task);
    if (rows) sums_by_bundles(pool, loops, task.table, *rows, at.table_in, at.table, at.walk, at.scan);
    return rows.has_value();
  }
};

struct PairSink : CommonSink {
  using CommonSink::CommonSink;
  static constexpr bool kWritesScan = false, kHasLongRows = true;

  void add(Walk& walk, i64, Scan& scan) { walk.sum += scan.w; }
  void close(Scan&, i64, i32) {}
};

const Bindings bindings("similarity", [](nb::module_& m) {
  bind_valued_sink<CommonSink>(m, "common");
  bind_valued_sink<PairSink, false>(m, "common_of_pairs");
});

}  // namespace
}  // namespace trustkit
