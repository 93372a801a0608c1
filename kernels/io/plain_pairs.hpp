// Reads runs of lines that start with "integer separator integer", with AVX2. Masks give the lengths, so that no line
// waits for the one before it to be converted. A line's two numbers are converted in one register.
#pragma once

#include <algorithm>
#include <string_view>

#include "engines/cpu/types.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace trustkit {

struct PairShape {
  char separator;
  bool crlf;
  i64 lowest, highest;
};

#ifdef __x86_64__

// By the digits of both numbers: which bytes to keep, and the least values without a leading zero.
struct DigitTables {
  struct alignas(32) Entry {
    u64 keep[2];
    i32 least[4];
  } entries[64];

  constexpr DigitTables() : entries{} {
    constexpr i32 kLeast[] = {0, 10, 100, 1000, 10000, 100000, 1000000, 10000000};
    for (int at = 0; at < 64; ++at)
      for (const int side : {0, 1}) {
        const int extra_digits = side ? at % 8 : at / 8;
        entries[at].keep[side] = 0x0f0f0f0f0f0f0f0fULL << (56 - 8 * extra_digits);
        entries[at].least[side] = kLeast[extra_digits];
      }
  }
};

constexpr int kPairWindow = 64, kLinesInWindow = 4;

__attribute__((target("avx2"))) inline u64 non_digits_in_window(const char* window) {
  u64 bits = 0;
  for (const int half : {0, 32}) {
    const __m256i text = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(window + half));
    const __m256i others = _mm256_cmpgt_epi8(_mm256_add_epi8(text, _mm256_set1_epi8(0x50)), _mm256_set1_epi8(-119));
    bits |= u64{u32(_mm256_movemask_epi8(others))} << half;
  }
  return bits;
}

class PairReader {
 public:
  explicit PairReader(PairShape shape) : lowest_(lanes_of(shape.lowest)), highest_(lanes_of(shape.highest)) {}

  // Takes the ends of two runs of digits, and how many digits each has after its first. Stores nothing if unsure.
  __attribute__((target("avx2"))) bool store(const char* first_end, u64 extra_first, const char* second_end,
                                             u64 extra_second, i32* out) const {
    static constexpr DigitTables kTables;
    if ((extra_first | extra_second) > 7) return false;
    const auto* entry = reinterpret_cast<const __m128i*>(kTables.entries + 8 * extra_first + extra_second);
    const __m128i digits = _mm_unpacklo_epi64(_mm_loadu_si64(first_end - 8), _mm_loadu_si64(second_end - 8)) & entry[0];
    const __m128i fours = _mm_madd_epi16(_mm_maddubs_epi16(digits, _mm_set1_epi16(0x010a)), _mm_set1_epi32(0x10064));
    const __m128i ids = _mm_madd_epi16(_mm_packs_epi32(fours, fours), _mm_set1_epi32(0x12710));
    if (_mm_movemask_epi8(_mm_cmpgt_epi32(_mm_max_epi32(entry[1], lowest_), ids) | _mm_cmpgt_epi32(ids, highest_)))
      return false;
    _mm_storeu_si64(out, ids);
    return true;
  }

 private:
  static __m128i lanes_of(i64 bound) { return _mm_set1_epi32(i32(std::clamp<i64>(bound, INT32_MIN, INT32_MAX))); }

  __m128i lowest_, highest_;
};

template <bool kCrlf>
__attribute__((target("avx2,bmi"))) int read_windows(const char*& line, const char* end, PairShape shape, i32* out,
                                                     int room) {
  const PairReader pairs(shape);
  const char* window = line;
  i32* next = out;
  while (end - window > kPairWindow && out + room - next >= 2 * kLinesInWindow) {
    u64 non_digits = non_digits_in_window(window), start = 0;
#pragma GCC unroll 4
    for (int taken = 0; taken < kLinesInWindow; ++taken, next += 2) {
      const u64 middle = _tzcnt_u64(non_digits), stop = _tzcnt_u64(non_digits = _blsr_u64(non_digits));
      non_digits = kCrlf ? _blsr_u64(_blsr_u64(non_digits)) : _blsr_u64(non_digits);
      // Three of the longest lines fit. A fourth may have to wait for the next window.
      if (taken == kLinesInWindow - 1 && stop >= kPairWindow - kCrlf) break;
      const auto leave = [&] { return line = window + start, static_cast<int>(next - out); };
      if (window[middle] != shape.separator) return leave();
      if (window[stop + kCrlf] != '\n' || (kCrlf && window[stop] != '\r')) return leave();
      if (!pairs.store(window + middle, middle - start - 1, window + stop, stop - middle - 2, next)) return leave();
      start = stop + kCrlf + 1;
    }
    window += start;
  }
  line = window;
  return static_cast<int>(next - out);
}

// Advances `line` and returns the number of ids written. The 8 bytes before it must be readable.
inline int read_plain_pairs(const char*& line, const char* end, PairShape shape, i32* out, int room) {
  return (shape.crlf ? read_windows<true> : read_windows<false>)(line, end, shape, out, room);
}

struct LineMasks {
  u64 feeds = 0, separators = 0;
  u64 odd = 0;  // These are not printable, or could start a quotation, a remark or a dictionary.
};

__attribute__((target("avx2"))) inline LineMasks masks_of_line(const char* line, char separator) {
  LineMasks masks;
  for (const int half : {0, 32}) {
    const __m256i text = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(line + half));
    // With the lowest bit set, a quote is a #.
    const __m256i odd = _mm256_cmpgt_epi8(_mm256_set1_epi8('!'), text) |
                        _mm256_cmpeq_epi8(text, _mm256_set1_epi8('{')) |
                        _mm256_cmpeq_epi8(text | _mm256_set1_epi8(1), _mm256_set1_epi8('#'));
    masks.feeds |= u64{u32(_mm256_movemask_epi8(_mm256_cmpeq_epi8(text, _mm256_set1_epi8('\n'))))} << half;
    masks.separators |= u64{u32(_mm256_movemask_epi8(_mm256_cmpeq_epi8(text, _mm256_set1_epi8(separator))))} << half;
    masks.odd |= u64{u32(_mm256_movemask_epi8(odd))} << half;
  }
  return masks;
}

// Does the same for lines of `width` bare cells, more than two. accepts(row, cell) may end the run. It is
// given the cell in `column`, which lies from 2 up to the last.
template <class Accepts>
__attribute__((target("avx2,bmi,popcnt"))) int read_leading_pairs(const char*& line, const char* end, PairShape shape,
                                                                  int width, int column, i32* out, int room,
                                                                  Accepts accepts) {
  const PairReader pairs(shape);
  const char* at = line;
  int count = 0;
  for (; end - at > kPairWindow && count < room; count += 2) {
    const LineMasks masks = masks_of_line(at, shape.separator);
    const u64 feed = masks.feeds & -masks.feeds, last_stop = feed >> shape.crlf, inside = last_stop - 1;
    const u64 separators = masks.separators & inside, stops = separators | last_stop;
    const u64 faults = (masks.odd & inside & ~separators) | (stops & stops >> 1);
    if (!last_stop || faults || _mm_popcnt_u64(stops) != width) break;
    if (shape.crlf && at[_tzcnt_u64(last_stop)] != '\r') break;
    const u64 middle = _tzcnt_u64(stops), later = _blsr_u64(stops), stop = _tzcnt_u64(later);
    if (_tzcnt_u64(_blsr_u64(non_digits_in_window(at))) != stop) break;
    if (!pairs.store(at + middle, middle - 1, at + stop, stop - middle - 2, out + count)) break;
    u64 around = later;
    for (int passed = 2; passed < column; ++passed) around = _blsr_u64(around);
    const u64 start = _tzcnt_u64(around) + 1;
    if (!accepts(count / 2, std::string_view(at + start, _tzcnt_u64(_blsr_u64(around)) - start))) break;
    at += _tzcnt_u64(masks.feeds) + 1;
  }
  line = at;
  return count;
}

#else

inline int read_plain_pairs(const char*&, const char*, PairShape, i32*, int) { return 0; }

template <class Accepts>
int read_leading_pairs(const char*&, const char*, PairShape, int, int, i32*, int, Accepts) {
  return 0;
}

#endif

}  // namespace trustkit
