// Hash tables from the user's ids to dense numbers. Lookups go in batches, with each dependent
// cache miss prefetched a stage ahead.
#pragma once

#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <string_view>

#include "engines/cpu/buffer.hpp"
#include "parse.hpp"

namespace trustkit {

// Numbers strings in order of first appearance. One thread adds them, while any number look up those that are known.
// A string of up to 12 bytes lies in its slot, and so costs one cache miss. A longer one costs two.
class TextDictionary {
 public:
  // Without offsets, each string has 8 bytes.
  struct Column {
    const i64* offsets;
    const u8* bytes;

    std::string_view operator[](i64 k) const {
      const char* text = reinterpret_cast<const char*>(bytes);
      if (!offsets) return {text + 8 * k, 8};
      return {text + offsets[k], static_cast<std::size_t>(offsets[k + 1] - offsets[k])};
    }
  };

  // Gives -1 for a string that is not known yet.
  void find(Column column, i64 count, i32* numbers) const {
    const std::shared_lock lock(growing_);
    each_key(
        count, [&](i64 k) { return column[k]; },
        [&](i64 k, const Key& key) { numbers[k] = probe(key, column[k]).second; });
  }

  // Replaces each -1.
  void complete(Column column, i64 count, i32* numbers) {
    for (i64 next = 0; next < count;) {
      i64 unknown[kBatch], batch = 0;
      for (; next < count && batch < kBatch; ++next) unknown[batch] = next, batch += numbers[next] < 0;
      while (is_crowded(size() + batch, slots_.size())) grow();
      each_key(
          batch, [&](i64 k) { return column[unknown[k]]; },
          [&](i64 k, const Key& key) { numbers[unknown[k]] = find_or_add(key, column[unknown[k]]); });
    }
  }

  i64 size() const { return strings_.offsets.size() - 1; }
  i64 text_bytes() const { return sizeof(i64) * strings_.offsets.size() + strings_.bytes.size(); }

  // The most memory that so many new strings take while they are added. What grows is there twice for a moment.
  i64 bytes_to_add(i64 count, i64 bytes) const {
    i64 slots = slots_.size();
    while (is_crowded(size() + count, slots)) slots *= 2;
    const auto growth = [](const auto& values, i64 more) {
      return sizeof values[0] * (more + (values.size() + more > values.capacity() ? values.size() : 0));
    };
    const i64 new_slots = slots == slots_.size() ? 0 : slots + slots / 2 - slots_.size();
    return sizeof(Slot) * new_slots + growth(strings_.offsets, count) + growth(strings_.bytes, bytes);
  }

  Strings take_strings() {
    const std::unique_lock lock(growing_);
    slots_ = Buffer<Slot>(kFewestSlots);
    return std::exchange(strings_, {});
  }

 private:
  static constexpr i64 kBatch = 512, kAhead = 16, kFewestSlots = 1024;
  static constexpr u32 kLong = 1u << 31;
  static constexpr u64 kLengthBits = 24, kLongest = (1 << kLengthBits) - 1;

  // A short string's bytes, padded with 0xff. Or else a long one's offset and length, and its hash.
  struct Slot {
    u64 head;
    u32 tail;
    u32 number;  // plus one, so that 0 is empty, and with kLong. It is written last
  };

  struct Key {
    u64 head;
    u32 tail, kind, hash;
  };

  static bool is_crowded(i64 strings, i64 slots) { return 8 * strings > 5 * slots; }

  template <class Word>
  static u64 load(const char* at) {
    Word word;
    std::memcpy(&word, at, sizeof word);
    return word;
  }

  static u32 short_hash(u64 head, u32 tail) { return static_cast<u32>(mix_bits(head + tail * 0x9e3779b97f4a7c15)); }

  // One wide product takes in 16 bytes. The last step overlaps the one before.
  [[gnu::always_inline]] static u32 long_hash(const char* at, u64 size) {
    u64 state = size;
    const auto take = [&](u64 low, u64 high) {
      const auto product =
          static_cast<unsigned __int128>(low ^ 0xbf58476d1ce4e5b9) * (high ^ state ^ 0x94d049bb133111eb);
      state = static_cast<u64>(product) ^ static_cast<u64>(product >> 64);
    };
    for (u64 k = 0; k + 16 < size; k += 16) take(load<u64>(at + k), load<u64>(at + k + 8));
    if (size >= 8) take(load<u64>(at + (size < 16 ? 0 : size - 16)), load<u64>(at + size - 8));
    else
      for (u64 k = 0; k < size; ++k) take(u8(at[k]), 0);
    return static_cast<u32>(state * 0x9e3779b97f4a7c15 >> 32);
  }

  static bool are_equal(const char* a, const char* b, u64 size) {
    if (size < 16 || size > 32) return !std::memcmp(a, b, size);
    const auto differing = [&](u64 at) { return load<u64>(a + at) ^ load<u64>(b + at); };
    return !(differing(0) | differing(8) | differing(size - 16) | differing(size - 8));
  }

  [[gnu::always_inline]] static Key key_of(std::string_view text) {
    const char* at = text.data();
    const u64 size = text.size();
    if (size > 12 || (size && text.back() == '\xff')) {
      const u32 hash = long_hash(at, size);
      return {0, hash, kLong, hash};
    }
    u64 head = ~u64{0}, tail = head;
    if (size >= 8) head = load<u64>(at), tail = (tail << 32 | load<u32>(at + size - 4)) >> 8 * (12 - size);
    else if (size >= 4) head = head << 8 * size | load<u32>(at + size - 4) << 8 * (size - 4) | load<u32>(at);
    else
      for (u64 k = size; k--;) head = head << 8 | u8(at[k]);
    return {head, static_cast<u32>(tail), 0, short_hash(head, static_cast<u32>(tail))};
  }

  Slot& slot_at(u64 at) const { return slots_[at & (slots_.size() - 1)]; }
  static u32 number_in(const Slot& slot) { return __atomic_load_n(&slot.number, __ATOMIC_ACQUIRE); }

  // Calls visit(k, key) in order, once the slot and then any long string have been fetched.
  template <class TextOf, class Visit>
  [[gnu::always_inline]] void each_key(i64 count, TextOf text_of, Visit visit) const {
    constexpr u64 kRing = 4 * kAhead;
    Key keys[kRing];
    for (i64 k = 0; k < count + 2 * kAhead; ++k) {
      if (k < count) {
        const u64 home = (keys[k % kRing] = key_of(text_of(k))).hash;
        __builtin_prefetch(&slot_at(home)), __builtin_prefetch(&slot_at(home + 2));
      }
      if (const i64 next = k - kAhead; next >= 0 && next < count && keys[next % kRing].kind)
        fetch_long(keys[next % kRing]);
      if (k >= 2 * kAhead) visit(k - 2 * kAhead, keys[(k - 2 * kAhead) % kRing]);
    }
  }

  [[gnu::always_inline]] void fetch_long(const Key& key) const {
    for (u64 at = key.hash; const u32 number = number_in(slot_at(at)); ++at) {
      const Slot& slot = slot_at(at);
      if (slot.tail != key.tail || !(number & kLong)) continue;
      const u8* bytes = strings_.bytes.data() + (slot.head >> kLengthBits);
      __builtin_prefetch(bytes), __builtin_prefetch(bytes + (slot.head & kLongest));
      return;
    }
  }

  bool holds_long(const Slot& slot, std::string_view text) const {
    const u8* bytes = strings_.bytes.data();
    if ((slot.head & kLongest) == kLongest)
      return Column{strings_.offsets.data(), bytes}[(slot.number ^ kLong) - 1] == text;
    return (slot.head & kLongest) == text.size() &&
           are_equal(reinterpret_cast<const char*>(bytes) + (slot.head >> kLengthBits), text.data(), text.size());
  }

  // The string's slot and its number, or else a free slot and -1.
  [[gnu::always_inline]] std::pair<Slot*, i32> probe(const Key& key, std::string_view text) const {
    for (u64 at = key.hash;; ++at) {
      Slot& slot = slot_at(at);
      const u32 number = number_in(slot);
      if (!number) return {&slot, -1};
      if (slot.tail != key.tail || (number & kLong) != key.kind) continue;
      if (key.kind ? holds_long(slot, text) : slot.head == key.head) return {&slot, i32(number & ~kLong) - 1};
    }
  }

  i32 find_or_add(const Key& key, std::string_view text) {
    const auto [slot, number] = probe(key, text);
    if (number >= 0) return number;
    if (size() == INT32_MAX) throw std::overflow_error("more than 2,147,483,647 distinct ids");
    if (strings_.bytes.size() >> (64 - kLengthBits)) throw std::overflow_error("more than a terabyte of distinct ids");
    slot->head = key.kind ? strings_.bytes.size() << kLengthBits | std::min<u64>(text.size(), kLongest) : key.head;
    slot->tail = key.tail;
    std::unique_lock lock(growing_, std::defer_lock);
    if (!strings_.has_room_for(text)) lock.lock(), make_room(text.size());
    strings_.add(text);
    __atomic_store_n(&slot->number, static_cast<u32>(size()) | key.kind, __ATOMIC_RELEASE);
    return static_cast<i32>(size() - 1);
  }

  // Lookups land all over the bytes, which on small pages costs each a walk of the page table.
  void make_room(u64 more) {
    std::vector<u8>& bytes = strings_.bytes;
    if (bytes.size() + more <= bytes.capacity()) return;
    std::vector<u8> larger;
    larger.reserve(bytes.size() + std::max<u64>(bytes.size(), more));
    advise_huge_pages(larger.data(), larger.capacity());
    larger.assign(bytes.begin(), bytes.end());
    bytes.swap(larger);
  }

  void grow() {
    Buffer<Slot> larger(2 * slots_.size());
    const u64 mask = larger.size() - 1;
    for (i64 k = 0; k < slots_.size(); ++k) {
      const Slot slot = slots_[k];
      if (!slot.number) continue;
      u64 at = (slot.number & kLong ? slot.tail : short_hash(slot.head, slot.tail)) & mask;
      while (larger[at].number) at = (at + 1) & mask;
      larger[at] = slot;
    }
    const std::unique_lock lock(growing_);
    slots_ = std::move(larger);
  }

  Buffer<Slot> slots_{kFewestSlots};
  Strings strings_;
  mutable std::shared_mutex growing_;  // held alone while memory that readers use is replaced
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
