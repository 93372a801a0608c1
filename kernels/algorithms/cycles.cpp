// Cycles of bounded length, without time. trustkit/algorithms/cycles/untimed.py explains the method.
#include "cycle_walk.hpp"

namespace trustkit::cycles {
namespace {

constexpr i64 kTurnsOfCycles = 8192, kMostArcsATurn = 512;
constexpr i64 kMostBriefArcs = 512, kLongestBriefCycle = 6;
constexpr i32 kOnPath = 1 << 30;

// How many arcs it takes from each vertex to a start, through vertices above that start.
class Distances {
 public:
  explicit Distances(Block in) : in_(in) {}

  void measure(i32 start, int radius) {
    if (start == start_ || !radius) return;
    hops_.at_least(in_.rows);
    for (const i32 v : seen_) hops_[v] = 0;
    seen_.assign(1, start_ = start);
    std::size_t done = 0;
    for (int hops = 1; hops <= radius; ++hops)
      for (const std::size_t level_end = seen_.size(); done < level_end; ++done)
        for (const i32 *first = in_.begin(seen_[done]), *v = in_.end(seen_[done]); v > first && *--v > start;)
          if (!hops_[*v]) hops_[*v] = hops, seen_.push_back(*v);
    beyond_ = done == seen_.size() ? kLongestCycle : radius + 1;
  }

  void aim(const ArcSpace& space, int longest) { measure(space.goal, longest / 2); }
  void grow(int) {}
  bool allows(i32 v, i64, int left) const { return left >= beyond_ || (hops_[v] && hops_[v] <= left); }

 private:
  Block in_;
  Buffer<u8> hops_;
  std::vector<i32> seen_;
  i32 start_ = -1;
  int beyond_ = 0;  // A vertex that was not seen is at least so far.
};

// The part of each list that is above the start. A thread's starts only rise, so it passes each id once.
class ListsAbove {
 public:
  explicit ListsAbove(Block block) : block_(block), passed_(block.rows) {}

  std::pair<i64, i64> operator()(i32 v, i32 start) {
    const i64 begin = block_.offsets[v], end = block_.offsets[v + 1];
    i64 first = begin + passed_[v];
    while (first < end && block_.ids[first] <= start) ++first;
    passed_[v] = i32(first - begin);
    return {first, end};
  }

 private:
  Block block_;
  Buffer<i32> passed_;
};

struct Job {
  Block out, in;
  int shortest, longest;
  const i32* groups;  // It is null if there are none.
  u64 *totals, *out_cells, *in_cells;
  std::vector<SpinLock> row_locks;  // Only threads that share the arcs' cells need any.
};

template <bool kCredits>
class alignas(64) CycleCounter {
 public:
  CycleCounter(Job& job, ThreadPool& pool)
      : job_(job),
        pool_(pool),
        is_directed_(!job.out.same_as(job.in)),
        out_(job.out),
        in_(is_directed_ ? job.in : Block{}),
        distances_(job.in),
        ways_(job.out.rows),
        closes_(job.out.rows),
        arrivals_(kCredits ? job.out.rows : 0) {}

  // Counts the cycles that leave the start by these arcs.
  void take(i32 start, i64 begin, i64 end) {
    const Block& out = job_.out;
    begin = std::max<i64>(begin, std::upper_bound(out.begin(start), out.end(start), start) - out.ids);
    end = std::min(end, out.offsets[start + 1] - !is_directed_);
    if (begin >= end) return;
    if (start != start_) open(start, begin);
    for (i64 arc = begin; arc < end && closer_ < last_closer_ && !pool_.stopping(); ++arc) {
      // An edge whose cycles have been counted closes no later one. So each is met from one side only.
      while (!is_directed_ && closer_ <= arc) drop_closer();
      const i32 v = job_.out.ids[arc];
      u64 found = 0;
      if (job_.shortest == 2 && closes_[v]) ++counts_[2], ++found, credit_closer(v, 1);
      if (job_.shortest <= 3 && job_.longest >= 3) found += arrive(start, arc, arc + 1, 3, 0);
      const u64 longer = job_.longest >= 4 ? enter(v, 4) : 0;
      credit(job_.out_cells, start, arc, job_.longest == 2 ? found : longer);
    }
  }

  void finish() { close(), hand_in(0); }

 private:
  std::pair<i64, i64> tails_of(i32 v) { return (is_directed_ ? in_ : out_)(v, start_); }

  void open(i32 start, i64 first_arc) {
    close();
    start_ = start;
    std::tie(closer_, last_closer_) = tails_of(start);
    if (!is_directed_) closer_ = first_arc + 1;
    for (i64 at = closer_; at < last_closer_; ++at) closes_[job_.in.ids[at]] = true, offer(job_.in.ids[at], 1);
    // The counters already see two arcs ahead, and without directions no vertex is further than the path is long.
    distances_.measure(start, job_.longest >= (is_directed_ ? 6 : 7) ? job_.longest / 2 : 0);
  }

  void drop_closer() {
    const i32 v = job_.in.ids[closer_++];
    closes_[v] = false, offer(v, -1);
  }

  void close() {
    while (closer_ < last_closer_) drop_closer();
    if (job_.groups && start_ >= 0) hand_in(job_.groups[start_]);
  }

  void hand_in(i64 group) {
    for (int length = job_.shortest; length <= job_.longest; ++length)
      if (const auto count = std::exchange(counts_[length], 0)) {
        u64* const halves = job_.totals + 2 * (group * (job_.longest + 1) + length);
        atomic_add(halves[0], u64(u32(count))), atomic_add(halves[1], u64(count >> 32));
      }
  }

  // Adds the ways home through v, or takes them away. Their arcs have earned the arrivals between the two.
  void offer(i32 v, int change) {
    const auto [begin, end] = tails_of(v);
    const i32* const tails = job_.in.ids;
    i32* const ways = ways_.data();
    for (i64 at = begin; at < end; ++at) ways[tails[at]] += change;
    if constexpr (kCredits) {
      u64 earned = 0;
      {
        const auto lock = lock_row(v);
        for (i64 at = begin; at < end; ++at) {
          const u64 amount = arrivals_[tails[at]] * u64(-change);
          job_.in_cells[at] += amount, earned += amount;
        }
      }
      credit_closer(v, earned);
    }
  }

  // Counts the cycles that take one of these arcs of v, and are home two arcs later. Each head has `spent` ways home
  // that the path has used.
  u64 arrive(i32 v, i64 begin, i64 end, int length, i32 spent) {
    const i32 *const heads = job_.out.ids, *const ways = ways_.data();
    const auto lock = lock_row(v);
    u64 found = 0;
#pragma GCC unroll 4
    for (i64 arc = begin; arc < end; ++arc) {
      const i32 left = ways[heads[arc]] - spent;
      found += u32(std::max(left, 0));
      if constexpr (kCredits) job_.out_cells[arc] += u32(std::max(left, 0)), arrivals_[heads[arc]] += left > 0;
    }
    counts_[length] += found;
    return found;
  }

  // The path has reached v. Counts its cycles that are home three arcs later, which have this length, and longer ones.
  u64 enter(i32 v, int length) {
    const auto [begin, end] = out_(v, start_);
    const bool is_last = length == job_.longest;
    // Without directions, every neighbour has just one way home through v, and no counter need change.
    if (is_last && !kCredits && !is_directed_) return arrive(v, begin, end, length, closes_[v]);
    if (closes_[v]) offer(v, -1);
    u64 found = length >= job_.shortest ? arrive(v, begin, end, length, 0) : 0;
    if (!is_last && !pool_.stopping()) {
      ways_[v] -= kOnPath;
      for (i64 arc = begin; arc < end; ++arc) {
        const i32 head = job_.out.ids[arc];
        if (ways_[head] < 0 || !distances_.allows(head, arc, job_.longest - length + 2)) continue;
        const u64 further = enter(head, length + 1);
        found += further, credit(job_.out_cells, v, arc, further);
      }
      ways_[v] += kOnPath;
    }
    if (closes_[v]) offer(v, 1);
    return found;
  }

  std::unique_lock<SpinLock> lock_row(i32 v) const {
    auto& locks = job_.row_locks;
    return !kCredits || locks.empty() ? std::unique_lock<SpinLock>() : std::unique_lock(locks[v % kRowLocks]);
  }

  void credit(u64* cells, i32 row, i64 arc, u64 amount) const {
    if (!kCredits || !amount) return;
    const auto lock = lock_row(row);
    cells[arc] += amount;
  }

  void credit_closer(i32 v, u64 amount) const {
    if (!kCredits || !amount) return;
    credit(job_.in_cells, start_, std::lower_bound(job_.in.begin(start_), job_.in.end(start_), v) - job_.in.ids,
           amount);
  }

  Job& job_;
  ThreadPool& pool_;
  const bool is_directed_;
  ListsAbove out_, in_;
  Distances distances_;
  Buffer<i32> ways_;   // Each vertex's paths of two arcs to the start. It is negative while the vertex is on the path.
  Buffer<u8> closes_;  // Whether it has an arc to the start.
  Buffer<u64> arrivals_;  // The paths that have gone home from it. Only differences matter, so it is never cleared.
  i32 start_ = -1;
  i64 closer_ = 0, last_closer_ = 0;  // These arcs into the start may still close a cycle.
  unsigned __int128 counts_[kLongestCycle + 1] = {};
};

template <bool kCredits>
void count_with(ThreadPool& pool, Job& job, i64 starts, i64 split, i64 splits) {
  std::vector<std::optional<CycleCounter<kCredits>>> counters(pool.threads());
  const i64 arcs = job.out.offsets[starts];
  const auto take_turn = [&](i64 begin, i64 end, int worker) {
    auto& counter = counters[worker] ? *counters[worker] : counters[worker].emplace(job, pool);
    for (i64 start = job.out.row_of(begin); start < starts && job.out.offsets[start] < end; ++start)
      if (splits == 1 || start % splits == split) counter.take(i32(start), begin, end);
  };
  // A turn is some arcs, since one hub can start a large share of all cycles. A second turn, even an empty one, makes
  // the pool listen for Ctrl-C. That takes a thread, which would cost more than a molecule's whole search.
  const bool is_brief = job.out.offsets[job.out.rows] <= kMostBriefArcs && job.longest <= kLongestBriefCycle;
  const i64 grain = std::clamp<i64>(arcs / kTurnsOfCycles, 1, kMostArcsATurn);
  pool.for_ranges(arcs + 1, grain, take_turn, is_brief ? 1 : pool.threads() + 1);
  for (auto& counter : counters)
    if (counter) counter->finish();
}

void count_cycles(PyThreads threads, PyBlock out, PyBlock in, i64 starts, int shortest, int longest, i64 split,
                  i64 splits, Array<const i32> groups, Array<u64> totals, Array<u64> out_cells, Array<u64> in_cells) {
  Job job{block_of(out), block_of(in),     shortest,        longest, groups.size() ? groups.data() : nullptr,
          totals.data(), out_cells.data(), in_cells.data(), {}};
  with_pool(threads, [&](ThreadPool& pool) {
    if (!out_cells.size()) return count_with<false>(pool, job, starts, split, splits);
    if (pool.threads() > 1) job.row_locks = std::vector<SpinLock>(kRowLocks);
    count_with<true>(pool, job, starts, split, splits);
  });
}

void walk_arcs(PyThreads threads, PyBlock out_lists, PyBlock in_lists, Array<const i32> keys, nb::object batch) {
  const Block out = block_of(out_lists), in = block_of(in_lists);
  take_tasks(
      threads, ArcSpace{out.offsets, out.ids, keys.data(), !out.same_as(in)}, [&] { return Distances(in); }, batch);
}

const Bindings bindings("cycles", [](nb::module_& m) {
  m.def("count_cycles", count_cycles, "threads"_a, "out"_a, "into"_a, "starts"_a, "shortest"_a, "longest"_a, "split"_a,
        "splits"_a, exact("groups"), exact("totals"), exact("out_cells"), exact("in_cells"));
  m.def("walk_arcs", walk_arcs, "threads"_a, "out"_a, "into"_a, exact("keys"), "batch"_a);
});

}  // namespace
}  // namespace trustkit::cycles
