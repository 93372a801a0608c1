// Counts what a warp would issue, from what its lanes do one at a time.
//
// Between two points where the warp is converged, the k-th time that each lane reaches one memory
// access in the source is one warp-level step. A global step touches as many 32-byte sectors as
// its lanes' addresses fall in. Caches, bank conflicts and latency are not modelled.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace simt {

using u64 = unsigned long long;

// In the order of Counters in trustkit/engines/gpu/counters.py.
struct Counters {
  u64 probes, probe_steps, table_reads, shared_steps, global_steps, sectors, memory_lanes, longest_task, max_collision;
};

struct Site {
  const char* file;
  int line;

  Site(const char* file = __builtin_FILE(), int line = __builtin_LINE()) : file(file), line(line) {}
  bool operator==(const Site& other) const { return line == other.line && file == other.file; }
};

enum Access { kRead, kWrite, kAtomic };

class WarpMeter {
 public:
  void record(int lane, Site site, Access access, const void* array, const void* address, bool shared, bool in_lookup) {
    std::size_t at = 0;
    while (at < places_.size() &&
           !(places_[at].site == site && places_[at].access == access && places_[at].array == array))
      ++at;
    if (at == places_.size()) places_.push_back({site, access, array, shared, in_lookup, {}});
    const u64 visit = places_[at].visits[lane]++;
    if (!shared) sectors_.push_back({at << 32 | visit, reinterpret_cast<std::uintptr_t>(address) / 32});
  }

  void converge(Counters& counters) {
    for (const Place& place : places_) {
      const u64 steps = *std::max_element(place.visits, place.visits + 32);
      (place.shared ? counters.shared_steps : counters.global_steps) += steps;
      if (place.in_lookup) counters.table_reads += steps;
      for (const unsigned visits : place.visits) counters.memory_lanes += visits;
      task_steps_ += steps;
    }
    std::sort(sectors_.begin(), sectors_.end());
    counters.sectors += std::unique(sectors_.begin(), sectors_.end()) - sectors_.begin();
    places_.clear();
    sectors_.clear();
  }

  void end_task(Counters& counters) {
    counters.longest_task = std::max(counters.longest_task, task_steps_);
    task_steps_ = 0;
  }

 private:
  struct Place {
    Site site;
    Access access;
    const void* array;
    bool shared, in_lookup;
    unsigned visits[32];
  };

  std::vector<Place> places_;
  std::vector<std::pair<u64, u64>> sectors_;
  u64 task_steps_ = 0;
};

}  // namespace simt
