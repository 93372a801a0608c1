// What a wedge u-w-v adds to the sum of u and v. Both engines include this, so their sums agree to the last bit.
// Terms are added as whole numbers, since the order of those makes no difference.

// trustkit/engines/wedges.py has the same numbers. The last two are weighted, and are added in a WideSum.
enum Term { kOne, kFirstValue, kPartOfFirstValue, kSmallerValue, kProductOfValues };

// `value` is that of u-w, and `scale` is u's own power of two.
__device__ inline unsigned long long amount_of(int term, double value, double scale) {
  return term == kOne ? 1 : static_cast<unsigned long long>(value * scale);
}

// Returns a part of an amount. The value of w-v holds the bits of a whole number, which is so many 2^62ths.
__device__ inline unsigned long long part_of(unsigned long long amount, double fraction) {
  const union {
    double number;
    unsigned long long word;
  } bits{fraction};
#ifdef __CUDA_ARCH__
  return __umul64hi(amount, bits.word << 2);
#else
  return static_cast<unsigned __int128>(amount) * (bits.word << 2) >> 64;
#endif
}

// `first` is the value of u-w, and `second` that of v-w.
__device__ inline double weighted_term(int term, double first, double second) {
  return term == kProductOfValues ? first * second : second < first ? second : first;
}

// A sum of fewer than 2^31 doubles that are not negative, as a whole number of 116 bits. Its unit follows from the
// exponent of its own largest term, which is kept above those bits. So it is the same from both ends of a pair, and is
// right to rounding whatever else those vertices have. It takes two passes: `widen` for each term, and then `add`.
struct WideSum {
  using Word = unsigned long long;
  static constexpr int kFractionBits = 52;
  static constexpr int kGuardBits = 32;  // A term within so many powers of two of the largest loses nothing.
  static constexpr Word kFraction = (Word(1) << kFractionBits) - 1;

  Word high, low;

  // Returns the bits of a double, with its fraction cleared. They are in the same order as the doubles.
  __device__ static Word exponent_of(double term) { return Bits{term}.word & (Word(0x7ff) << kFractionBits); }

  // Returns what a term adds to a sum that has this high word.
  __device__ static WideSum amount(double term, Word high) {
    const Word exponent = exponent_of(term), digits = (Bits{term}.word & kFraction) | (kFraction + 1);
    const int shift = kGuardBits - int((high - exponent) >> kFractionBits);
    if (!exponent || shift < -kFractionBits) return {0, 0};
    return shift > 0 ? WideSum{digits >> (64 - shift), digits << shift} : WideSum{0, digits >> -shift};
  }

  __device__ void widen(Word exponent) { high = exponent > high ? exponent : high; }

  __device__ void add(WideSum amount) { low += amount.low, high += amount.high + (low < amount.low); }

  // Rounds once, to the nearest double. The lowest ten bits matter only in whether any is set.
  __device__ double value() const {
    constexpr double kTo63 = 9223372036854775808.0, kUnit = 1 / (kTo63 * (1 << (kFractionBits + kGuardBits - 63)));
    const Word upper = (high & kFraction) << 1 | low >> 63, lower = low << 1 >> 11 | ((low & 1023) != 0);
    const double whole = upper < 2 ? double(low) : double(upper) * kTo63 + double(lower) * 1024;
    Bits largest;
    largest.word = high & ~kFraction;
    return whole * kUnit * largest.number;
  }

 private:
  union Bits {
    double number;
    Word word;
  };
};
