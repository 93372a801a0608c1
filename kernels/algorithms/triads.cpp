// Counts triangles by the codes of their three edges. trustkit/algorithms/triads.py defines the sink.
#include "engines/cpu/bind_sink.hpp"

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

const Bindings bindings("triads", [](nb::module_& m) { bind_valued_sink<CensusSink>(m, "census"); });

}  // namespace
}  // namespace trustkit
