// One thread's search for the cliques that follow from one item. Both engines include this, and so find them in one
// order. trustkit/algorithms/clique_walks.py explains the method, and each array.
//
// Whoever includes it supplies Word, bits_in, lowest_bit, highest_bit, and kStackStride, which is how far apart the
// words of one thread's stack lie.

enum Goal { kOfSize, kMaximal, kLarger };

constexpr u32 kWordBits = 8 * sizeof(Word);
constexpr int kSlot = 0, kSize = 1, kMembers = 2;  // These are an item's columns. Its candidates follow its members.

__device__ inline u32 words_for(u32 bits) { return (bits + kWordBits - 1) / kWordBits; }
__device__ inline Word bit_at(u32 place) { return Word(1) << place % kWordBits; }

// Returns one word of the set of all places below `count`, which must reach into that word.
__device__ inline Word all_below(u32 count, u32 word) {
  return count / kWordBits > word ? ~Word(0) : bit_at(count) - 1;
}

// A root's matrix has a line for each entry of its row, with a bit for every line. For maximal cliques, each of its
// other neighbours then has a line too, with bits for the entries alone.
struct MatrixShape {
  i64 start;
  u32 entries, lines;

  __device__ i64 start_of(u32 line) const {
    const u32 inner = line < entries ? line : entries;
    return start + i64(inner) * words_for(lines) + i64(line - inner) * words_for(entries);
  }
};

struct Matrices {
  Global<const i64> starts;
  Global<const i32> entries, lines;

  __device__ MatrixShape operator[](i64 slot) const { return {starts[slot], u32(entries[slot]), u32(lines[slot])}; }
};

struct Walk {
  Matrices matrices;
  Global<const Word> cells;
  i32 item_words;  // Each of an item's two sets has so many.
  i32 goal, least, budget, deepest;
  i32 kept_words;  // A level remembers so many words of its live lines, and works out any others when it needs them.

  __device__ i64 item_width() const { return kMembers + 2 * item_words; }
  __device__ i64 level_width() const { return 1 + 3 * item_words + kept_words; }
};

// Calls visit(place) for each member of an item, beside its root.
template <class Visit>
__device__ inline void for_each_member(Global<const Word> item, i32 item_words, Visit visit) {
  for (i32 word = 0; word < item_words; ++word)
    for (Word rest = item[kMembers + word]; rest; rest &= rest - 1) visit(word * kWordBits + lowest_bit(rest));
}

// Each new item goes to emit(write), which calls write(cells) unless it only counts. Where kWords is not 0, it is the
// number of words that the root's row takes. The stack has one level more than `deepest`.
template <int kWords, class Emit>
class CliqueWalker {
 public:
  __device__ CliqueWalker(const Walk& walk, Global<Word> stack, Global<const Word> item, Emit emit)
      : walk_(walk), stack_(stack), item_(item), shape_(walk.matrices[item[kSlot]]), least_(walk.least), emit_(emit) {}

  __device__ void run() {
    i32 depth = start(level(0)) ? 0 : -1;
    for (i32 budget = walk_.budget; depth >= 0;) {
      const Level at = level(depth), next = level(depth + 1);
      const i32 v = take_branch(at);
      if (v < 0) --depth;
      if (v < 0 || extend(at, v, next) < least_) continue;
      const bool may_go_on = budget-- > 0 && depth + 1 < walk_.deepest;
      if (walk_.goal == kOfSize && next.size() == least_) {
        emit(next, least_);
      } else if (!may_go_on) {
        emit(next, 0);
      } else {
        for (u32 word = 0; word < kept_words(); ++word) next.live.put(word, at.live[word] & entry_line(v)[word]);
        depth += settle(next, level(depth + 2));
      }
    }
  }

 private:
  struct Set {
    Global<Word> stack;
    Word first;  // On a card, this takes one register where a pointer would take two.

    __device__ Word operator[](u32 word) const { return stack[(first + word) * kStackStride]; }
    __device__ void put(u32 word, Word bits) const { stack[(first + word) * kStackStride] = bits; }
    __device__ Set after(u32 count) const { return {stack, first + count}; }
  };

  // A live line is adjacent to all the members. The branches are the candidates that have yet to be tried.
  struct Level {
    Set head, members, candidates, branches, live;

    __device__ i32 size() const { return i32(head[0]); }  // This counts the root.
    __device__ void resize(i32 size) const { head.put(0, size); }
  };

  __device__ u32 words() const { return kWords ? kWords : words_for(shape_.entries); }
  __device__ u32 wide_words() const { return words_for(shape_.lines); }
  __device__ u32 kept_words() const { return wide_words() < u32(walk_.kept_words) ? wide_words() : walk_.kept_words; }
  __device__ Global<const Word> entry_line(u32 v) const { return walk_.cells + (shape_.start + i64(v) * wide_words()); }

  __device__ Level level(i32 depth) const {
    const Set head = {stack_, Word(depth * walk_.level_width())};
    return {head, head.after(1), head.after(1 + words()), head.after(1 + 2 * words()), head.after(1 + 3 * words())};
  }

  __device__ i32 size_of(Set set) const {
    i32 size = 0;
    for (u32 word = 0; word < words(); ++word) size += bits_in(set[word]);
    return size;
  }

  __device__ i32 met_by(Global<const Word> line, Set set) const {
    i32 met = 0;
    for (u32 word = 0; word < words(); ++word) met += bits_in(line[word] & set[word]);
    return met;
  }

  // Returns those of some lines, all in one word, that are adjacent to the whole of a set.
  __device__ Word adjacent_to(Set set, u32 word, Word lines) const {
    for (u32 own = 0; own < words(); ++own)
      for (Word rest = set[own]; rest && lines; rest &= rest - 1)
        lines &= entry_line(own * kWordBits + lowest_bit(rest))[word];
    return lines;
  }

  __device__ Word all_live(const Level& at, u32 word) const {
    return adjacent_to(at.members, word, all_below(shape_.lines, word));
  }

  __device__ void emit(const Level& at, i32 size) {
    emit_([&](Global<Word> item) {
      item[kSlot] = item_[kSlot], item[kSize] = Word(size);
      for (u32 word = 0; word < u32(walk_.item_words); ++word) {
        item[kMembers + word] = word < words() ? at.members[word] : 0;
        item[kMembers + walk_.item_words + word] = word < words() ? at.candidates[word] : 0;
      }
    });
  }

  __device__ bool start(const Level& at) {
    for (u32 word = 0; word < words(); ++word) {
      at.members.put(word, item_[kMembers + word]);
      at.candidates.put(word, item_[kMembers + walk_.item_words + word] & all_below(shape_.entries, word));
    }
    at.resize(1 + size_of(at.members));
    for (u32 word = 0; word < kept_words(); ++word) at.live.put(word, all_live(at, word));
    return at.size() + size_of(at.candidates) >= least_ && settle(at, level(1));
  }

  // Takes the lightest branch out of the candidates, and returns it, or -1 if none is left.
  __device__ i32 take_branch(const Level& at) const {
    for (u32 word = words(); word--;)
      if (const Word branches = at.branches[word]) {
        const u32 v = word * kWordBits + highest_bit(branches);
        at.branches.put(word, branches ^ bit_at(v)), at.candidates.put(word, at.candidates[word] ^ bit_at(v));
        return v;
      }
    return -1;
  }

  // Makes the level that has one more member, which may be the same level. Returns a bound on its cliques' size.
  __device__ i32 extend(const Level& at, u32 v, const Level& next) const {
    const Global<const Word> line = entry_line(v);
    i32 bound = at.size() + 1;
    next.resize(bound);
    for (u32 word = 0; word < words(); ++word) {
      const Word candidates = at.candidates[word] & line[word];
      next.members.put(word, at.members[word] | (word == v / kWordBits ? bit_at(v) : 0));
      next.candidates.put(word, candidates), bound += bits_in(candidates);
    }
    return bound;
  }

  // Chooses a new level's branches, and tells whether it has any. If the level is itself a clique, that is emitted.
  __device__ bool settle(const Level& at, const Level& spare) {
    if (walk_.goal == kMaximal) return branch_by_pivot(at);
    if (walk_.goal == kLarger) grow_greedily(at, spare);
    return branch_by_colours(at, spare.candidates);
  }

  // A maximal clique has the pivot or one of its strangers, so the pivot is the live line with the fewest of those.
  __device__ bool branch_by_pivot(const Level& at) {
    const Set free = at.branches;  // These candidates are adjacent to all the others, and so are in every clique.
    i32 size = size_of(at.candidates), fewest = size + 1, freed = 0;
    u32 pivot = 0;
    for (u32 word = 0; word < words(); ++word) {
      Word found = 0;
      for (Word rest = at.candidates[word]; rest; rest &= rest - 1) {
        const u32 v = word * kWordBits + lowest_bit(rest);
        const i32 strangers = size - met_by(entry_line(v), at.candidates);
        const bool is_better = (strangers > 1) & (strangers < fewest);
        found |= strangers == 1 ? bit_at(v) : 0;
        fewest = is_better ? strangers : fewest, pivot = is_better ? v : pivot;
      }
      free.put(word, found), freed += bits_in(found);
    }
    if (freed) {
      for (u32 word = 0; word < words(); ++word)
        at.members.put(word, at.members[word] | free[word]), at.candidates.put(word, at.candidates[word] ^ free[word]);
      for (u32 word = 0; word < kept_words(); ++word) at.live.put(word, adjacent_to(free, word, at.live[word]));
      at.resize(at.size() + freed), size -= freed;
    }
    for (u32 word = 0; word < wide_words(); ++word) {
      const Word live = word < kept_words() ? at.live[word] : all_live(at, word);
      for (Word rest = word < words() ? live & ~at.candidates[word] : live; rest; rest &= rest - 1) {
        const u32 excluded = word * kWordBits + lowest_bit(rest);
        const i32 strangers = size - met_by(walk_.cells + shape_.start_of(excluded), at.candidates);
        if (!strangers) return false;  // It could join any clique here.
        pivot = strangers < fewest ? excluded : pivot, fewest = strangers < fewest ? strangers : fewest;
      }
    }
    if (!size) return emit(at, at.size()), false;
    const Global<const Word> line = walk_.cells + shape_.start_of(pivot);
    for (u32 word = 0; word < words(); ++word) at.branches.put(word, at.candidates[word] & ~line[word]);
    return true;
  }

  // A clique has at most one vertex of a colour. So one that needs n more has one outside the first n - 1 colours.
  __device__ bool branch_by_colours(const Level& at, Set open) {
    const i32 needed = least_ - at.size(), size = size_of(at.candidates);
    i32 left = size;
    for (u32 word = 0; word < words(); ++word) at.branches.put(word, at.candidates[word]);
    for (i32 colours = 1; colours < needed && colours + left >= needed; ++colours) {
      for (u32 word = 0; word < words(); ++word) open.put(word, at.branches[word]);
      for (u32 word = 0; word < words(); ++word) {
        Word coloured = 0;
        for (Word rest = open[word]; rest; --left) {
          const u32 v = word * kWordBits + lowest_bit(rest);
          const Global<const Word> line = entry_line(v);
          coloured |= bit_at(v), rest &= (rest - 1) & ~line[word];
          for (u32 later = word + 1; later < words(); ++later) open.put(later, open[later] & ~line[later]);
        }
        at.branches.put(word, at.branches[word] ^ coloured);
      }
      if (colours + left < needed) return false;
    }
    if (size != needed) return size > needed;
    // Each candidate took a colour of its own, so together they are the one clique that is left.
    for (u32 word = 0; word < words(); ++word) at.members.put(word, at.members[word] | at.candidates[word]);
    return emit(at, least_), false;
  }

  // Adds the heaviest candidate until none is left. If that gives a clique which is large enough, the bar rises.
  __device__ void grow_greedily(const Level& at, const Level& grown) {
    grown.resize(at.size());
    for (u32 word = 0; word < words(); ++word)
      grown.members.put(word, at.members[word]), grown.candidates.put(word, at.candidates[word]);
    for (u32 word = 0; word < words(); ++word)
      while (const Word rest = grown.candidates[word])
        if (extend(grown, word * kWordBits + lowest_bit(rest), grown) < least_) return;
    if (grown.size() >= least_) emit(grown, grown.size()), least_ = grown.size() + 1;
  }

  const Walk& walk_;
  const Global<Word> stack_;
  const Global<const Word> item_;
  const MatrixShape shape_;
  i32 least_;
  Emit emit_;
};
