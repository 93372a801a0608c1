// One thread's search for cliques in a symmetric bit matrix. It is that of clique_search.hpp, with its own stack.
#include "engines/gpu/warp.cuh"

constexpr u32 kDensePercent = 75;
constexpr int kDeepSearch = 6;

template <class Words>
struct BitMatrix {
  Words cells;
  u32 size, words, stride;

  __device__ u32 at(u32 line, u32 word) const { return cells[line * stride + word]; }
  __device__ bool has(u32 line, u32 other) const { return at(line, other / 32) >> other % 32 & 1; }

  // Counts the set cells whose line is among the bits of one word, and whose column is among those of another.
  __device__ u32 edges_between(u32 word, u32 lines, u32 other, u32 columns) const {
    const Words first = cells + (32 * word * stride + other);
    u32 met = 0;
    for (u32 rest = columns ? lines : 0; rest;) {
      const u32 line = 31 - __clz(rest);
      met += __popc(columns & first[line * stride]), rest ^= 1u << line;
    }
    return met;
  }
};

// Adds up cliques in 64 bits. What does not fit goes to `beyond`, as a number of times a binomial.
struct CliqueSum {
  Global<const u64> binomials;
  Global<u64> beyond;
  i32 width, k;
  u64 found = 0;

  __device__ void add(i32 free, i32 chosen, u64 times) {
    if (chosen < 0 || chosen > free || !times) return;
    const i32 fewer = smaller(chosen, free - chosen);
    const u64 ways = !fewer ? 1 : fewer < width ? u64(binomials[i64(free) * width + fewer]) : 0;
    const bool is_small = !((ways | times) >> 31) && !(found >> 63);
    if (ways && (is_small || ways <= ~found / times)) found += ways * times;
    else atomicAdd(&beyond[i64(free) * k + chosen], times);
  }
};

// A level holds the candidates, and then the number of free vertices, doubled, plus 1 if it goes by order. A block's
// stacks are interleaved, so that lanes at one level share their sectors.
template <class Words>
struct CliqueSearch {
  const BitMatrix<Words>& matrix;
  Global<u32> stack;
  i32 needed_at_start = 0, depth = -1;

  __device__ Global<u32> level(i32 at) const { return stack + i64(at) * (matrix.words + 1) * blockDim.x; }

  // A search for one or two more vertices is over at once, and leaves the depth below 0.
  template <class Word>
  __device__ void start(i32 needed, i32 free, Word candidates, CliqueSum& sum) {
    needed_at_start = needed, depth = -1;
    descend(needed, free, candidates, sum);
  }

  // Ends a level, or starts the one below it. Lanes meet again after each step, however their searches differ.
  __device__ void step(CliqueSum& sum) {
    const Global<u32> set = level(depth);
    const u32 note = set[matrix.words * blockDim.x];
    const i32 needed = needed_at_start - depth;
    i32 free = note / 2, v = -1;
    if (note % 2) {
      for (u32 word = 0; word < matrix.words; ++word)
        if (const u32 bits = set[word * blockDim.x]) v = 32 * word + 31 - __clz(bits);
      if (v < 0) return sum.add(free, needed, 1), void(--depth);
    } else if ((v = survey(set, needed, free, sum)) < 0) {
      return void(--depth);
    }
    set[v / 32 * blockDim.x] = set[v / 32 * blockDim.x] & ~(1u << v % 32);
    descend(needed - 1, free, [&](u32 word) { return set[word * blockDim.x] & matrix.at(v, word); }, sum);
  }

 private:
  template <class Word>
  __device__ void descend(i32 needed, i32 free, Word candidates, CliqueSum& sum) {
    if (needed < 3) return count_directly(needed, free, candidates, sum);
    const Global<u32> set = level(++depth);
    for (u32 word = 0; word < matrix.words; ++word) set[word * blockDim.x] = candidates(word);
    set[matrix.words * blockDim.x] = 2 * u32(free);
  }

  // Most of a search is here, at its leaves. They need only the candidates' number and their edges, and no stack.
  template <class Word>
  __device__ void count_directly(i32 needed, i32 free, Word candidates, CliqueSum& sum) const {
    u32 size = 0;
    u64 edges = 0;
    for (u32 word = 0; word < matrix.words; ++word) {
      const u32 named = candidates(word);
      size += __popc(named);
      for (u32 other = 0; named && needed == 2 && other <= word; ++other) {
        const u32 met = matrix.edges_between(word, named, other, other == word ? named : candidates(other));
        edges += other == word ? met / 2 : met;
      }
    }
    sum.add(free, needed, 1), sum.add(free, needed - 1, size), sum.add(free, needed - 2, edges);
  }

  // Takes out the free vertices, and returns the one with the least degree, or -1 if the level is finished.
  __device__ i32 survey(Global<u32> set, i32 needed, i32& free, CliqueSum& sum) const {
    i32 size = 0, loosest = -1;
    for (u32 word = 0; word < matrix.words; ++word) size += __popc(set[word * blockDim.x]);
    if (size + free < needed) return -1;
    u64 degrees = 0;
    for (u32 word = 0, least = ~0u; word < matrix.words; ++word)
      for (u32 rest = set[word * blockDim.x]; rest; rest &= rest - 1) {
        const u32 v = 32 * word + __ffs(rest) - 1;
        u32 degree = 0;
        for (u32 other = 0; other < matrix.words; ++other)
          degree += __popc(matrix.at(v, other) & set[other * blockDim.x]);
        const u32 strangers = size - 1 - degree;  // Taking out a free vertex changes nobody's.
        if (!strangers) set[word * blockDim.x] = set[word * blockDim.x] & ~(1u << v % 32), --size, ++free;
        degrees += strangers;
        if (strangers && ~strangers < least) least = ~strangers, loosest = v;
      }
    const u64 possible = u64(size) * larger(size - 1, 0), present = possible - degrees;
    if (!present) {
      sum.add(free, needed, 1), sum.add(free, needed - 1, size);
      return -1;
    }
    const bool is_dense = needed >= kDeepSearch || (needed > 3 && 100 * present >= kDensePercent * possible);
    set[matrix.words * blockDim.x] = 2 * u32(free) + !is_dense;
    return loosest;
  }
};
