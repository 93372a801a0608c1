// Each vertex's best matches. trustkit/algorithms/recommend.py explains the order of the ids, and the cut lists.
#include <numeric>

#include "level_sums.hpp"

// This needs what the header above defines.
#include "scores.cuh"

namespace trustkit {
namespace {

constexpr i64 kVerticesPerTurn = 16;

struct Question {
  Wedges wedges;
  const double* sizes;
  const i32 *keys, *cuts;
  int measure;
  i64 top;
  double min_score;
  bool includes_edges;
  bool lists_start_best;  // Among vertices with one wedge, a list's earlier entries beat its later ones.
  i32 min_common;
  Levels levels;
};

// Keeps one vertex's best matches, at the end of a vector: a few in order, and many as a heap with the worst in front.
class Best {
 public:
  Best(const Question& question, i32 u, std::vector<Match>& matches)
      : question_(question),
        u_(u),
        size_(question.sizes[u]),
        unit_(question.wedges.unit(u)),
        matches_(matches),
        start_(matches.size()) {
    raise_floor({question.min_score, kNoKey});
  }

  bool is_within_reach(u64 sum) const { return sum >= least_sum_; }
  bool is_within_reach(double sum) const { return sum >= least_weighted_sum_; }

  // Returns a count of wedges below which no vertex of this size or more is a match.
  u64 least_count(double size) const {
    const int measure = question_.measure;
    const double score = floor_.score;
    const double least = measure == kJaccard    ? score * (size_ + size) / (1 + score)
                         : measure == kSorensen ? score * (size_ + size) / 2
                         : measure == kCosine   ? score * std::sqrt(size_ * size)
                         : measure == kOverlap  ? score * std::min(size_, size)
                                                : 0;
    return std::max(least_sum_, whole_above(0.999999 * least));
  }

  // It spares most cosines their root and their division, and errs on the side of yes.
  bool is_within_reach(i32 v, double sum) const {
    return question_.measure == kCosine ? sum * sum >= least_square_ * question_.sizes[v] : is_within_reach(sum);
  }

  // Tells whether such a match would be among the best so far.
  template <class Sum>
  bool would_take(i32 v, Sum sum, Match& match) const {
    match.score = score_of(question_.measure, sum, unit_, size_, question_.sizes[v]);
    return match.score >= floor_.score && (match.key = question_.keys[v], match.beats(floor_));
  }

  void take(i32 v, Match match) {
    const Block& first = question_.wedges.first;
    if (v == u_ || (!question_.includes_edges && std::binary_search(first.begin(u_), first.end(u_), v))) return;
    if (question_.min_common > 1 && !have_in_common(first.offsets, first.ids, u_, v, question_.min_common)) return;
    const i64 held = matches_.size() - start_;
    if (held < question_.top) matches_.push_back(match);
    Match* best = matches_.data() + start_;
    if (question_.top <= kMostInOrder) {
      i64 at = std::min(held, question_.top - 1);
      for (; at && match.beats(best[at - 1]); --at) best[at] = best[at - 1];
      best[at] = match;
      if (held + 1 >= question_.top) raise_floor(best[question_.top - 1]);
    } else if (held + 1 >= question_.top) {
      held < question_.top ? std::make_heap(best, best + question_.top, is_better) : replace_worst(best, match);
      raise_floor(best[0]);
    }
  }

  i64 finish() {
    if (question_.top > kMostInOrder) std::sort(matches_.begin() + start_, matches_.end(), is_better);
    return matches_.size() - start_;
  }

 private:
  static constexpr i64 kMostInOrder = 32;
  static constexpr auto is_better = [](const Match& a, const Match& b) { return a.beats(b); };

  static u64 whole_above(double number) { return static_cast<i64>(std::min(number, 9e18)) + 1; }

  void replace_worst(Match* heap, Match match) const {
    i64 at = 0;
    for (i64 child; (child = 2 * at + 1) < question_.top; at = child) {
      child += child + 1 < question_.top && heap[child].beats(heap[child + 1]);
      if (!match.beats(heap[child])) break;
      heap[at] = heap[child];
    }
    heap[at] = match;
  }

  void raise_floor(Match floor) {
    floor_ = floor;
    least_weighted_sum_ = least_sum(question_.measure, question_.wedges.term, floor.score, unit_, size_);
    least_sum_ =
        std::max<u64>(whole_above(least_weighted_sum_), question_.wedges.term == kOne ? question_.min_common : 1);
    least_square_ = 0.999999 * floor.score * floor.score * size_;
  }

  const Question& question_;
  const i32 u_;
  const double size_, unit_;
  std::vector<Match>& matches_;
  const i64 start_;
  Match floor_;
  u64 least_sum_;
  double least_weighted_sum_, least_square_;
};

// Reads all the counts. Ids are in order of size, and the best matches are mostly of about u's. So the reading starts
// there, and their scores then rule out nearly all others at a glance.
template <class Counts>
void take_from_all(const Question& question, i32 u, const Counts& counts, u64 level, Best& best) {
  const i64 vertices = question.wedges.first.rows, own = u / Counts::kStretch;
  const auto least_in = [&](i64 stretch) {
    return std::max(level, best.least_count(question.sizes[stretch * Counts::kStretch]));
  };
  const auto take = [&](i32 v) {
    Match match;
    if (best.would_take(v, counts[v], match)) best.take(v, match);
  };
  // No count exceeds either vertex's size.
  const bool is_by_size = question.measure < kPlainSum;
  for (i64 stretch = own; stretch * Counts::kStretch < vertices; ++stretch) {
    const u64 least = least_in(stretch);
    if (least > question.sizes[u]) break;
    counts.for_each_with(least, stretch, take);
  }
  for (i64 stretch = own - 1; stretch >= 0; --stretch) {
    const double largest = is_by_size ? question.sizes[(stretch + 1) * Counts::kStretch] : question.sizes[u];
    if (largest < level || !best.is_within_reach(u64(largest))) break;
    if (const u64 least = least_in(stretch); least <= largest) counts.for_each_with(least, stretch, take);
  }
}

// Most vertices have a single wedge. Those are looked at only until the first in each list that falls short.
template <class Sums>
void take_singles(const Wedges& wedges, i32 u, const Sums& sums, Best& best) {
  const Block &first = wedges.first, &second = wedges.second;
  Match match;
  for (const i32* w = first.begin(u); w < first.end(u) && best.is_within_reach(u64{1}); ++w)
    for (const i32* v = second.begin(*w); v < second.end(*w) && best.would_take(*v, u64{1}, match); ++v)
      if (sums[*v] == 1) best.take(*v, match);
}

// Appends u's matches, and returns their number.
i64 find_matches(const Question& question, i32 u, i64 work, WedgeScratch& scratch, LevelSums& level_sums,
                 std::vector<Match>& matches) {
  const Wedges& wedges = question.wedges;
  const Block &first = wedges.first, &second = wedges.second;
  const Choice choice{question.cuts[u], question.top + first.length(u) + 1};
  const i32 cut = choice.cut_vertex;
  const bool is_cut = cut >= 0, skips_singles = question.lists_start_best && wedges.term == kOne && !is_cut;
  const u32 level = skips_singles ? 2 : 1;
  Best best(question, u, matches);
  if (first.length(u) <= question.levels.most_degree) {
    level_sums.for_each(wedges, question.levels, u, work, [&](i32 v, double sum) {
      if (Match match; best.is_within_reach(v, sum) && best.would_take(v, sum, match)) best.take(v, match);
    });
    return best.finish();
  }

  const auto take_dense = [&](const auto& counts) {
    take_from_all(question, u, counts, level, best);
    if (skips_singles) take_singles(wedges, u, counts, best);
  };
  if (!is_cut && scratch.with_dense_counts(wedges, u, work, take_dense)) return best.finish();

  const i32 *rest = is_cut ? second.begin(cut) + choice.cut_length : nullptr, *end = is_cut ? second.end(cut) : nullptr;
  const u64 in_rest = is_cut ? wedges.amount(u, std::lower_bound(first.begin(u), first.end(u), cut) - first.ids) : 0;
  scratch.with_sums(wedges, u, [&](auto& sums, i32* reached) {
    Match match;
    const i64 count = sums.add(wedges, u, choice, level, reached);
    for (const i32* v = reached; v < reached + count; ++v) {
      const auto sum = sums[*v];
      const bool may_be_in_rest = is_cut && *v >= *rest;
      const auto most = may_be_in_rest ? sum + in_rest : sum;
      if (!best.is_within_reach(most) || !best.would_take(*v, most, match)) continue;
      if (!may_be_in_rest || std::binary_search(rest, end, *v) || best.would_take(*v, sum, match)) best.take(*v, match);
    }
    if (skips_singles) take_singles(wedges, u, sums, best);
  });
  return best.finish();
}

// Returns four columns: the place of each match's vertex among `vertices`, its key, its rank and its score.
auto best_matches(PyThreads threads, PyWedges wedges, Array<const double> sizes, Array<const i32> keys,
                  Array<const i32> cuts, Array<const i32> vertices, Array<const i64> work, int measure, i64 top,
                  double min_score, bool includes_edges, bool lists_start_best, i32 min_common, nb::object levels) {
  const Question question{Wedges(wedges), sizes.data(),   keys.data(),      cuts.data(), measure,       top,
                          min_score,      includes_edges, lists_start_best, min_common,  Levels(levels)};
  const i64 count = vertices.size();
  Buffer<i32> rows, candidates, ranks;
  Buffer<double> scores;
  with_pool(threads, [&](ThreadPool& pool) {
    std::vector<WedgeScratch> scratch(pool.threads());
    std::vector<LevelSums> level_sums(pool.threads());
    std::vector<std::vector<Match>> turns((count + kVerticesPerTurn - 1) / kVerticesPerTurn);
    std::vector<i64> starts(count + 1);
    pool.for_ranges(count, kVerticesPerTurn, [&](i64 begin, i64 end, int worker) {
      std::vector<Match> matches;
      matches.reserve(std::min<i64>(top, 64) * (end - begin));
      for (i64 row = begin; row < end && !pool.stopping(); ++row)
        starts[row + 1] = find_matches(question, vertices.data()[row], work.data()[row], scratch[worker],
                                       level_sums[worker], matches);
      turns[begin / kVerticesPerTurn] = std::move(matches);
    });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    const i64 total = starts.back();
    rows = Buffer<i32>(total), candidates = Buffer<i32>(total), ranks = Buffer<i32>(total),
    scores = Buffer<double>(total);
    pool.for_ranges(turns.size(), 256, [&](i64 begin, i64 end, int) {
      for (i64 row = begin * kVerticesPerTurn; row < std::min(end * kVerticesPerTurn, count); ++row) {
        const Match* match =
            turns[row / kVerticesPerTurn].data() + (starts[row] - starts[row - row % kVerticesPerTurn]);
        for (i64 at = starts[row]; at < starts[row + 1]; ++at, ++match)
          rows.data()[at] = row, candidates.data()[at] = match->key, ranks.data()[at] = at - starts[row] + 1,
          scores.data()[at] = match->score;
      }
    });
  });
  return std::tuple(to_numpy(std::move(rows)), to_numpy(std::move(candidates)), to_numpy(std::move(ranks)),
                    to_numpy(std::move(scores)));
}

const Bindings bindings("recommend", [](nb::module_& m) {
  m.def("best_matches", best_matches, "threads"_a, "wedges"_a, exact("sizes"), exact("keys"), exact("cuts"),
        exact("vertices"), exact("work"), "measure"_a, "top"_a, "min_score"_a, "includes_edges"_a, "lists_start_best"_a,
        "min_common"_a, "levels"_a.none());
});

}  // namespace
}  // namespace trustkit
