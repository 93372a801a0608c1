// Adds up how many bits of a mask the chosen lines have, one line at a time.
struct Meetings {
  u64 found = 0;

  void add(const u64* lines, u64 chosen, u64 mask, i64) {
    for (; chosen; chosen &= chosen - 1) found += __builtin_popcountll(lines[__builtin_ctzll(chosen)] & mask);
  }

  u64 total() const { return found; }
};

// Looking for free vertices costs one step for each candidate, and counting triangles one for each edge.
constexpr int kSurveyedFrom = 3;
