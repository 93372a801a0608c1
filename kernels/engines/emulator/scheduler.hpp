// Runs a grid: each thread is a fiber, and runs until it meets a warp collective or a barrier.
// Warps of the resident blocks take turns in a seeded random order, and so do the lanes of a warp.
//
// A harsh launch also starts its blocks in a random order, interrupts threads at their accesses to global memory, and
// lets loads be stale. It is slower, and shows races on global memory as wrong answers.
#pragma once

#include <algorithm>
#include <cstdio>
#include <functional>
#include <memory>
#include <numeric>
#include <random>
#include <string>
#include <utility>

#include "counters.hpp"
#include "fiber.hpp"
#include "staleness.hpp"

namespace simt {

enum Wait { kRunning, kShuffle, kSyncWarp, kProbeStep, kTaskDone, kBarrier, kExited };

struct Warp;
struct Block;

struct Lane {
  void* stack;
  Warp* warp;
  int thread;
  Wait wait;
  Site site;
  unsigned probes, probe_slots;  // since the last round of probes
};

struct Warp {
  Block* block;
  Lane lanes[32];
  u64 offered[32], exchanged[32];
  unsigned syncs;
  unsigned arrived;  // These lanes wait for others, which were interrupted.
  WarpMeter meter;
};

struct Block {
  int slot;
  unsigned index, barriers, waiting;
  bool votes, outcome;  // at the coming barrier, and at the last
  u64 serial;           // tells shared arrays that a new block has moved in
  std::vector<Warp> warps;
  CachedWords cache;
};

class Scheduler {
 public:
  Lane* lane = nullptr;
  unsigned blocks = 0, threads = 0;
  bool counting = false, is_harsh = false;
  Counters counters{};
  std::string fault;

  void start(std::function<void()> kernel, unsigned grid, unsigned block, u64 seed, bool count, bool harsh) {
    kernel_ = std::move(kernel);
    blocks = grid, threads = block, counting = count, counters = {}, next_block_ = 0;
    fault.clear();
    ready_.clear();
    random_.seed(static_cast<unsigned>(seed));
    is_harsh = harsh;
    changed_.clear();
    shuffled_blocks_.resize(harsh ? grid : 0);
    std::iota(shuffled_blocks_.begin(), shuffled_blocks_.end(), 0);
    std::shuffle(shuffled_blocks_.begin(), shuffled_blocks_.end(), random_);
    resident_.assign(std::min(grid, kResidentThreads / block), Block{});
    for (std::size_t slot = 0; slot < resident_.size(); ++slot) admit(static_cast<int>(slot));
  }

  // Returns whether work remains. Short calls let Python notice Ctrl-C.
  bool advance(int turns) {
    while (turns > 0 && !ready_.empty() && fault.empty()) {
      std::swap(ready_[random_() % ready_.size()], ready_.back());
      Warp& warp = *ready_.back();
      ready_.pop_back();
      bool runnable = true;
      for (int burst = 1 + random_() % 16; burst && runnable; --burst, --turns) runnable = take_turn(warp);
      if (runnable) ready_.push_back(&warp);
    }
    return !ready_.empty() && fault.empty();
  }

  void wait(Wait reason, Site site) {
    Lane* const self = lane;
    self->wait = reason;
    self->site = site;
    // Each lane hands over to the next, and the last one to the scheduler.
    if (--lanes_left_ == 0) return trustkit_switch(&self->stack, home_);
    lane = next_lane(*self->warp, self->thread);
    trustkit_switch(&self->stack, lane->stack);
  }

  // A harsh launch calls this before each access to a word of global memory that the kernel may change.
  template <class T>
  __attribute__((noinline)) void disturb(const T& word, Access access) {
    if (random_() % 2) wait(kRunning, {});
    if (access != kRead) changed_.before_change(word, lane->warp->block->cache);
  }

  template <class T>
  __attribute__((noinline)) T load_late(const T& word) {
    return changed_.load(word, lane->warp->block->cache, random_());
  }

  [[noreturn]] void fail(Site site, const std::string& what) {
    report(*lane, site, what);
    trustkit_switch(&lane->stack, home_);
    __builtin_unreachable();
  }

 private:
  static constexpr unsigned kResidentThreads = 4096;
  static constexpr std::size_t kStackBytes = (32 << 10) + 320;  // off a power of two, to spread over the cache

  static void run_lane();

  void report(const Lane& at, Site site, const std::string& what) {
    char where[200];
    std::snprintf(where, sizeof where, "%s:%d, block %u, thread %d: ", site.file, site.line, at.warp->block->index,
                  at.thread);
    fault = where + what;
  }

  void admit(int slot) {
    if (!stacks_) stacks_.reset(new char[kResidentThreads * kStackBytes]);
    Block& block = resident_[slot];
    block.index = is_harsh ? shuffled_blocks_[next_block_++] : next_block_++;
    block.slot = slot, block.barriers = 1, block.waiting = 0, block.serial = ++serial_, block.votes = false;
    block.cache.clear();
    block.warps.resize(threads / 32);
    for (unsigned thread = 0; thread < threads; ++thread) {
      Warp& warp = block.warps[thread / 32];
      char* top = stacks_.get() + (slot * threads + thread + 1) * kStackBytes;
      warp.block = &block;
      warp.lanes[thread % 32] = {new_fiber(top, run_lane), &warp, static_cast<int>(thread), kRunning, {}, 0, 0};
      if (thread % 32 == 0) ready_.push_back(&warp);
    }
  }

  static bool together(const Lane& a, const Lane& b) {
    return a.wait == b.wait && (a.wait == kExited || a.site == b.site);
  }

  Lane* next_lane(Warp& warp, unsigned thread) const {
    do thread = (thread + lane_stride_) % 32;
    while (warp.arrived >> thread & 1);
    return &warp.lanes[thread];
  }

  // Notes which lanes must sit out the warp's next turn. Returns whether any was interrupted.
  static bool has_stragglers(Warp& warp) {
    unsigned arrived = 0;
    for (int at = 0; at < 32; ++at) arrived |= unsigned(warp.lanes[at].wait != kRunning) << at;
    warp.arrived = ~arrived ? arrived : 0;
    return ~arrived;
  }

  // Runs every lane to its next wait. Returns whether the warp can go straight on.
  bool take_turn(Warp& warp) {
    const unsigned draw = random_();
    lane_stride_ = draw >> 8 & 31 | 1, lanes_left_ = 32 - __builtin_popcount(warp.arrived);
    lane = next_lane(warp, draw);
    trustkit_switch(&home_, lane->stack);
    if (!fault.empty()) return false;
    if (is_harsh && has_stragglers(warp)) return true;

    const Lane& first = warp.lanes[0];
    for (const Lane& other : warp.lanes)
      if (!together(first, other)) return diverged(first, other);
    if (counting) warp.meter.converge(counters);
    if (first.wait == kShuffle) std::copy(warp.offered, warp.offered + 32, warp.exchanged);
    if (first.wait == kSyncWarp) ++warp.syncs;
    if (first.wait == kTaskDone) warp.meter.end_task(counters);
    if (first.wait == kProbeStep) {
      unsigned steps = 0;
      for (Lane& each : warp.lanes) {
        counters.probes += std::exchange(each.probes, 0);
        steps = std::max(steps, std::exchange(each.probe_slots, 0));
      }
      counters.probe_steps += steps;
    }
    if (first.wait != kBarrier && first.wait != kExited) return true;
    if (++warp.block->waiting == warp.block->warps.size()) release(*warp.block);
    return false;
  }

  void release(Block& block) {
    const Lane& first = block.warps[0].lanes[0];
    for (const Warp& warp : block.warps)
      if (!together(first, warp.lanes[0])) return void(diverged(first, warp.lanes[0]));
    if (first.wait == kExited) {
      if (next_block_ < blocks) admit(block.slot);
      return;
    }
    ++block.barriers, block.waiting = 0, block.outcome = std::exchange(block.votes, false);
    for (Warp& warp : block.warps) ready_.push_back(&warp);
  }

  bool diverged(const Lane& a, const Lane& b) {
    const Lane &waiting = a.wait == kExited ? b : a, &other = a.wait == kExited ? a : b;
    const std::string fate =
        other.wait == kExited ? " has exited" : " waits at line " + std::to_string(other.site.line);
    report(waiting, waiting.site, "divergent barrier or collective: thread " + std::to_string(other.thread) + fate);
    return false;
  }

  std::function<void()> kernel_;
  std::vector<Block> resident_;
  std::vector<Warp*> ready_;
  std::vector<unsigned> shuffled_blocks_;
  ChangedWords changed_;
  std::unique_ptr<char[]> stacks_;
  std::minstd_rand random_;
  void* home_ = nullptr;
  unsigned next_block_ = 0;
  int lanes_left_ = 0, lane_stride_ = 1;
  u64 serial_ = 0;
};

static Scheduler device;

inline void Scheduler::run_lane() {
  device.kernel_();
  device.wait(kExited, {});
}

}  // namespace simt
