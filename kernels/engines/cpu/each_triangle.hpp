// Both methods for sinks that do something at each triangle u->v, u->w, v->w.
//
// Vectors find the hits, as for the count, and the sink then takes them one by one. Each thread has a sink:
//
//   Scan open(scan entry, w)            what it gathers at v->w
//   Walk begin(u, v, walk entry)        and at u->v
//   add(Walk&, table entry, Scan&)      a triangle
//   end(Walk&, u, v, walk entry)        the thread owns row u
//   close(Scan&, scan entry, w)         it holds row v's lock
//   finish()                            it is alone
#pragma once

#include <optional>

#include "panel.hpp"

namespace trustkit {

// What a sink reads, and what it adds to.
template <class In, class Out>
struct SinkArrays {
  const In *table_in, *walk_in, *scan_in;
  Out *table, *walk, *scan;
};

// Does nothing. A sink replaces what it needs.
template <class In, class Out>
struct BaseSink {
  using Input = In;
  using Output = Out;
  using Arrays = SinkArrays<In, Out>;
  static constexpr bool kWritesScan = false, kHasLongRows = false;

  const Arrays at;

  BaseSink(const Task&, const Arrays& arrays) : at(arrays) {}

  [[gnu::always_inline]] void prefetch(i64 table_entry, u32 length, i64 walk_entry) const {
    fetch(at.table_in + table_entry, length), __builtin_prefetch(at.walk_in + walk_entry);
  }
  template <class Scan>
  void close(Scan&, i64, i32) {}
  template <class Walk>
  void end(Walk&, i32, i32, i64) {}
  void finish() {}
  // Returns whether it has done the whole task in some way of its own.
  static bool by_bundles(ThreadPool&, const Loops&, const Task&, const Arrays&) { return false; }

 protected:
  template <class T>
  [[gnu::always_inline]] static void fetch(const T* values, u32 length) {
    for (u32 k = 0; k < length; k += 64 / sizeof(T)) __builtin_prefetch(values + k);
  }
};

// A row that is held while lists are looked up in it.
class HeldRow {
 public:
  void allocate(i64 rows, i64 own_ids) { marks_ = Buffer<u32>(mark_words(rows)), places_ = Buffer<u32>(own_ids); }

  void hold(const Block& block, i64 row) {
    ids_ = block.begin(row), length_ = block.length(row);
    for (i64 k = 0; k < length_; ++k) marks_[ids_[k] >> 5] |= 1u << (ids_[k] & 31);
    for (i64 k = 0; k < length_ && ids_[k] < places_.size(); ++k) places_[ids_[k]] = u32(k);
    hits_.at_least(length_ + kMatchSlack);
  }

  void release() {
    for (i64 k = 0; k < length_; ++k) marks_[ids_[k] >> 5] = 0;
  }

  i64 match(const Loops& loops, const i32* list, i64 length) {
    return loops.match(marks_.data(), list, length, hits_.data(), 0);
  }
  const i32* hits() const { return hits_.data(); }  // positions in the list

  i64 place_of(i32 id) const {
    if (id < places_.size()) return places_[id];
    const i32* found = ids_;
    for (i64 left = length_; left > 1; left -= left / 2) found += found[left / 2] <= id ? left / 2 : 0;
    return found - ids_;
  }

 private:
  Buffer<u32> marks_, places_;
  Buffer<i32> hits_;
  const i32* ids_ = nullptr;
  i64 length_ = 0;
};

template <class Sink>
class Workers {
 public:
  struct alignas(64) Worker {
    std::optional<Sink> sink;
    HeldRow row;
  };

  Workers(const ThreadPool& pool, const Task& task, const typename Sink::Arrays& arrays)
      : workers_(pool.threads()), locks_(kSupportRowLocks), task_(task), arrays_(arrays) {}

  Worker& operator[](int number) {
    Worker& worker = workers_[number];
    if (!worker.sink) {
      worker.sink.emplace(task_, arrays_);
      worker.row.allocate(task_.table.rows, private_ids(task_.walk, static_cast<int>(workers_.size())));
    }
    return worker;
  }

  std::mutex& lock_of(i64 v) { return locks_[v % kSupportRowLocks]; }

  void finish() {
    for (Worker& worker : workers_)
      if (worker.sink) worker.sink->finish();
  }

 private:
  std::vector<Worker> workers_;
  std::vector<std::mutex> locks_;
  const Task& task_;
  const typename Sink::Arrays& arrays_;
};

template <class Sink>
void each_by_traversal(ThreadPool& pool, const Loops& loops, const Task& task, const typename Sink::Arrays& arrays) {
  Workers<Sink> workers(pool, task, arrays);
  std::vector<Buffer<u32>> all_marks(pool.threads());
  const auto take_rows = [&](i64 begin, i64 end, int number) {
    Sink& sink = *workers[number].sink;
    HeldRow& row = workers[number].row;
    u32* marks = all_marks[number].at_least(mark_words(task.table.rows));
    for (i64 u = task.first_row_from(begin); u < end && !pool.stopping(); u += task.splits) {
      // In a sparse graph few rows close any triangle, and the count finds those sooner.
      if (!task.walk.length(u) || (!Sink::kHasLongRows && !loops.traverse_rows(task, u, u + 1, marks))) continue;
      row.hold(task.table, u);
      for (i64 edge = task.walk.offsets[u]; edge < task.walk.offsets[u + 1]; ++edge) {
        const i32 v = task.walk.ids[edge];
        const i64 found = row.match(loops, task.scan.begin(v), task.scan.length(v));
        if (!found) continue;
        auto walk = sink.begin(i32(u), v, edge);
        std::unique_lock lock(workers.lock_of(v), std::defer_lock);
        if (Sink::kWritesScan) lock.lock();
        for (i64 k = 0; k < found; ++k) {
          const i64 entry = task.scan.offsets[v] + row.hits()[k];
          const i32 w = task.scan.ids[entry];
          auto scan = sink.open(entry, w);
          sink.add(walk, task.table.offsets[u] + row.place_of(w), scan);
          sink.close(scan, entry, w);
        }
        sink.end(walk, i32(u), v, edge);
      }
      row.release();
    }
    return u64{0};
  };
  sum_over_rows(pool, task.walk, take_rows, Sink::kHasLongRows ? kLongRowGrain : kEntryGrain);
  workers.finish();
}

template <class Sink>
void each_by_pivot(ThreadPool& pool, const Loops& loops, const Task& task, const typename Sink::Arrays& arrays) {
  if (Sink::by_bundles(pool, loops, task, arrays)) return;
  const auto bounds = panel_bounds(task, pool.threads(), 0, nullptr);
  Workers<Sink> workers(pool, task, arrays);
  auto panels = Panel<WholeSpan>::for_each_thread(pool, task);
  std::vector<Buffer<typename Sink::Scan>> all_scans(pool.threads());
  pool.for_items(bounds.size() - 1, [&](i64 item, int number) {
    Sink& sink = *workers[number].sink;
    HeldRow& row = workers[number].row;
    const i64 table_base = task.table.offsets[bounds[item]], walk_base = task.walk.offsets[bounds[item]];
    panels[number].index(task, bounds[item], bounds[item + 1], 0, nullptr);
    panels[number].each_middle(pool, task.scan, [&](i64 v, const WholeSpan* span, const WholeSpan* last) {
      const i64 first = task.scan.offsets[v], length = task.scan.length(v);
      auto* scans = all_scans[number].at_least(length);
      row.hold(task.scan, v);
      for (i64 k = 0; k < length; ++k) scans[k] = sink.open(first + k, task.scan.ids[first + k]);
      const i32* hits = row.hits();
      for (; span < last; ++span) {
        const WholeSpan& ahead = span[kTalliedSpansAhead];
        for (u32 k = 0; k < ahead.length + 15; k += 16)
          __builtin_prefetch(task.table.ids + table_base + ahead.start + k);
        sink.prefetch(table_base + ahead.start, ahead.length, walk_base + ahead.walk_entry);
        const i64 start = table_base + span->start;
        const i32* ids = task.table.ids + start;
        const i64 found = row.match(loops, ids, span->length);
        if (!found) continue;
        auto walk = sink.begin(span->row, i32(v), walk_base + span->walk_entry);
        for (i64 k = 0; k < found; ++k) sink.add(walk, start + hits[k], scans[row.place_of(ids[hits[k]])]);
        sink.end(walk, span->row, i32(v), walk_base + span->walk_entry);
      }
      row.release();
      std::unique_lock lock(workers.lock_of(v), std::defer_lock);
      if (Sink::kWritesScan) lock.lock();
      for (i64 k = 0; k < length; ++k) sink.close(scans[k], first + k, task.scan.ids[first + k]);
    });
  });
  workers.finish();
}

}  // namespace trustkit
