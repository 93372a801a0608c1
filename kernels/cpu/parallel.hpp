// A dynamic parallel loop on standard threads. The calling thread only supervises, so it is
// always free to report progress and to notice Ctrl-C.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "types.hpp"

namespace trustkit {

class ThreadPool {
 public:
  // `heartbeat` is given the finished share of the current loop, and throws to cancel it.
  ThreadPool(int threads, std::function<void(double)> heartbeat)
      : threads_(std::max(threads, 1)), heartbeat_(std::move(heartbeat)) {}

  int threads() const { return threads_; }

  // Bodies that can run for long poll this.
  bool stopping() const { return stop_.load(std::memory_order_relaxed); }

  // Calls body(begin, end, worker) over [0, count) in ranges of `grain`.
  template <class Body>
  void for_ranges(i64 count, i64 grain, Body body, int most_workers = 1 << 30) {
    beat(0);
    if (count <= grain) {
      if (count > 0) body(i64{0}, count, 0);
      return;
    }
    supervise(count, grain, std::min(most_workers, threads_), std::ref(body));
  }

  // Calls body(item, worker) for each of a few large items.
  template <class Body>
  void for_items(i64 count, Body body, int most_workers = 1 << 30) {
    for_ranges(count, 1, [&](i64 item, i64, int worker) { body(item, worker); }, most_workers);
  }

  // Adds up what body(begin, end, worker) returns.
  template <class Body>
  u64 sum_ranges(i64 count, i64 grain, Body body) {
    std::atomic<u64> total{0};
    for_ranges(count, grain, [&](i64 begin, i64 end, int worker) { total += body(begin, end, worker); });
    return total;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kBeat{50};

  void beat(double share) {
    if (Clock::now() - last_beat_ < kBeat) return;
    last_beat_ = Clock::now();
    heartbeat_(share);
  }

  void supervise(i64 count, i64 grain, int workers, const std::function<void(i64, i64, int)>& body) {
    workers = static_cast<int>(std::min<i64>(workers, (count + grain - 1) / grain));
    std::atomic<i64> next{0};
    std::mutex mutex;
    std::condition_variable finished;
    std::exception_ptr failure;
    int running = workers;
    const auto fail = [&] {
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
      stop_ = true;
    };
    const auto work = [&](int worker) {
      try {
        for (i64 begin; !stopping() && (begin = next.fetch_add(grain)) < count;)
          body(begin, std::min(begin + grain, count), worker);
      } catch (...) {
        fail();
      }
      const std::lock_guard lock(mutex);
      if (--running == 0) finished.notify_one();
    };
    const auto all_done = [&] {
      std::unique_lock lock(mutex);
      return finished.wait_for(lock, kBeat, [&] { return running == 0; });
    };

    std::vector<std::thread> started;
    try {
      for (int worker = 0; worker < workers; ++worker) started.emplace_back(work, worker);
      while (!all_done()) beat(std::clamp(double(next - workers * grain) / count, 0.0, 1.0));
    } catch (...) {
      fail();
    }
    for (auto& thread : started) thread.join();
    if (failure) std::rethrow_exception(failure);
  }

  int threads_;
  std::function<void(double)> heartbeat_;
  std::atomic<bool> stop_{false};
  Clock::time_point last_beat_ = Clock::now();
};

template <class T>
T atomic_add(T& target, T value) {
  return __atomic_fetch_add(&target, value, __ATOMIC_RELAXED);
}

}  // namespace trustkit
