// Cycles of four. trustkit/algorithms/squares.py explains the method.
//
// Most lists are short, and a loop over each would mostly wait for its own mispredicted end. So they are first copied
// side by side, a few vectors at a time, and then counted in one loop. That is two to three times as fast.
#include "engines/cpu/bindings.hpp"

namespace trustkit {
namespace {

constexpr i64 kTurnsOfSquares = 8192, kMostVerticesATurn = 64, kListsAhead = 6, kBatchIds = 1 << 14;

enum class Credit { kTotal, kVertices, kEntries };

struct Job {
  const Loops& loops;
  Block lower, higher;
  u64* cells;
  std::vector<SpinLock> row_locks;  // Only threads that share the entries' cells need any.
};

// Some of the paths w-v-x that start at one w, by their last vertices.
struct Paths {
  struct Middle {
    i32 v;
    u32 end;
  };
  Buffer<i32> ids{kBatchIds + kCopyStep};
  Buffer<Middle> middles{kBatchIds};
  i64 size = 0, middle_count = 0;
};

class alignas(64) SquareCounter {
 public:
  SquareCounter(Job& job, Credit credit)
      : at_vertices(credit == Credit::kVertices ? job.lower.rows : 0), job_(job), counts_(job.lower.rows) {}

  template <Credit kCredit>
  void take(i32 w) {
    if (job_.lower.length(w) + job_.higher.length(w) < 2) return;
    u64 squares = 0;
    i64 paths = 0;
    const int batches = for_each_batch(w, [&] { squares += count(), paths += paths_.size; });
    const auto again = [&](auto work) { batches == 1 ? work() : void(for_each_batch(w, work)); };
    total += squares;
    if (kCredit == Credit::kVertices && squares) at_vertices[w] += 2 * squares, again([&] { credit_vertices(); });
    if (kCredit == Credit::kEntries && squares) own_entry_ = job_.lower.offsets[w], again([&] { credit_entries(w); });
    if (w < kWordsPerStore * paths) std::fill_n(counts_.data(), w, 0);
    else again([&] { clear(); });
  }

  unsigned __int128 total = 0;
  Buffer<u64> at_vertices;  // These are doubled.

 private:
  // Gathers the paths whose x is below both w and v, and returns how many batches that took.
  template <class Take>
  int for_each_batch(i32 w, Take take) {
    const Block lower = job_.lower;
    const i32* const last_id = lower.ids + lower.entries();
    i64 size = 0, middles = 0;
    int batches = 0;
    const auto finish = [&] {
      paths_.size = std::exchange(size, 0), paths_.middle_count = std::exchange(middles, 0);
      take(), ++batches;
    };
    for (const Block* half : {&job_.lower, &job_.higher}) {
      const i32* last = half->ids + lower.entries() - 1;
      for (const i32 *v = half->begin(w), *end = half->end(w); v < end; ++v) {
        __builtin_prefetch(lower.offsets + *std::min(v + 2 * kListsAhead, last));
        const i32* ahead = lower.begin(*std::min(v + kListsAhead, last));
        __builtin_prefetch(ahead), __builtin_prefetch(ahead + 16), __builtin_prefetch(ahead + 31);
        const i32* list = lower.begin(*v);
        const i64 length = lower.length(*v);
        if (size + length > kBatchIds || middles == kBatchIds) finish(), paths_.ids.at_least(length + kCopyStep);
        i32* const out = paths_.ids.data() + size;
        if (last_id - list >= length + kCopyStep) size += job_.loops.copy_below(list, length, w, out);
        else size += std::copy(list, std::lower_bound(list, list + length, w), out) - out;
        paths_.middles[middles++] = {*v, u32(size)};
      }
    }
    finish();
    return batches;
  }

  // A path makes a square with each earlier one to the same x.
  u64 count() const {
    u32* const counts = counts_.data();
    const i32* const ids = paths_.ids.data();
    u64 squares = 0;
#pragma GCC unroll 4
    for (i64 at = 0, size = paths_.size; at < size; ++at) squares += counts[ids[at]]++;
    return squares;
  }

  void clear() const {
    for (i64 at = 0; at < paths_.size; ++at) counts_[paths_.ids[at]] = 0;
  }

  // A path is in one square for each other path to its x. Running sums then give each middle its share.
  void credit_vertices() {
    u64 *const credits = at_vertices.data(), *const sums = sums_.at_least(paths_.size + 1), sum = 0;
    const u32* const counts = counts_.data();
    const i32* const ids = paths_.ids.data();
#pragma GCC unroll 4
    for (i64 at = 0, size = paths_.size; at < size; ++at) {
      const u32 others = counts[ids[at]] - 1;
      credits[ids[at]] += others, sums[at + 1] = sum += others;
    }
    for (i64 at = 0, begin = 0; at < paths_.middle_count; begin = paths_.middles[at++].end)
      credits[paths_.middles[at].v] += 2 * (sums[paths_.middles[at].end] - sums[begin]);
  }

  std::unique_lock<SpinLock> lock_row(i32 v) const {
    auto& locks = job_.row_locks;
    return locks.empty() ? std::unique_lock<SpinLock>() : std::unique_lock(locks[v % kRowLocks]);
  }

  // The edge from v to w is in v's row, just after the paths, or else it is the next in w's own.
  void credit_entries(i32 w) {
    u64* const own = sums_.at_least(paths_.middle_count);
    i64 owned = 0;
    for (i64 at = 0, path = 0; at < paths_.middle_count; ++at) {
      const auto [v, end] = paths_.middles[at];
      const auto lock = lock_row(v);
      u64 through = 0, *cell = job_.cells + job_.lower.offsets[v];
      for (; path < end; ++path, ++cell) {
        const u32 others = counts_[paths_.ids[path]] - 1;
        through += others, *cell += others;
      }
      if (v > w) *cell += through;
      else own[owned++] = through;
    }
    const auto lock = lock_row(w);
    for (i64 at = 0; at < owned; ++at) job_.cells[own_entry_++] += own[at];
  }

  Job& job_;
  Paths paths_;
  Buffer<u32> counts_;
  Buffer<u64> sums_;
  i64 own_entry_ = 0;
};

template <Credit kCredit>
void count_with(ThreadPool& pool, Job& job, i64 split, i64 splits) {
  std::vector<std::optional<SquareCounter>> counters(pool.threads());
  const i64 count = (job.lower.rows - split + splits - 1) / splits;
  // A second turn starts a thread, which takes longer than all the counting in a molecule.
  const i64 grain = std::clamp<i64>(count / kTurnsOfSquares, count <= kMostVerticesATurn ? kMostVerticesATurn : 8,
                                    kMostVerticesATurn);
  pool.for_ranges(count, grain, [&](i64 begin, i64 end, int worker) {
    SquareCounter& counter = counters[worker] ? *counters[worker] : counters[worker].emplace(job, kCredit);
    for (i64 at = begin; at < end && !pool.stopping(); ++at) counter.take<kCredit>(i32(split + at * splits));
  });
  for (const auto& counter : counters) {
    if (counter && kCredit == Credit::kTotal)
      job.cells[0] += u32(counter->total), job.cells[1] += u64(counter->total >> 32);
    for (i64 v = 0; counter && v < counter->at_vertices.size(); ++v) job.cells[v] += counter->at_vertices[v] / 2;
  }
}

void count_squares(PyThreads threads, const std::string& simd, PyBlock lower, PyBlock higher, int credit, i64 split,
                   i64 splits, Array<u64> cells) {
  Job job{loops_named(simd), block_of(lower), block_of(higher), cells.data(), {}};
  with_pool(threads, [&](ThreadPool& pool) {
    if (Credit(credit) == Credit::kTotal) return count_with<Credit::kTotal>(pool, job, split, splits);
    if (Credit(credit) == Credit::kVertices) return count_with<Credit::kVertices>(pool, job, split, splits);
    if (pool.threads() > 1) job.row_locks = std::vector<SpinLock>(kRowLocks);
    count_with<Credit::kEntries>(pool, job, split, splits);
  });
}

const Bindings bindings("squares", [](nb::module_& m) {
  m.def("count_squares", count_squares, "threads"_a, "simd"_a, "lower"_a, "higher"_a, "credit"_a, "split"_a, "splits"_a,
        exact("cells"));
});

}  // namespace
}  // namespace trustkit
