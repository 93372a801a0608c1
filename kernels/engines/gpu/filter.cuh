// A Bloom filter of one row in 16 bytes: a bit for each id in each of four words.
//
// Where hardly any wedge closes, it answers for the row with one memory access, where the offsets and
// the ids take two or three, and it is small enough for far more of it to stay in the cache.
#include "rows.cuh"

struct Filter {
  Vector<u32, 4> words;

  __device__ static u32 place(u32 id, int word) { return id * 0x9e3779b1u >> (27 - 5 * word); }

  __device__ static Filter of(Global<const i32> ids, Span row) {
    Filter filter{};
    for (u32 k = 0; k < row.length; ++k) {
      const i32 id = ids[row.begin + k];
      for (int word = 0; word < 4; ++word) filter.words.at[word] |= __funnelshift_l(0, 1, place(id, word));
    }
    return filter;
  }

  __device__ bool may_hold(i32 id) const {
    u32 all = 1;
    for (int word = 0; word < 4; ++word) all &= __funnelshift_r(words.at[word], 0, place(id, word));
    return all;
  }
};
