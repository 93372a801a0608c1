// A depth-first walk along paths that may close into cycles. Both engines include this, and so list in one order.
// trustkit/algorithms/cycles/walks.py explains the tasks.
//
// A space says what a leg is: an arc (cycle_arcs.cuh) or an event (cycle_events.cuh). A guide may rule out vertices
// from which the goal is too far. It saves time, and never changes what is found.
#ifndef TRUSTKIT_CYCLE_WALK
#define TRUSTKIT_CYCLE_WALK

constexpr int kLongestCycle = 32;  // cycles/walks.py has the same number.
constexpr int kNoLeg = -1;

// It stands apart from the walk, so that a GPU can keep all the rest in registers.
template <class Leg>
struct Path {
  Leg legs[kLongestCycle];
  i32 ends[kLongestCycle];
};

struct Unguided {
  template <class Space>
  __device__ void aim(const Space&, int) {}
  __device__ void grow(int) {}
  __device__ bool allows(i32, i64, int) const { return true; }
};

template <class Space>
struct Walk {
  using Leg = typename Space::Leg;
  enum Verdict { kUseless, kCloses, kGoesOn };

  Space space;
  Path<Leg>& path;
  int shortest, longest;
  int size = 0, fixed = 0;  // The path has so many legs, and the walk never takes back the first `fixed`.
  Leg next = kNoLeg;

  __device__ void start(i64 origin, Leg root) {
    space.set_root(origin, root);
    size = 0;
    fix(root);
  }

  __device__ void fix(Leg leg) {
    path.legs[size] = leg, path.ends[size] = space.end_of(leg);
    descend();
    fixed = size;
  }

  __device__ bool is_closed() const { return path.ends[size - 1] == space.goal; }

  // Calls found(length) for each cycle, whose legs are then in the path. Returns false if the steps ran out first, and
  // can then be called again.
  template <class Guide, class Found>
  __device__ bool advance(int steps, const Guide& guide, Found found) {
    // The loop has one way out and one way round, so that a warp's lanes meet again after each step.
    for (; steps && !is_over(); --steps) {
      const Leg leg = next == kNoLeg ? path.legs[--size] : next;
      const Verdict verdict = next == kNoLeg ? kUseless : judge(leg, guide);
      if (verdict == kCloses) found(size + 1);
      if (verdict == kGoesOn) descend();
      else next = sibling(leg);
    }
    return is_over();
  }

  // Calls visit(leg, whether it closes) for each leg that can follow the fixed ones.
  template <class Visit>
  __device__ void for_each_child(Visit visit) {
    size = fixed;
    for (Leg leg = first_child(); leg != kNoLeg; leg = sibling(leg))
      if (const Verdict verdict = judge(leg, Unguided()); verdict != kUseless) visit(leg, verdict == kCloses);
  }

 private:
  __device__ bool is_over() const { return (next == kNoLeg) & (size == fixed); }
  __device__ Leg first_child() const {
    return space.first(path.legs[size - 1], path.ends[size - 1], size + 1 == longest);
  }
  __device__ Leg sibling(Leg leg) const { return space.next(leg, path.ends[size - 1], size + 1 == longest); }
  __device__ void descend() { ++size, next = first_child(); }

  template <class Guide>
  __device__ Verdict judge(Leg leg, const Guide& guide) {
    const i32 end = space.end_of(leg);
    const int left = longest - size - 1;
    if (end != space.goal && !(left && guide.allows(end, leg, left))) return kUseless;
    if (!space.takes(leg, path.legs[size - 1])) return kUseless;
    path.legs[size] = leg, path.ends[size] = end;
    if (end == space.goal) return size + 1 >= shortest && space.accepts(path, size + 1) ? kCloses : kUseless;
    for (int at = 0; at < size; ++at)
      if (path.ends[at] == end) return kUseless;
    return kGoesOn;
  }
};

// The guide gets as many steps as the walk has taken, so it never costs much more than it could save.
template <class Space, class Guide, class Found, class Stops>
__device__ inline bool walk_with(Walk<Space>& walk, Guide& guide, Found found, Stops stops) {
  constexpr int kStepsATurn = 128;
  if (walk.is_closed()) return found(walk.size), true;
  guide.aim(walk.space, walk.longest);
  for (i64 steps = kStepsATurn; !walk.advance(kStepsATurn, guide, found); steps += kStepsATurn) {
    if (stops(steps)) return false;
    guide.grow(kStepsATurn);
  }
  return true;
}

// cycles/walks.py has the same numbers.
enum Step { kMeasure, kSplit, kWrite, kTally, kProbe };
enum TaskCell { kState, kSize, kOrigin, kLegs };
constexpr i64 kUnmeasured = -1;

struct Tasks {
  Global<i64> rows;
  Global<const i64> places;  // Each task's rows in `out` start here.
  Global<i64> out;
  i32 shortest, longest, budget;

  __device__ int width() const { return kLegs + longest; }
};

// Knuth's estimate of a tree's size: follows one random branch, and takes it to stand for all its siblings.
template <class Space>
__device__ inline void probe(Walk<Space>& walk, u64 random, Global<i64> out) {
  double weight = 1, cycles = 0, paths = 0;
  while (weight > 0) {
    u32 branches = 0;
    typename Space::Leg chosen = kNoLeg;
    paths += walk.size + 2 <= walk.longest ? weight : 0;
    walk.for_each_child([&](auto leg, bool closes) {
      random = random * 6364136223846793005ull + 1442695040888963407ull;
      if (closes) cycles += weight;
      else if ((random >> 32) * ++branches >> 32 == 0) chosen = leg;
    });
    if ((weight *= branches) > 0) walk.fix(chosen);
  }
  out[0] = i64(cycles < 1e18 ? cycles : 1e18), out[1] = i64(paths < 1e18 ? paths : 1e18);
}

template <int kStep, class Space, class Guide>
__device__ inline void take_task(const Space& space, Guide& guide, const Tasks& tasks, i64 task) {
  const Global<i64> row = tasks.rows + task * tasks.width();
  const i64 state = row[kState], size = row[kSize], origin = row[kOrigin];
  if (kStep == kMeasure ? state != kUnmeasured : state == 0) return;
  Path<typename Space::Leg> path;
  Walk<Space> walk{space, path, tasks.shortest, tasks.longest};
  walk.start(origin, i64(row[kLegs]));
  for (int at = 1; at < size; ++at) walk.fix(i64(row[kLegs + at]));
  const auto never = [](i64) { return false; };
  if constexpr (kStep == kMeasure) {
    i64 cycles = 0, children = 0;
    if (!walk_with(walk, guide, [&](int) { ++cycles; }, [&](i64 steps) { return steps >= tasks.budget; }))
      walk.for_each_child([&](auto, bool) { ++children; });
    row[kState] = children ? kUnmeasured - children : cycles;
  } else if constexpr (kStep == kSplit) {
    i64 place = tasks.places[task];
    const auto put = [&](i64 its_state, int legs) {
      const Global<i64> out = tasks.out + place++ * tasks.width();
      out[kState] = its_state, out[kSize] = legs, out[kOrigin] = origin;
      for (int at = 0; at < legs; ++at) out[kLegs + at] = path.legs[at];
    };
    if (state > 0) put(state, size);
    else walk.for_each_child([&](auto, bool closes) { put(closes ? 1 : kUnmeasured, size + 1); });
  } else if constexpr (kStep == kWrite) {
    i64 place = tasks.places[task];
    const auto put = [&](int length) {
      const Global<i64> out = tasks.out + place++ * (1 + tasks.longest);
      out[0] = walk.space.write(path, length, out + 1);
      for (int at = length; at < tasks.longest; ++at) out[1 + at] = kNoLeg;
    };
    walk_with(walk, guide, put, never);
  } else if constexpr (kStep == kTally) {
    walk_with(walk, guide, [&](int length) { walk.space.tally(path, length); }, never);
  } else {
    probe(walk, (task + 1) * 0x9e3779b97f4a7c15ull, tasks.out + 2 * task);
  }
}

#define TASK_PARAMETERS \
  Global<i64> rows, i64 count, Global<const i64> places, Global<i64> out, i32 shortest, i32 longest, i32 budget
#define TASK_ARGUMENTS {rows, places, out, shortest, longest, budget}

#endif
