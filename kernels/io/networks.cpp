// Synthetic graphs shaped like real networks. Each vertex makes some rows, which depend only on the seed and on the
// vertex, so any range can be made anywhere. Only operations that IEEE 754 rounds exactly are used, so a seed gives
// the same graph on every machine.
#include <cmath>
#include <stdexcept>

#include "engines/cpu/kernels.hpp"
#include "random.hpp"

namespace trustkit {
namespace {

class Draws {
 public:
  Draws(u64 key, u64 subject) : state_(mix_bits(key + subject * kGolden)) {}

  u32 below(u64 limit) { return static_cast<u32>((mix_bits(state_ += kGolden) >> 32) * limit >> 32); }

  // The chance of 0 to k is the square root of (k + 1) / limit.
  u32 skewed_below(u64 limit) {
    const u64 draw = below(u64{1} << 32);
    return static_cast<u32>((draw * draw >> 32) * limit >> 32);
  }

  // Pareto's distribution with index 2, whose mean is twice its least value.
  u32 heavy_tailed(u32 least, u32 most) {
    const double size = least * 65536.0 / std::sqrt(below(u64{1} << 32) + 1.0);
    return size < most ? static_cast<u32>(size) : most;
  }

 private:
  u64 state_;
};

struct Group {
  u32 first, size;
};

class Network {
 public:
  Network(int scale, u64 seed) : scale_(scale), vertices_(1u << scale), key_(mix_bits(seed + kGolden)) {}

  // Heavy-tailed degrees. Four rows in five stay in the community, and all favour a few members.
  void communities(u32 vertex) {
    const Group own = group_of(vertex, 1 << 12);
    Draws draws(key_, vertex);
    for (u32 left = draws.heavy_tailed(10, 2000); left; --left) {
      const Group group = draws.below(5) ? own : group_of(draws.below(vertices_), 1 << 12);
      add(shuffle(vertex), shuffle(group.first + draws.skewed_below(group.size)));
    }
  }

  // As with co-authors or casts: one vertex in eight founds a clique, whose other members come from anywhere.
  void cliques(u32 vertex) {
    if (vertex % 8) return;
    Draws draws(key_, vertex);
    std::vector<u32> members(draws.heavy_tailed(5, std::min(vertices_ / 8 + 5, 1500u)), shuffle(vertex));
    for (std::size_t k = 1; k < members.size(); ++k) {
      members[k] = shuffle(draws.below(4) ? draws.below(vertices_) : draws.skewed_below(vertices_));
      for (std::size_t other = 0; other < k; ++other) add(members[other], members[k]);
    }
  }

  // Pages in the order of their sites. Each links to most of its site's menu, to nearby pages, and now and then away.
  void crawl(u32 page) {
    const Group site = group_of(page, 1 << 13);
    const u32 menu = std::min(Draws(~key_, site.first).heavy_tailed(8, 200), site.size);
    Draws draws(key_, page);
    for (u32 item = 0; item < menu; ++item)
      if (draws.below(16)) add(page, site.first + item);
    for (u32 left = draws.heavy_tailed(2, 200); left; --left) {
      const u32 nearby = site.first + (page - site.first + draws.heavy_tailed(4, 4096) - 3) % site.size;
      add(page, draws.below(8) ? nearby : group_of(shuffle(draws.skewed_below(vertices_)), 1 << 13).first);
    }
  }

  // Points in the order of a grid's cells, joined within a radius that gives a mean degree of 32.
  void geometric(u32 first, u32 last) {
    constexpr i64 kCell = 1 << 16, kRadius = kCell * 4 / 5, kPerCell = 16;
    const i64 columns = i64{1} << std::max(scale_ - 3, 0) / 2;
    const i64 earliest = std::max<i64>(first / kPerCell - columns - 1, 0) * kPerCell;
    std::vector<i64> xs, ys;
    for (i64 point = earliest; point < last; ++point) {
      Draws draws(key_, point);
      xs.push_back(point / kPerCell % columns * kCell + draws.below(kCell));
      ys.push_back(point / kPerCell / columns * kCell + draws.below(kCell));
    }
    for (i64 point = first; point < last; ++point) {
      i64 other = earliest;
      for (const i64 cell : {point / kPerCell - columns, point / kPerCell})
        for (other = std::max(other, (cell - 1) * kPerCell); other < std::min((cell + 2) * kPerCell, point); ++other) {
          const i64 dx = xs[point - earliest] - xs[other - earliest], dy = ys[point - earliest] - ys[other - earliest];
          if (dx * dx + dy * dy < kRadius * kRadius) add(point, other);
        }
    }
  }

  std::vector<i32> pairs;

 private:
  u32 shuffle(u32 vertex) const { return shuffled(vertex, scale_, key_); }

  void add(u32 source, u32 target) { pairs.push_back(source), pairs.push_back(target); }

  // Runs of ids are split at random until they stop, which gives sizes of every magnitude.
  Group group_of(u32 vertex, u32 largest) const {
    Group group{vertex / largest * largest, std::min(largest, vertices_)};
    while (group.size > 32) {
      Draws draws(key_ ^ group.size, ~u64{group.first});
      if (!draws.below(8)) break;
      const u32 lower = group.size / 4 + draws.below(group.size / 2);
      group = vertex < group.first + lower ? Group{group.first, lower} : Group{group.first + lower, group.size - lower};
    }
    return group;
  }

  const int scale_;
  const u32 vertices_;
  const u64 key_;
};

}  // namespace

std::vector<i32> generate_network(const std::string& kind, int scale, u64 seed, u32 first, u32 last) {
  Network network(scale, seed);
  const auto each_vertex = [&](void (Network::*make_rows)(u32)) {
    for (u32 vertex = first; vertex < last; ++vertex) (network.*make_rows)(vertex);
  };
  if (kind == "communities") each_vertex(&Network::communities);
  else if (kind == "cliques") each_vertex(&Network::cliques);
  else if (kind == "crawl") each_vertex(&Network::crawl);
  else if (kind == "geometric") network.geometric(first, last);
  else throw std::invalid_argument("there is no generator " + kind);
  return std::move(network.pairs);
}

}  // namespace trustkit
