// Lists cliques, with a thread for each task. clique_walk.cuh has the search, and clique_walks.py the method.
#include "engines/gpu/entries.cuh"

using Word = u32;

// A block's stacks are interleaved, so that lanes at one level share their sectors.
constexpr int kStackStride = kWalkerThreads;

__device__ inline int bits_in(Word word) { return __popc(word); }
__device__ inline u32 lowest_bit(Word word) { return __ffs(word) - 1; }
__device__ inline u32 highest_bit(Word word) { return 31 - __clz(word); }

#include "clique_walk.cuh"

#define MATRIX_PARAMETERS Global<const i64> starts, Global<const i32> entries, Global<const i32> lines

// A group of lanes takes a line, and looks for each id of its vertex's list in the root's row. The window's lines are
// numbered through, and each root's start at its place in `first_lines`.
__global__ void fill_clique_matrices(Global<const i64> offsets, Global<const i32> ids, Global<const i64> higher_offsets,
                                     Global<const i32> higher_ids, Global<const i32> roots, i32 count,
                                     Global<const i64> first_lines, MATRIX_PARAMETERS, Global<Word> cells) {
  const i64 number = thread_in_grid() / kGroupLanes;
  if (number >= first_lines[count]) return;
  const i32 slot = owner_of(first_lines, 0, count - 1, number), root = roots[slot];
  const MatrixShape shape = Matrices{starts, entries, lines}[slot];
  const u32 line = u32(number - first_lines[slot]);
  const Rows lower{offsets, ids};
  const Range row = row_range(lower, root);
  const Range list = row_range(
      lower, line < shape.entries ? ids[row.begin + line] : higher_ids[higher_offsets[root] + (line - shape.entries)]);
  for (i64 at = list.begin + threadIdx.x % kGroupLanes; at < list.end && ids[at] < root; at += kGroupLanes)
    if (const i64 found = find_sorted(ids, row, ids[at]); found >= 0) {
      const u32 place = u32(found - row.begin);
      atomicOr(&cells[shape.start_of(line) + place / kWordBits], bit_at(place));
      atomicOr(&cells[shape.start_of(place) + line / kWordBits], bit_at(line));
    }
}

// The first pass only counts what each item becomes, into `places`. The second writes that, from its place on.
template <bool kWrites>
__global__ void __launch_bounds__(kWalkerThreads, resident_blocks(kWalkerThreads))
    expand_clique_items(MATRIX_PARAMETERS, Global<const Word> cells, i32 item_words, i32 goal, i32 least, i32 budget,
                        i32 deepest, i32 kept_words, Global<const Word> items, i32 count, Global<u32> cursor,
                        Global<Word> stacks, Global<i64> places, Global<Word> out) {
  const Walk walk{{starts, entries, lines}, cells, item_words, goal, least, budget, deepest, kept_words};
  const Global<Word> stack = stacks + (blockIdx.x * (deepest + 1) * walk.level_width() * kStackStride + threadIdx.x);
  for (u32 at = u32(thread_in_grid()); at < u32(count); at = u32(threads_in_grid()) + atomicAdd(&cursor[0], 1u)) {
    const Global<const Word> item = items + at * walk.item_width();
    i64 place = kWrites ? i64(places[at]) : 0;
    if (kWrites && place == places[at + 1]) continue;
    const auto emit = [&](auto write) {
      if (kWrites) write(out + place * walk.item_width());
      ++place;
    };
    if (item[kSize])
      emit([&](Global<Word> copy) {
        for (i32 word = 0; word < walk.item_width(); ++word) copy[word] = item[word];
      });
    else CliqueWalker<0, decltype(emit)>(walk, stack, item, emit).run();
    if (!kWrites) places[at] = place;
  }
}

// A group of lanes takes a clique. Each vertex's row is the number of lower keys among the others.
__global__ void write_cliques(Global<const i64> offsets, Global<const i32> ids, Global<const i32> roots,
                              Global<const i32> keys, Global<const Word> items, i32 count, i32 item_words,
                              Global<const i64> places, i64 first, Global<i64> numbers, Global<i64> members) {
  const i64 clique = thread_in_grid() / kGroupLanes;
  if (clique >= count) return;
  const Global<const Word> item = items + clique * (kMembers + 2 * item_words);
  const i32 root = roots[item[kSlot]];
  const Global<const i32> row = ids + offsets[root];
  const auto for_each_vertex = [&](auto visit) {
    visit(root);
    for_each_member(item, item_words, [&](u32 place) { visit(row[place]); });
  };
  for (u32 own = threadIdx.x % kGroupLanes; own < item[kSize]; own += kGroupLanes) {
    i32 vertex = 0;
    u32 seen = 0;
    for_each_vertex([&](i32 each) { vertex = seen++ == own ? each : vertex; });
    const i32 key = keys[vertex];
    i64 place = places[clique];
    for_each_vertex([&](i32 each) { place += keys[each] < key; });
    numbers[place] = first + clique, members[place] = key;
  }
}
