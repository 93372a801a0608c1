// What an edge adds to the sums at one of its ends, for the CPU and the GPU alike. graphlets.py names the sums.
constexpr int kSums = 4;

// `other` is the other end's degree.
__device__ inline unsigned long long near_term(int sum, unsigned long long other, unsigned long long triangles) {
  if (sum == 0) return other - 1;
  if (sum == 1) return (other - 1) * (other - 2) / 2;
  return sum == 2 ? triangles * (other - 2) : triangles * (triangles - 1) / 2;
}
