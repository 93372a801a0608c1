// Sinks that do something at each triangle u->v, u->w, v->w, and what both methods keep for them.
//
// Vectors find the hits, as for the count, and the sink then takes them one by one. Each thread has a sink:
//
//   Scan open(scan entry, w)            what it gathers at v->w
//   Walk begin(u, v, walk entry)        and at u->v
//   add(Walk&, table entry, Scan&)      a triangle
//   end(Walk&, u, v, walk entry)        the thread owns row u
//   close(Scan&, scan entry, w)         under kWritesScan, no other thread closes an entry of row v
//   scan_cell(scan entry)               under kWritesScan, what that will write, so that it can be prefetched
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
  // Calls traverse(arrays) once. A sink may give it arrays of its own, and gather from them afterwards.
  template <class Traverse>
  static void run(ThreadPool&, const Task&, const Arrays& arrays, Traverse traverse) {
    traverse(arrays);
  }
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
  i64 match(const Loops& loops, const i32* list, i64 length, i32* positions) const {
    return loops.match(marks_.data(), list, length, positions, 0);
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

  Workers(ThreadPool& pool, const Task& task, const typename Sink::Arrays& arrays)
      : workers_(pool.threads()), task_(task), arrays_(arrays) {}

  Worker& operator[](int number) {
    Worker& worker = workers_[number];
    if (!worker.sink) {
      worker.sink.emplace(task_, arrays_);
      worker.row.allocate(task_.table.rows, private_ids(task_.walk, static_cast<int>(workers_.size())));
    }
    return worker;
  }

  SpinLock& lock_of(i64 v) { return locks_[v]; }

  void finish() {
    for (Worker& worker : workers_)
      if (worker.sink) worker.sink->finish();
  }

 private:
  std::vector<Worker> workers_;
  RowLocks locks_;
  const Task& task_;
  const typename Sink::Arrays& arrays_;
};

}  // namespace trustkit
