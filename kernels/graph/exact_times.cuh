// Compares exact times, for the CPU and the GPU alike. trustkit/structures/times.py describes them.
struct Window {
  unsigned long long whole;
  long long fraction;

  // The second time is not the earlier. Their difference always fits 64 bits without a sign.
  __device__ bool spans(long long first, long long first_fraction, long long last, long long last_fraction) const {
    const bool borrows = last_fraction < first_fraction;
    const unsigned long long gap = static_cast<unsigned long long>(last) - first - borrows;
    const long long rest = last_fraction - first_fraction + (borrows ? 1000000000000000000LL : 0);
    return gap < whole || (gap == whole && rest <= fraction);
  }
};
