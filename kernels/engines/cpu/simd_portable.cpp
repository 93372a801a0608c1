// The primitives in plain C++, for any processor.
#include <algorithm>

#include "simd.hpp"

namespace trustkit {
namespace {

constexpr int kVectorBytes = 16;

inline u64 count_either(const i32* ids, i64 length, i32 a, i32 b) {
  u64 found = 0;
  for (i64 k = 0; k < length; ++k) found += (ids[k] == a) | (ids[k] == b);
  return found;
}

inline i64 common_prefix(const i32* a, const i32* b, i64 length) { return std::mismatch(a, a + length, b).first - a; }

constexpr int kLargestSmallSet = kLargestSetPortable;

// A list so short that comparing with each member beats marking it.
template <int Size>
struct SmallSet {
  i32 members[Size];

  SmallSet(const i32* ids, i64 size) {
    for (int k = 0; k < Size; ++k) members[k] = k < size ? ids[k] : -1;
  }

  u64 count(const i32* ids, i64 length) const {
    u64 found = 0;
    for (i64 k = 0; k < length; ++k) {
      bool hit = false;
      for (const i32 member : members) hit |= ids[k] == member;
      found += hit;
    }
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

// A 1 or a 0 for each of the lowest bits.
template <class Count>
inline auto spread_bits(u64 bits) {
  Count counts __attribute__((vector_size(kVectorBytes)));
  for (u32 lane = 0; lane < kVectorBytes / sizeof(Count); ++lane) counts[lane] = bits >> lane & 1;
  return counts;
}

using TwoSums = long long __attribute__((vector_size(kVectorBytes)));

inline TwoSums add_where(u64 lanes, TwoSums sums, TwoSums terms) {
  static constexpr TwoSums kChosen[] = {{0, 0}, {-1, 0}, {0, -1}, {-1, -1}};
  return sums + (kChosen[lanes & 3] & terms);
}

#include "loops.hpp"

}  // namespace

const Loops kPortableLoops = loops_with<ScalarLookup>("portable");

}  // namespace trustkit
