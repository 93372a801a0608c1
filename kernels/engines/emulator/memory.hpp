// Checked stand-ins for pointers. Every access is tested against its array's bounds. Shared words
// also remember who touched them, so that a missing barrier is reported on any schedule.
#pragma once

#include <cstring>
#include <type_traits>

#include "scheduler.hpp"

namespace simt {

constexpr u64 kPoison = 0xa5a5a5a5a5a5a5a5;

// The latest accesses of one kind that no barrier separates. -1 stands for several.
struct Touch {
  unsigned barriers = 0, syncs = 0;
  short thread = 0, warp = 0;

  bool races_with(const Lane& lane) const {
    if (barriers != lane.warp->block->barriers || thread == lane.thread) return false;
    return warp != lane.thread / 32 || syncs == lane.warp->syncs;
  }

  void add(const Lane& lane) {
    const bool several = races_with(lane);
    warp = several && warp != lane.thread / 32 ? -1 : lane.thread / 32;
    thread = several ? -1 : lane.thread;
    barriers = lane.warp->block->barriers, syncs = lane.warp->syncs;
  }
};

struct History {
  Touch by[3];  // indexed by Access

  void check(Access access, Site site) {
    const Lane& lane = *device.lane;
    if (access != kWrite && !by[kWrite].barriers) device.fail(site, "shared memory is read before it is written");
    for (const Access earlier : {kRead, kWrite, kAtomic})
      if ((earlier != access || access == kWrite) && by[earlier].races_with(lane))
        device.fail(site, "data race on shared memory: a barrier is missing");
    by[access].add(lane);
  }
};

struct Index {
  long long value;
  Site site;

  template <class Integer>
  Index(const Integer& value, const char* file = __builtin_FILE(), int line = __builtin_LINE())
      : value(value), site(file, line) {}
};

template <class T>
struct Element;

template <class T, int Size>
struct Vector {
  static_assert(sizeof(T) * Size <= 16, "one instruction moves at most 16 bytes");
  T at[Size];
};

template <class T>
struct View {
  T* array = nullptr;
  long long size = 0, offset = 0;
  History* history = nullptr;  // only for shared memory

  View operator+(long long distance) const { return {array, size, offset + distance, history}; }

  auto operator[](Index index) const {
    const Element<T> element{*this, index};
    if constexpr (std::is_const_v<T>) return std::remove_const_t<T>(element);
    else return element;
  }

  // Checks each element, but is one access to the counters.
  template <int Size>
  T& touch_vector(Access access, Site site) const {
    const auto place = (history ? 0 : reinterpret_cast<std::uintptr_t>(array)) + offset * sizeof(T);
    if (place % (Size * sizeof(T))) device.fail(site, "a vector is misaligned");
    for (int k = 1; k < Size; ++k) Element<T>{*this, {k, site.file, site.line}}.check(access);
    return Element<T>{*this, {0, site.file, site.line}}.touch(access);
  }
};

template <class T>
struct Element {
  using Value = std::remove_const_t<T>;

  View<T> view;
  Index index;

  bool is_disturbed() const { return !std::is_const_v<T> && device.is_harsh && !view.history; }

  T& check(Access access) const {
    const long long at = view.offset + index.value;
    if (at < 0 || at >= view.size) out_of_bounds(at);
    if (view.history) view.history[at].check(access, index.site);
    if (is_disturbed()) device.disturb(view.array[at], access);
    // Bytes and unsigned words hold text, bits and packed ids, which can look like anything.
    if constexpr (sizeof(Value) > 1 && !std::is_same_v<Value, unsigned> && !std::is_same_v<Value, unsigned short>)
      if (access != kWrite && !std::memcmp(view.array + at, &kPoison, sizeof(Value)))
        device.fail(index.site, "global memory is read before it is written");
    return view.array[at];
  }

  T& touch(Access access) const {
    T& value = check(access);
    if (const Lane& lane = *device.lane; device.counting)
      lane.warp->meter.record(lane.thread % 32, index.site, access, view.array, &value, view.history, lane.probe_slots);
    return value;
  }

  [[noreturn]] __attribute__((noinline)) void out_of_bounds(long long at) const {
    device.fail(index.site, "out of bounds: index " + std::to_string(at) + " of " + std::to_string(view.size));
  }

  operator Value() const {
    const Value& word = touch(kRead);
    return is_disturbed() ? device.load_late(word) : word;
  }
  void operator=(Value value) const { touch(kWrite) = value; }
  void operator=(const Element& other) const { *this = Value(other); }
  const Element& operator&() const { return *this; }
};

// A __shared__ array: one copy for each resident block, poisoned when the block starts.
template <class T, int Size>
class SharedArray {
 public:
  View<T> operator+(long long distance) {
    const Block& block = *device.lane->warp->block;
    if (copies_.size() <= std::size_t(block.slot)) copies_.resize(block.slot + 1);
    auto& copy = copies_[block.slot];
    if (!copy) copy.reset(new Copy);
    if (copy->serial != block.serial) {
      copy->serial = block.serial;
      std::memset(copy->values, kPoison & 255, sizeof copy->values);
      std::fill(copy->history, copy->history + Size, History{});
    }
    return {copy->values, Size, distance, copy->history};
  }

  Element<T> operator[](Index index) { return (*this + 0)[index]; }

 private:
  struct Copy {
    u64 serial = 0;
    T values[Size];
    History history[Size];
  };

  std::vector<std::unique_ptr<Copy>> copies_;
};

}  // namespace simt
