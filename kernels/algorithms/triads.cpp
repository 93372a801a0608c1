// Counts triangles by the codes of their three edges. trustkit/algorithms/triads.py defines the sinks.
#include <array>

#include "engines/cpu/bind_sink.hpp"
#include "engines/cpu/sums.hpp"

#define __device__
#include "triad_kinds.cuh"

namespace trustkit {
namespace {

constexpr int kCensusCodes = 64;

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

constexpr auto kKindOfCodes = [] {
  std::array<u8, kCensusCodes> kinds{};
  for (int codes = 0; codes < kCensusCodes; ++codes) kinds[codes] = closed_kind(codes & 3, codes >> 2 & 3, codes >> 4);
  return kinds;
}();

// Each vertex's triangles of each kind.
struct KindSink : BaseSink<u8, i64> {
  struct Tally {
    u32 bits, counts[kClosedKinds];
  };
  using Scan = Tally;
  using Walk = Tally;
  VertexSums<i64> at_v, at_w;

  KindSink(const Task& task, const Arrays& arrays)
      : BaseSink(task, arrays),
        at_v(arrays.walk, kClosedKinds * task.walk.rows),
        at_w(arrays.scan, kClosedKinds * task.scan.rows) {}

  Scan open(i64 entry, i32) const { return {u32(at.scan_in[entry]) << 4, {}}; }
  Walk begin(i32, i32, i64 entry) const { return {u32(at.walk_in[entry]) << 2, {}}; }
  void add(Walk& walk, i64 entry, Scan& scan) {
    const int kind = kKindOfCodes[at.table_in[entry] | walk.bits | scan.bits];
    ++walk.counts[kind], ++scan.counts[kind];
  }
  void end(Walk& walk, i64 u, i64 v, i64) {
    for (int kind = 0; kind < kClosedKinds; ++kind)
      at.table[kClosedKinds * u + kind] += walk.counts[kind], at_v.add(kClosedKinds * v + kind, walk.counts[kind]);
  }
  void close(Scan& scan, i64, i64 w) {
    for (int kind = 0; kind < kClosedKinds; ++kind) at_w.add(kClosedKinds * w + kind, scan.counts[kind]);
  }
  void finish() { at_v.finish(), at_w.finish(); }
};

const Bindings bindings("triads", [](nb::module_& m) {
  bind_valued_sink<CensusSink>(m, "census");
  bind_valued_sink<KindSink>(m, "kinds");
});

}  // namespace
}  // namespace trustkit
