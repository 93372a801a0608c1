// Hash tables from the user's ids to dense numbers. Lookups go in batches, with each dependent
// cache miss prefetched a stage ahead.
#pragma once

#include <stdexcept>
#include <string_view>

#include "buffer.hpp"
#include "parse.hpp"

namespace trustkit {

// Numbers strings in order of first appearance.
class TextDictionary {
 public:
  void number(const i64* offsets, const u8* bytes, i64 count, i32* out) {
    constexpr i64 kBatch = 64;
    const auto text_of = [&](i64 k) { return view(offsets, bytes, k); };
    for (i64 first = 0; first < count; first += kBatch) {
      const i64 batch = std::min(kBatch, count - first);
      if (2 * (size() + batch) > slots_.size()) grow();
      const u64 mask = slots_.size() - 1;
      u32 hashes[kBatch];
      for (i64 k = 0; k < batch; ++k) __builtin_prefetch(&slots_[(hashes[k] = hash(text_of(first + k))) & mask]);
      for (i64 k = 0; k < batch; ++k)
        if (const u32 number = slots_[hashes[k] & mask].number) __builtin_prefetch(&strings_.offsets[number - 1]);
      for (i64 k = 0; k < batch; ++k)
        if (const u32 number = slots_[hashes[k] & mask].number)
          __builtin_prefetch(strings_.bytes.data() + strings_.offsets[number - 1]);
      for (i64 k = 0; k < batch; ++k) out[first + k] = find_or_add(text_of(first + k), hashes[k]);
    }
  }

  i64 size() const { return strings_.offsets.size() - 1; }
  i64 bytes_held() const { return 8 * (slots_.size() + strings_.offsets.capacity()) + strings_.bytes.capacity(); }

  Strings take_strings() {
    slots_ = {};
    return std::exchange(strings_, {});
  }

 private:
  struct Slot {
    u32 hash, number;  // the number is stored plus one, so that 0 is empty
  };

  static std::string_view view(const i64* offsets, const u8* bytes, i64 k) {
    return {reinterpret_cast<const char*>(bytes) + offsets[k], static_cast<std::size_t>(offsets[k + 1] - offsets[k])};
  }

  static u32 hash(std::string_view text) { return static_cast<u32>(std::hash<std::string_view>{}(text)); }

  i32 find_or_add(std::string_view text, u32 hash) {
    for (u64 mask = slots_.size() - 1, at = hash & mask;; at = (at + 1) & mask) {
      Slot& slot = slots_[at];
      if (!slot.number) {
        if (size() == INT32_MAX) throw std::overflow_error("more than 2,147,483,647 distinct ids");
        strings_.add(text);
        slot = {hash, static_cast<u32>(size())};
        return slot.number - 1;
      }
      if (slot.hash == hash && view(strings_.offsets.data(), strings_.bytes.data(), slot.number - 1) == text)
        return slot.number - 1;
    }
  }

  void grow() {
    const Buffer<Slot> old = std::exchange(slots_, Buffer<Slot>(std::max<i64>(2 * slots_.size(), 1024)));
    const u64 mask = slots_.size() - 1;
    for (i64 k = 0; k < old.size(); ++k) {
      if (!old[k].number) continue;
      u64 at = old[k].hash & mask;
      while (slots_[at].number) at = (at + 1) & mask;
      slots_[at] = old[k];
    }
  }

  Buffer<Slot> slots_;
  Strings strings_;
};

// Gives the position of each id in a fixed array of distinct ids, which must outlive it.
class IntegerDictionary {
 public:
  IntegerDictionary(const i64* ids, i64 count)
      : ids_(ids), slots_(i64{2} << bit_width(count)), mask_(slots_.size() - 1) {
    for (i64 k = 0; k < count; ++k) {
      if (k + kAhead < count) __builtin_prefetch(&slots_[home(ids[k + kAhead])]);
      u64 at = home(ids[k]);
      while (slots_[at]) at = (at + 1) & mask_;
      slots_[at] = static_cast<u32>(k + 1);
    }
  }

  template <class Id>
  void number(const Id* ids, i64 count, i32* out) const {
    for (i64 k = 0; k < count; ++k) {
      if (k + 2 * kAhead < count) {
        __builtin_prefetch(&slots_[home(ids[k + 2 * kAhead])]);
        __builtin_prefetch(ids_ + slots_[home(ids[k + kAhead])] - 1);
      }
      u64 at = home(ids[k]);
      while (slots_[at] && ids_[slots_[at] - 1] != ids[k]) at = (at + 1) & mask_;
      if (!slots_[at]) throw std::invalid_argument("an id is missing from the dictionary");
      out[k] = slots_[at] - 1;
    }
  }

 private:
  static constexpr i64 kAhead = 12;

  u64 home(i64 id) const { return mix_bits(id) & mask_; }

  const i64* ids_;
  Buffer<u32> slots_;
  u64 mask_;
};

}  // namespace trustkit
