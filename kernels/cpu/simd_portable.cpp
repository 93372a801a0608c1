// The primitives in plain C++, for any processor.
#include <algorithm>

#include "simd.hpp"

namespace trustkit {
namespace {

inline u64 count_marked(const u32* marks, const i32* ids, i64 length) {
  u64 found = 0;
  for (i64 k = 0; k < length; ++k) found += marks[ids[k] >> 5] >> (ids[k] & 31) & 1;
  return found;
}

// A slot is 0 for an id outside the table, and otherwise 1 plus its hits so far.
inline u32 tally_marked(u32* slots, const i32* ids, i64 length, u32* id_hits) {
  u32 found = 0;
  for (i64 k = 0; k < length; ++k) {
    const u32 hit = slots[ids[k]] != 0;
    slots[ids[k]] += hit;
    id_hits[k] += hit;
    found += hit;
  }
  return found;
}

constexpr int kLargestSmallSet = 4;

// A list so short that comparing with each member beats marking it.
template <int Size>
struct SmallSet {
  i32 members[Size];

  SmallSet(const i32* ids, i64 size) {
    for (int k = 0; k < Size; ++k) members[k] = k < size ? ids[k] : -1;
  }

  u64 count(const i32* ids, i64 length) const {
    u64 found = 0;
    for (i64 k = 0; k < length; ++k)
      for (const i32 member : members) found += ids[k] == member;
    return found;
  }
};

struct BitCounter {
  u64 found = 0;

  void add_common(const BitRow& mine, const BitRow* rows, const i32* at, const i32* end) {
    for (int word = 0; word < kPlaneIds / 64; ++word)
      if (const u64 bits = mine.words[word])
        for (const i32* v = at; v < end; ++v) found += __builtin_popcountll(bits & rows[*v].words[word]);
  }

  u64 total() const { return found; }
};

#include "loops.hpp"

}  // namespace

const Loops kPortableLoops{"portable", traverse_rows, count_plane, count_spans, tally_spans};

}  // namespace trustkit
