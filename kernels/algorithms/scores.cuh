// The measures of trustkit/algorithms/recommend.py, and the order of matches. Both engines include this.
// No product here is added to anything, so a compiler cannot fuse the two and round differently.

enum Measure { kJaccard, kOverlap, kSorensen, kCosine, kPlainSum, kRoundedSum };

struct Match {
  double score;
  int key;  // This is the candidate's position among the user's ids.

  __device__ bool beats(const Match& other) const {
    return (score > other.score) | ((score == other.score) & (key < other.key));
  }
};

constexpr int kNoKey = 0x7fffffff;

// Keeps 40 significant bits, so that sums which differ only by their terms' rounding nearly always tie.
__device__ inline unsigned long long rounded(unsigned long long sum) {
  int shift = 0;
  for (int step = 16; step; step /= 2) shift += sum >> 39 >> (shift + step) ? step : 0;
  return shift ? ((sum >> (shift - 1)) + 1) >> 1 << shift : sum;
}

// Tells whether two vertices' sorted lists have so many ids in common. It stops as soon as that is settled.
template <class Offsets, class Ids>
__device__ inline bool have_in_common(Offsets offsets, Ids ids, int u, int v, int wanted) {
  if (offsets[u + 1] - offsets[u] > offsets[v + 1] - offsets[v]) {
    const int longer = u;
    u = v, v = longer;
  }
  // The last ids are the heaviest vertices, where the order is by degree, and so the likeliest to be shared.
  const long long own = offsets[u], other = offsets[v];
  for (int left = offsets[u + 1] - own, end = offsets[v + 1] - other; left >= wanted && end >= wanted; --left) {
    const int id = ids[own + left - 1];
    int at = 0;
    for (int length = end; length > 1; length -= length / 2) at += ids[other + at + length / 2] <= id ? length / 2 : 0;
    const bool is_common = ids[other + at] == id;
    if (is_common && !--wanted) return true;
    end = at + !is_common;
  }
  return false;
}

// a and b are the two vertices' sizes.
template <class Real>
__device__ inline Real ratio_of(int measure, Real common, Real a, Real b) {
  const Real above = measure == kSorensen ? 2 * common : measure == kCosine ? common * common : common;
  const Real below = measure == kJaccard    ? a + b - common
                     : measure == kSorensen ? a + b
                     : measure == kCosine   ? a * b
                     : a < b                ? a
                                            : b;
  return measure == kCosine ? Real(sqrt(above / below)) : above / below;
}

// `unit` is what 1 stands for in the sum.
template <class Whole>
__device__ inline double score_of(int measure, Whole sum, double unit, double a, double b) {
  const double common = static_cast<double>(measure == kRoundedSum ? rounded(sum) : sum) * unit;  // This is exact.
  return measure >= kPlainSum ? common : ratio_of(measure, common, a, b);
}

// A sum of weighted terms has been rounded, which could take a ratio past 1. And its square could vanish.
__device__ inline double score_of(int measure, double sum, double, double a, double b) {
  if (measure >= kPlainSum) return sum;
  const double ratio = measure == kCosine && sum < 1e-100 ? sum / sqrt(a * b) : ratio_of(measure, sum, a, b);
  return ratio < 1 ? ratio : 1;
}

// Returns a sum below which no vertex, whatever its size, reaches the score. It errs on the low side.
template <class Real>
__device__ inline Real least_sum(int measure, int term, Real score, Real unit, Real a) {
  const Real common = measure == kJaccard    ? score * a
                      : measure == kSorensen ? score * a / 2
                      : measure == kCosine   ? (term == kOne ? score * score * a : 0)
                      : measure == kOverlap  ? 0
                                             : score;
  return Real(0.999999) * common / unit;
}
