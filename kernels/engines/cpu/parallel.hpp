// A dynamic parallel loop on standard threads. The calling thread only supervises, so it is
// always free to report progress and to notice Ctrl-C. Threads start when first needed, and serve
// all the loops of one call from Python.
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

  ~ThreadPool() {
    {
      const std::lock_guard lock(mutex_);
      is_closing_ = true, ++offers_;
    }
    offered_.notify_all();
    for (auto& thread : started_) thread.join();
  }

  int threads() const { return threads_; }

  // Bodies that can run for long poll this.
  bool stopping() const { return stop_.load(std::memory_order_relaxed); }

  // Calls body(begin, end, worker) over [0, count) in ranges of `grain`.
  template <class Body>
  void for_ranges(i64 count, i64 grain, Body body, int most_workers = 1 << 30) {
    beat(0);
    const int workers = static_cast<int>(std::min<i64>(std::min(most_workers, threads_), (count + grain - 1) / grain));
    if (count > grain && most_workers > 1 && offer(count, grain, workers, std::ref(body))) return supervise(workers);
    for (i64 begin = 0; begin < count; begin += grain) {
      if (begin) beat(double(begin) / count);
      body(begin, std::min(begin + grain, count), 0);
    }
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
  static constexpr std::chrono::microseconds kLinger{500};

  void beat(double share) {
    if (Clock::now() - last_beat_ < kBeat) return;
    last_beat_ = Clock::now();
    heartbeat_(share);
  }

  // Whether there is any thread. Where the system refuses more, fewer do the work. A new thread must find the loop
  // waiting and the lock free: one that sleeps first tends to be woken on a busy core, and misses a short loop.
  bool offer(i64 count, i64 grain, int workers, std::function<void(i64, i64, int)> body) {
    {
      const std::lock_guard lock(mutex_);
      body_ = std::move(body), count_ = count, grain_ = grain, next_ = 0, vacancies_ = workers, ++offers_;
    }
    offered_.notify_all();
    try {
      while (static_cast<int>(started_.size()) < workers) started_.emplace_back([this] { serve(); });
    } catch (const std::exception&) {  // nothing may unwind while other threads run the body
    }
    return !started_.empty();
  }

  void serve() {
    std::unique_lock lock(mutex_);
    while (true) {
      offered_.wait(lock, [&] { return is_closing_ || vacancies_ > 0; });
      if (is_closing_) return;
      const int worker = --vacancies_;
      ++running_;
      lock.unlock();
      try {
        for (i64 begin; !stopping() && (begin = next_.fetch_add(grain_)) < count_;)
          body_(begin, std::min(begin + grain_, count_), worker);
      } catch (...) {
        fail();
      }
      lock.lock();
      vacancies_ = 0;  // nothing is left for a thread that has yet to wake
      if (--running_ == 0) finished_.notify_one();
      linger(lock);
    }
  }

  // The next loop usually follows at once, and a thread that stays awake for it keeps its core.
  void linger(std::unique_lock<std::mutex>& lock) {
    const i64 served = offers_;
    const auto until = Clock::now() + kLinger;
    lock.unlock();
    while (offers_ == served && Clock::now() < until) std::this_thread::yield();
    lock.lock();
  }

  void fail() {
    const std::lock_guard lock(mutex_);
    if (!failure_) failure_ = std::current_exception();
    stop_ = true;
  }

  void supervise(int workers) {
    std::unique_lock lock(mutex_);
    while (!finished_.wait_for(lock, kBeat, [&] { return vacancies_ + running_ == 0; })) {
      lock.unlock();
      try {
        if (!stopping()) beat(std::clamp(double(next_ - workers * grain_) / count_, 0.0, 1.0));
      } catch (...) {
        fail();
      }
      lock.lock();
    }
    if (failure_) std::rethrow_exception(failure_);
  }

  int threads_;
  std::function<void(double)> heartbeat_;
  Clock::time_point last_beat_ = Clock::now();
  std::vector<std::thread> started_;

  // The current loop, which changes only while no thread runs it.
  std::function<void(i64, i64, int)> body_;
  i64 count_ = 0, grain_ = 1;
  alignas(64) std::atomic<i64> next_{0};
  alignas(64) std::atomic<bool> stop_{false};

  std::atomic<i64> offers_{0};  // closing counts as one
  std::mutex mutex_;
  std::condition_variable offered_, finished_;
  int vacancies_ = 0, running_ = 0;
  bool is_closing_ = false;
  std::exception_ptr failure_;
};

template <class T>
T atomic_add(T& target, T value) {
  return __atomic_fetch_add(&target, value, __ATOMIC_RELAXED);
}

}  // namespace trustkit
