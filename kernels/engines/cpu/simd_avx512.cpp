// The primitives on 512-bit vectors, within the subset that Skylake-SP has.
#ifdef __x86_64__
#include <immintrin.h>

#include "simd.hpp"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512bw,avx512vl,bmi,bmi2,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512bw,avx512vl,bmi,bmi2,popcnt")
#endif

namespace trustkit {
namespace {

using Vector = __m512i;
constexpr int kVectorBytes = sizeof(Vector);

inline __mmask16 first_lanes(i64 count) { return static_cast<__mmask16>(_bzhi_u32(~0u, count < 16 ? count : 16)); }

// Writes a whole vector, of which the hits come first.
inline u32 append(i32* out, Vector id, __mmask16 hit) {
  _mm512_storeu_si512(out, _mm512_maskz_compress_epi32(hit, id));
  return _mm_popcnt_u32(hit);
}

inline Vector positions_from(i64 first) {
  return _mm512_add_epi32(_mm512_set1_epi32(i32(first)),
                          _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
}

struct GatherLookup {
  static __mmask16 marked(const u32* marks, Vector id, __mmask16 live) {
    const Vector words = _mm512_mask_i32gather_epi32(_mm512_setzero_si512(), live, _mm512_srli_epi32(id, 5), marks, 4);
    return _mm512_test_epi32_mask(words, _mm512_rolv_epi32(_mm512_set1_epi32(1), id));
  }

  static u64 count(const u32* marks, const i32* ids, i64 length) {
    u64 found = 0;
    for (i64 k = 0; k < length; k += 16) {
      const __mmask16 live = first_lanes(length - k);
      found += _mm_popcnt_u32(marked(marks, _mm512_maskz_loadu_epi32(live, ids + k), live));
    }
    return found;
  }

  template <bool Positions>
  static i64 collect(const u32* marks, const i32* ids, i64 length, i32* out, i32 first) {
    i64 found = 0;
    for (i64 k = first; k < length; k += 16) {
      const __mmask16 live = first_lanes(length - k);
      const Vector id = _mm512_maskz_loadu_epi32(live, ids + k);
      found += append(out + found, Positions ? positions_from(k) : id, marked(marks, id, live));
    }
    return found;
  }

  // The ids of one list are distinct, so the scatter has no conflicts.
  static u32 tally(const u32*, u32* slots, const i32* ids, i64 length, u32* id_hits) {
    const Vector one = _mm512_set1_epi32(1);
    u32 found = 0;
    for (i64 k = 0; k < length; k += 16) {
      const __mmask16 live = first_lanes(length - k);
      const Vector id = _mm512_maskz_loadu_epi32(live, ids + k);
      const Vector slot = _mm512_mask_i32gather_epi32(_mm512_setzero_si512(), live, id, slots, 4);
      const __mmask16 hit = _mm512_test_epi32_mask(slot, slot);
      _mm512_mask_i32scatter_epi32(slots, hit, id, _mm512_add_epi32(slot, one), 4);
      _mm512_mask_storeu_epi32(id_hits + k, hit, _mm512_add_epi32(_mm512_maskz_loadu_epi32(live, id_hits + k), one));
      found += _mm_popcnt_u32(hit);
    }
    return found;
  }
};

// Lists are sorted and most probes are for the lowest ids. Their marks fit in eight registers,
// where a lookup is a few permutes. `Rest` takes over from the first vector that leaves them.
template <class Rest>
struct HubLookup {
  static __mmask16 marked(const u32* marks, Vector id, __mmask16 live) {
    const Vector word = _mm512_srli_epi32(id, 5);
    Vector quarters[4];
    for (int k = 0; k < 4; ++k)
      quarters[k] =
          _mm512_permutex2var_epi32(_mm512_loadu_si512(marks + 32 * k), word, _mm512_loadu_si512(marks + 32 * k + 16));
    const __mmask16 odd = _mm512_test_epi32_mask(id, _mm512_set1_epi32(1024)),
                    upper = _mm512_test_epi32_mask(id, _mm512_set1_epi32(2048));
    const Vector words = _mm512_mask_blend_epi32(upper, _mm512_mask_blend_epi32(odd, quarters[0], quarters[1]),
                                                 _mm512_mask_blend_epi32(odd, quarters[2], quarters[3]));
    return _mm512_mask_test_epi32_mask(live, words, _mm512_rolv_epi32(_mm512_set1_epi32(1), id));
  }

  static bool only_hubs(const i32* ids, i64 k, i64 length) {
    return k < length && ids[(k + 16 < length ? k + 16 : length) - 1] < kHubIds;
  }

  static u64 count(const u32* marks, const i32* ids, i64 length) {
    u64 found = 0;
    i64 k = 0;
    for (; only_hubs(ids, k, length); k += 16) {
      const __mmask16 live = first_lanes(length - k);
      found += _mm_popcnt_u32(marked(marks, _mm512_maskz_loadu_epi32(live, ids + k), live));
    }
    return k < length ? found + Rest::count(marks, ids + k, length - k) : found;
  }

  static u32 tally(const u32* hub_marks, u32* slots, const i32* ids, i64 length, u32* id_hits) {
    i32 hits[kHubIds + 16];
    u32 found = 0;
    i64 k = 0;
    for (; only_hubs(ids, k, length); k += 16) {
      const __mmask16 live = first_lanes(length - k);
      const Vector id = _mm512_maskz_loadu_epi32(live, ids + k);
      const __mmask16 hit = marked(hub_marks, id, live);
      _mm512_mask_storeu_epi32(id_hits + k, hit,
                               _mm512_add_epi32(_mm512_maskz_loadu_epi32(live, id_hits + k), _mm512_set1_epi32(1)));
      found += append(hits + found, id, hit);
    }
    const u32 further = k < length ? Rest::tally(hub_marks, slots, ids + k, length - k, id_hits + k) : 0;
    for (u32 at = 0; at < found; ++at) ++slots[hits[at]];
    return found + further;
  }

  template <bool Positions>
  static i64 collect(const u32* marks, const i32* ids, i64 length, i32* out, i32 first) {
    i64 found = 0, k = first;
    for (; only_hubs(ids, k, length); k += 16) {
      const __mmask16 live = first_lanes(length - k);
      const Vector id = _mm512_maskz_loadu_epi32(live, ids + k);
      found += append(out + found, Positions ? positions_from(k) : id, marked(marks, id, live));
    }
    return k < length ? found + Rest::template collect<Positions>(marks, ids, length, out + found, i32(k)) : found;
  }
};

inline u64 count_either(const i32* ids, i64 length, i32 a, i32 b) {
  const __mmask8 live = static_cast<__mmask8>(_bzhi_u32(~0u, length));
  const __m256i id = _mm256_mask_loadu_epi32(_mm256_set1_epi32(-1), live, ids);
  const __m256i hit = _mm256_cmpeq_epi32(id, _mm256_set1_epi32(a)) | _mm256_cmpeq_epi32(id, _mm256_set1_epi32(b));
  return _mm_popcnt_u32(_mm256_movemask_ps(_mm256_castsi256_ps(hit)));
}

inline i64 common_prefix(const i32* a, const i32* b, i64 length) {
  for (i64 k = 0;; k += 16) {
    const __mmask16 live = first_lanes(length - k);
    const u32 same = _mm512_mask_cmpeq_epi32_mask(live, _mm512_maskz_loadu_epi32(live, a + k),
                                                  _mm512_maskz_loadu_epi32(live, b + k));
    if (same != 0xffff) return k + _tzcnt_u32(~same);
  }
}

constexpr int kLargestSmallSet = kLargestSetAvx512;

template <int Size>
struct SmallSet {
  Vector members[Size];

  SmallSet(const i32* ids, i64 size) {
    for (int k = 0; k < Size; ++k) members[k] = _mm512_set1_epi32(ids[k < size ? k : 0]);
  }

  u64 count(const i32* ids, i64 length) const {
    u64 found = 0;
    for (i64 k = 0; k < length; k += 16) {
      const __mmask16 live = first_lanes(length - k);
      const Vector id = _mm512_maskz_loadu_epi32(live, ids + k);
      __mmask16 missed = live;
      for (const Vector& member : members) missed = _mm512_mask_cmpneq_epi32_mask(missed, id, member);
      found += _mm_popcnt_u32(live ^ missed);
    }
    return found;
  }
};

inline Vector word_popcounts(Vector bits) {
  const Vector nibbles = _mm512_broadcast_i32x4(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
  const Vector low = _mm512_set1_epi8(15);
  const Vector bytes = _mm512_add_epi8(_mm512_shuffle_epi8(nibbles, bits & low),
                                       _mm512_shuffle_epi8(nibbles, _mm512_srli_epi16(bits, 4) & low));
  return _mm512_sad_epu8(bytes, _mm512_setzero_si512());
}

// Adds two vectors into `sum` bit by bit, and returns the carries.
inline Vector carry_save(Vector& sum, Vector a, Vector b) {
  const Vector carries = _mm512_ternarylogic_epi64(sum, a, b, 0xe8);
  sum = _mm512_ternarylogic_epi64(sum, a, b, 0x96);
  return carries;
}

// Harley-Seal counting: one real popcount for every four rows.
struct BitCounter {
  Vector ones, twos, sums;

  BitCounter() : ones(_mm512_setzero_si512()), twos(ones), sums(ones) {}

  void add_common(const BitRow& mine, const BitRow* bit_rows, const i32* at, const i32* end) {
    const Vector bits = _mm512_load_si512(&mine);
    if (!_mm512_test_epi64_mask(bits, bits)) return;
    const Vector* rows = reinterpret_cast<const Vector*>(bit_rows);
    for (; end - at >= 4; at += 4) {
      const Vector first = carry_save(ones, bits & rows[at[0]], bits & rows[at[1]]);
      const Vector second = carry_save(ones, bits & rows[at[2]], bits & rows[at[3]]);
      sums += _mm512_slli_epi64(word_popcounts(carry_save(twos, first, second)), 2);
    }
    for (; at < end; ++at) sums += word_popcounts(bits & rows[*at]);
  }

  u64 total() const {
    return _mm512_reduce_add_epi64(sums + word_popcounts(ones) + _mm512_slli_epi64(word_popcounts(twos), 1));
  }
};

// A 1 or a 0 for each of the lowest bits.
template <class Count>
inline Vector spread_bits(u64 bits) {
  return sizeof(Count) == 1 ? _mm512_maskz_set1_epi8(bits, 1) : _mm512_maskz_set1_epi16(u32(bits), 1);
}

inline Vector add_where(u64 lanes, Vector sums, Vector terms) {
  return _mm512_mask_add_epi64(sums, static_cast<__mmask8>(lanes), sums, terms);
}

#include "loops.hpp"

// Keeps the pairs of slots (v, w) that are both in the bundle, so that masks are gathered with every lane in use.
u64 count_bundle_by_gathers(const Bundle& bundle) {
  alignas(64) i32 pairs[kBundleHeldPairs + kBundleMembers + kMatchSlack];
  const Vector zero = _mm512_setzero_si512(), low = _mm512_set1_epi32(0xffff);
  Vector sums = zero;
  for (u32 v = 1; v < bundle.size;) {
    i64 held = 0;
    for (; v < bundle.size && held < kBundleHeldPairs; ++v) {
      prefetch_member(bundle, v);
      const Vector own = _mm512_set1_epi32(v << 16);
      const List list = bundle.lists[v];
      for (i64 k = 0; k < list.length; k += 16) {
        const __mmask16 live = first_lanes(list.length - k);
        const Vector id = _mm512_maskz_loadu_epi32(live, list.ids + k);
        const Vector w = _mm512_mask_i32gather_epi32(zero, live, id, bundle.slots, sizeof(u16)) & low;
        held += append(pairs + held, own | w, _mm512_test_epi32_mask(w, w));
      }
    }
    _mm512_storeu_si512(pairs + held, zero);
    for (i64 k = 0; k < held; k += 8) {
      const __m256i pair = _mm256_load_si256(reinterpret_cast<const __m256i*>(pairs + k));
      sums += word_popcounts(_mm512_i32gather_epi64(_mm256_srli_epi32(pair, 16), bundle.masks, sizeof(u64)) &
                             _mm512_i32gather_epi64(pair & _mm512_castsi512_si256(low), bundle.masks, sizeof(u64)));
    }
  }
  return _mm512_reduce_add_epi64(sums);
}

}  // namespace

const Loops kAvx512Loops = loops_with<HubLookup<ScalarLookup>>("avx512");
const Loops kAvx512GatherLoops = loops_with<HubLookup<GatherLookup>>("avx512-gather", count_bundle_by_gathers);

}  // namespace trustkit

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
