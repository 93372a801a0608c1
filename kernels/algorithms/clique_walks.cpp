// Lists cliques on the CPU's threads. clique_walk.cuh has the search, and trustkit/algorithms/clique_walks.py the
// method.
#include "engines/cpu/bindings.hpp"

namespace trustkit::clique_walks {
namespace {

template <class T>
using Global = T*;
using Word = u64;

constexpr int kStackStride = 1;
constexpr i64 kRootsATurn = 64, kTasksATurn = 4, kCliquesATurn = 4096;

inline int bits_in(Word word) { return __builtin_popcountll(word); }
inline u32 lowest_bit(Word word) { return __builtin_ctzll(word); }
inline u32 highest_bit(Word word) { return 63 - __builtin_clzll(word); }

#define __device__
#include "clique_walk.cuh"
#undef __device__

template <class T>
const T* field(nb::handle window, const char* name) {
  return nb::cast<Array<const T>>(window.attr(name), false).data();
}

Matrices matrices_of(nb::handle window) {
  return {field<i64>(window, "starts"), field<i32>(window, "entries"), field<i32>(window, "lines")};
}

class MatrixMaker {
 public:
  MatrixMaker(Block lower, Block higher, Word* cells)
      : lower_(lower), higher_(higher), cells_(cells), places_(lower.rows) {}

  void fill(i32 root, MatrixShape shape) {
    const i32* row = lower_.begin(root);
    hits_.at_least(shape.entries + 1);
    for (u32 at = 0; at < shape.entries; ++at) places_[row[at]] = at + 1;
    // Within a large clique, most roots have a neighbour that could join any of their cliques. The search ends at that
    // line, and needs no other.
    bool is_covered = false;
    for (u32 line = shape.entries; line < shape.lines && !is_covered; ++line) {
      const i32* other = higher_.begin(root) + (line - shape.entries);
      if (line + 1 < shape.lines) __builtin_prefetch(lower_.begin(other[1]));
      is_covered = fill_line(shape, line, *other, row[shape.entries - 1]) == shape.entries;
    }
    for (u32 line = 1; line < shape.entries && !is_covered; ++line) {
      if (line + 1 < shape.entries) __builtin_prefetch(lower_.begin(row[line + 1]));
      fill_line(shape, line, row[line], row[line - 1]);
    }
    for (u32 at = 0; at < shape.entries; ++at) places_[row[at]] = 0;
  }

 private:
  // Joins a vertex's line to those of the entries in its list, up to the id `last`. Returns how many there are.
  u32 fill_line(MatrixShape shape, u32 line, i32 vertex, i32 last) {
    const u32* const places = places_.data();
    u32 *const hits = hits_.data(), count = 0;
    for (const i32 *id = lower_.begin(vertex), *end = lower_.end(vertex); id < end && *id <= last; ++id) {
      const u32 place = places[*id];
      hits[count] = place - 1, count += place != 0;
    }
    Word *const own = cells_ + shape.start_of(line), *const column = cells_ + shape.start + line / kWordBits;
    const i64 stride = words_for(shape.lines);
    for (u32 k = 0; k < count; ++k)
      own[hits[k] / kWordBits] |= bit_at(hits[k]), column[hits[k] * stride] |= bit_at(line);
    return count;
  }

  const Block lower_, higher_;
  Word* const cells_;
  Buffer<u32> places_, hits_;  // An id's place is 1 more than its position in the row, and otherwise 0.
};

void fill_clique_matrices(PyThreads threads, PyBlock lower, PyBlock higher, nb::handle window) {
  const Block blocks[] = {block_of(lower), block_of(higher)};
  const Matrices matrices = matrices_of(window);
  const auto roots = nb::cast<Array<const i32>>(window.attr("roots"), false);
  Word* const cells = nb::cast<Array<Word>>(window.attr("cells"), false).data();
  with_pool(threads, [&](ThreadPool& pool) {
    std::vector<std::unique_ptr<MatrixMaker>> makers(pool.threads());
    pool.for_ranges(roots.size(), kRootsATurn, [&](i64 begin, i64 end, int worker) {
      if (!makers[worker]) makers[worker].reset(new MatrixMaker(blocks[0], blocks[1], cells));
      for (i64 slot = begin; slot < end; ++slot) makers[worker]->fill(roots.data()[slot], matrices[slot]);
    });
  });
}

struct alignas(64) Worker {
  Buffer<Word> stack;
  Recycled<Word> items;
  i64 used = 0;

  [[gnu::noinline]] void grow(i64 width) {
    Recycled<Word> larger(2 * used + 1024 * width);
    std::copy_n(items.data(), used, larger.data());
    items = std::move(larger);
  }
};

inline void take_task(const Walk walk, const Word* task, Worker& worker) {
  const auto emit = [&worker, width = walk.item_width()](auto write) {
    if (worker.used + width > worker.items.size()) worker.grow(width);
    write(worker.items.data() + worker.used), worker.used += width;
  };
  using Emit = decltype(emit);
  switch (words_for(walk.matrices[task[kSlot]].entries)) {
    case 1:
      return CliqueWalker<1, Emit>(walk, worker.stack.data(), task, emit).run();
    case 2:
      return CliqueWalker<2, Emit>(walk, worker.stack.data(), task, emit).run();
    default:
      return CliqueWalker<0, Emit>(walk, worker.stack.data(), task, emit).run();
  }
}

#ifdef __x86_64__
// All that it calls is inlined, and so may use these instructions.
[[gnu::target("popcnt,bmi,bmi2"), gnu::flatten]]
#endif
void take_task_with_popcount(const Walk& walk, const Word* task, Worker& worker) {
  take_task(walk, task, worker);
}

// Replaces each task by what follows from it, until that takes `room` words. Returns how many items have been dealt
// with, which is at least one, and what they have become.
auto expand_clique_items(PyThreads threads, const std::string& simd, nb::handle window, Array<const Word> items,
                         std::tuple<i32, i32, i32, i32, i32> settings, i64 room) {
  const auto [goal, least, budget, deepest, kept_words] = settings;
  const i64 width = items.shape(1);
  const Walk walk{
      matrices_of(window), field<Word>(window, "cells"), i32(width - kMembers) / 2, goal, least, budget, deepest,
      kept_words};
  const bool has_popcount = std::string(loops_named(simd).name) != "portable";
  struct Task {
    i64 item, begin = -1, end = -1;  // Its worker has what follows from it, from begin to end.
    int worker = 0;
  };
  std::vector<Word> out;
  i64 taken = 0;
  with_pool(threads, [&](ThreadPool& pool) {
    const Word* const given = items.data();
    std::vector<Task> tasks;
    for (i64 item = 0; item < i64(items.shape(0)); ++item)
      if (!given[item * width + kSize]) tasks.push_back({item});
    std::vector<Worker> workers(pool.threads());
    std::atomic<i64> filled{0};
    pool.for_ranges(tasks.size(), kTasksATurn, [&](i64 begin, i64 end, int number) {
      if (begin && filled.load(std::memory_order_relaxed) > room) return;
      Worker& worker = workers[number];
      worker.stack.at_least((walk.deepest + 1) * walk.level_width());
      for (Task* task = tasks.data() + begin; task < tasks.data() + end; ++task) {
        task->worker = number, task->begin = worker.used;
        if (has_popcount) take_task_with_popcount(walk, given + task->item * width, worker);
        else take_task(walk, given + task->item * width, worker);
        task->end = worker.used;
      }
      filled += worker.used - tasks[begin].begin;
    });
    out.reserve(filled + (items.shape(0) - tasks.size()) * width);
    tasks.push_back({i64(items.shape(0))});
    for (const Task& task : tasks) {
      out.insert(out.end(), given + taken * width, given + task.item * width);
      taken = task.item;
      if (task.begin < 0) break;
      const Word* own = workers[task.worker].items.data();
      out.insert(out.end(), own + task.begin, own + task.end), ++taken;
    }
  });
  return std::tuple(taken, to_numpy(std::move(out)));
}

// A short list is sorted by counting the lower keys, which vectors do without a branch.
template <int kMost>
void write_sorted(const i32* keys, int size, i64* out) {
  for (int at = 0; at < size; ++at) {
    int lower = 0;
#pragma GCC unroll 1
    for (int other = 0; other < kMost; ++other) lower += keys[other] < keys[at];
    out[lower] = keys[at];
  }
}

// Gives each clique its rows, from its place on: its number, and its vertices' keys in ascending order.
void write_cliques(PyThreads threads, PyBlock any_lower, Array<const i32> roots, Array<const i32> keys,
                   Array<const Word> items, Array<const i64> places, i64 first, Array<i64> numbers,
                   Array<i64> members) {
  const Block lower = block_of(any_lower);
  const i64 width = items.shape(1), item_words = (width - kMembers) / 2;
  with_pool(threads, [&](ThreadPool& pool) {
    pool.for_ranges(items.shape(0), kCliquesATurn, [&](i64 begin, i64 end, int) {
      std::vector<i32> room(item_words * kWordBits + 1);
      i32* const own = room.data();
      for (i64 clique = begin; clique < end; ++clique) {
        const Word* item = items.data() + clique * width;
        const i32 root = roots.data()[item[kSlot]], *row = lower.begin(root);
        int size = 0;
        std::fill_n(own, 32, INT32_MAX);
        own[size++] = keys.data()[root];
        for_each_member(item, item_words, [&](u32 place) { own[size++] = keys.data()[row[place]]; });
        i64* const out = members.data() + places.data()[clique];
        std::fill_n(numbers.data() + places.data()[clique], size, first + clique);
        if (size <= 8) write_sorted<8>(own, size, out);
        else if (size <= 16) write_sorted<16>(own, size, out);
        else if (size <= 32) write_sorted<32>(own, size, out);
        else std::sort(own, own + size), std::copy_n(own, size, out);
      }
    });
  });
}

const Bindings bindings("clique_walks", [](nb::module_& m) {
  m.def("fill_clique_matrices", fill_clique_matrices, "threads"_a, "lower"_a, "higher"_a, "window"_a);
  m.def("expand_clique_items", expand_clique_items, "threads"_a, "simd"_a, "window"_a, exact("items"), "settings"_a,
        "room"_a);
  m.def("write_cliques", write_cliques, "threads"_a, "lower"_a, "roots"_a, "keys"_a, "items"_a, "places"_a, "first"_a,
        exact("numbers"), exact("members"));
});

}  // namespace
}  // namespace trustkit::clique_walks
