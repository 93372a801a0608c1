// Core numbers by peeling. trustkit/algorithms/cores.py explains the method.
#include <numeric>

#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

constexpr i64 kVerticesPerTurn = 512;

// Takes one from a degree that is above the level, and tells whether that has brought it down to the level.
template <bool kIsShared>
bool lower(i32& degree, i32 level) {
  if constexpr (!kIsShared) {
    const i32 before = degree;
    degree -= before > level;
    return before == level + 1;
  }
  i32 before = __atomic_load_n(&degree, __ATOMIC_RELAXED);
  while (before > level)
    if (__atomic_compare_exchange_n(&degree, &before, before - 1, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
      return before == level + 1;
  return false;
}

// Peels the vertices in the queue, and all that this brings down to the level.
template <bool kIsShared>
void peel(const Block& lower_ids, const Block& higher_ids, i32* degrees, i32 level, std::vector<i32>& queue) {
  constexpr size_t kAhead = 4;
  for (size_t at = 0; at < queue.size(); ++at)
    for (const Block* half : {&lower_ids, &higher_ids}) {
      if (at + 2 * kAhead < queue.size()) __builtin_prefetch(half->offsets + queue[at + 2 * kAhead]);
      if (at + kAhead < queue.size()) __builtin_prefetch(half->begin(queue[at + kAhead]));
      for (const i32 *w = half->begin(queue[at]), *end = half->end(queue[at]); w < end; ++w)
        if (lower<kIsShared>(degrees[*w], level)) queue.push_back(*w);
    }
}

// Turns each vertex's degree into its core number, in place.
void peel_cores(PyThreads threads, PyBlock any_lower, PyBlock any_higher, Array<i32> any_degrees) {
  const Block lower_ids = block_of(any_lower), higher_ids = block_of(any_higher);
  i32* const degrees = any_degrees.data();
  with_pool(threads, [&](ThreadPool& pool) {
    std::vector<i32> remaining(lower_ids.rows), leaving;
    std::iota(remaining.begin(), remaining.end(), 0);
    for (i32 level = -1;;) {
      i32 lowest = INT32_MAX;
      size_t kept = 0;
      for (const i32 v : remaining) {
        const bool stays = degrees[v] > level;
        remaining[kept] = v, kept += stays, lowest = std::min(lowest, stays ? degrees[v] : INT32_MAX);
      }
      if (!kept) return;
      remaining.resize(kept), leaving.clear(), level = lowest;
      std::copy_if(remaining.begin(), remaining.end(), std::back_inserter(leaving),
                   [&](i32 v) { return degrees[v] == level; });
      // An atomic costs several plain stores, which a few threads do not repay.
      const bool is_shared = pool.threads() >= 4 && static_cast<i64>(leaving.size()) >= 4 * kVerticesPerTurn;
      const auto turn = [&](i64 begin, i64 end, int) {
        std::vector<i32> queue(leaving.begin() + begin, leaving.begin() + end);
        (is_shared ? peel<true> : peel<false>)(lower_ids, higher_ids, degrees, level, queue);
      };
      pool.for_ranges(leaving.size(), kVerticesPerTurn, turn, is_shared ? pool.threads() : 1);
    }
  });
}

const Bindings bindings("cores", [](nb::module_& m) {
  m.def("peel_cores", peel_cores, "threads"_a, "lower"_a, "higher"_a, exact("degrees"));
});

}  // namespace
}  // namespace trustkit
