// What a block may see of global memory that other blocks change during a launch.
//
// A multiprocessor's cache hears nothing of the others' stores. So a plain load may give a word as it was when the
// launch began, or when this block last looked. An atomic always gets the latest, and so does a block that has itself
// changed the word since. A fence empties the block's cache.
#pragma once

#include <cstring>
#include <optional>
#include <unordered_map>

#include "counters.hpp"

namespace simt {

// The words that one block has looked at. One that it has changed has no value, and must be fetched.
struct CachedWords {
  std::unordered_map<const void*, std::optional<u64>> words;
  bool has_fenced = false;

  void clear() { words.clear(), has_fenced = false; }
  void empty_at_fence() { words.clear(), has_fenced = true; }
};

class ChangedWords {
 public:
  void clear() { at_start_.clear(); }

  template <class T>
  void before_change(const T& word, CachedWords& cache) {
    at_start_.try_emplace(&word, bits_of(word));
    cache.words[&word].reset();
  }

  // One load in four, by `draw`, fetches the word anew. A loop that waits for a change therefore ends.
  template <class T>
  T load(const T& word, CachedWords& cache, unsigned draw) const {
    const auto changed = at_start_.find(&word);
    if (changed == at_start_.end()) return word;
    std::optional<u64>& cached =
        cache.words.try_emplace(&word, cache.has_fenced ? bits_of(word) : changed->second).first->second;
    if (!cached || draw % 4 == 0) cached = bits_of(word);
    T value;
    std::memcpy(&value, &*cached, sizeof value);
    return value;
  }

 private:
  template <class T>
  static u64 bits_of(const T& word) {
    u64 bits = 0;
    std::memcpy(&bits, &word, sizeof word);
    return bits;
  }

  std::unordered_map<const void*, u64> at_start_;
};

}  // namespace simt
