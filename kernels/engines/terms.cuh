// What a wedge u-w-v adds to the sum of u and v. Both engines include this, so their sums agree to the last bit.
// Values are added as whole numbers, in units of u's own, since the order of those makes no difference.

// trustkit/engines/wedges.py has the same numbers.
enum Term { kOne, kFirstValue, kSmallerValue, kProductOfValues };

// `first` is the value of u-w, and `second` that of v-w. `scale` is a power of two.
__device__ inline unsigned long long amount_of(int term, double first, double second, double scale) {
  if (term == kOne) return 1;
  const double value = term == kProductOfValues                  ? first * second
                       : term == kSmallerValue && second < first ? second
                                                                 : first;
  return static_cast<unsigned long long>(value * scale);
}
