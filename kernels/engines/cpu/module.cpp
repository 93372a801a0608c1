// The module trustkit._native, and the kernels that algorithms share. trustkit/_native.pyi is generated from it.
#include <array>

#include "bindings.hpp"

namespace trustkit {
namespace {

using Rank = std::optional<Array<const i32>>;
using Chunks = std::vector<Array<i32>>;  // each holds interleaved source and target ids

Pairs pairs_of(const Array<i32>& chunk) { return {chunk.data(), i64(chunk.size() / 2)}; }

std::vector<Pairs> all_pairs(const Chunks& chunks) {
  std::vector<Pairs> pairs;
  for (const auto& chunk : chunks) pairs.push_back(pairs_of(chunk));
  return pairs;
}

template <class Cell>
using Located = std::vector<std::tuple<Array<const i64>, Array<const Cell>>>;

template <class Cell, class Merge>
auto run_merge(PyThreads threads, const Located<Cell>& located, i64 entries, i64 width, Merge merge) {
  std::vector<CarriedRows<Cell>> parts;
  for (const auto& [at, cells] : located) parts.push_back({at.data(), cells.data(), i64(at.size())});
  Buffer<Cell> merged(entries * width);
  with_pool(threads, [&](ThreadPool& pool) { merge(pool, parts, Merged<Cell>{merged.data(), entries, width}); });
  return to_numpy(std::move(merged));
}

void bind_merging(nb::module_& m) {
  const auto directions = [](PyThreads threads, const Located<u8>& located, i64 entries, i64 width) {
    return run_merge<u8>(threads, located, entries, width, merge_directions);
  };
  m.def("merge_directions", directions, "threads"_a, "located"_a, "entries"_a, "width"_a);

  const auto values = [](PyThreads threads, const Located<double>& located, i64 entries, i64 width, std::string how) {
    return run_merge<double>(threads, located, entries, width, [&](auto&&... given) { merge_values(given..., how); });
  };
  m.def("merge_values", values, "threads"_a, "located"_a, "entries"_a, "width"_a, "how"_a);
}

void bind_building(nb::module_& m) {
  m.def("zeroed_bytes", [](i64 size) { return to_numpy(Buffer<u8>(size)); }, "size"_a);

  const auto add = [](PyThreads threads, const Chunks& chunks, Array<u32> degrees) {
    return with_pool(threads, [&](ThreadPool& pool) {
      return add_degrees(pool, all_pairs(chunks), degrees.data(), degrees.size());
    });
  };
  m.def("add_degrees", add, "threads"_a, exact("chunks"), exact("degrees"));

  const auto round = [](PyThreads threads, const Chunks& chunks, Array<u32> degrees) {
    const auto pairs = all_pairs(chunks);
    with_pool(threads, [&](ThreadPool& pool) { round_degrees_if_local(pool, pairs, degrees.data(), degrees.size()); });
  };
  m.def("round_degrees_if_local", round, "threads"_a, exact("chunks"), exact("degrees"));

  const auto rank = [](PyThreads threads, Array<u32> degrees) {
    Ranking ranking =
        with_pool(threads, [&](ThreadPool& pool) { return rank_by_degree(pool, degrees.data(), degrees.size()); });
    return std::tuple(to_numpy(std::move(ranking.order)), ranking.connected);
  };
  m.def("rank_by_degree", rank, "threads"_a, exact("degrees"));

  const auto group = [](Array<i32> chunk, u32 n, Rank rank) {
    std::vector<i32> grouped(chunk.size());
    auto sizes =
        without_gil([&] { return group_by_block(pairs_of(chunk), rank ? rank->data() : nullptr, n, grouped.data()); });
    return std::tuple(to_numpy(std::move(grouped)), to_numpy(std::move(sizes)));
  };
  m.def("group_by_block", group, exact("chunk"), "n"_a, exact("rank").none());

  const auto build = [](PyThreads threads, const std::string& simd, const Chunks& chunks, i64 rows, Rank rank) {
    Csr csr = with_pool(threads, [&](ThreadPool& pool) {
      return build_csr(pool, loops_named(simd), all_pairs(chunks), rank ? rank->data() : nullptr, rows);
    });
    return std::tuple(to_numpy(std::move(csr.offsets)), to_numpy(std::move(csr.ids)));
  };
  m.def("build_csr", build, "threads"_a, "simd"_a, exact("chunks"), "rows"_a, exact("rank").none());

  const auto with_cells = [](auto built) {
    return std::tuple(to_numpy(std::move(built.first.offsets)), to_numpy(std::move(built.first.ids)),
                      to_numpy(std::move(built.second)));
  };
  const auto directed = [=](PyThreads threads, const std::string& simd, const Chunks& chunks, i64 rows,
                            Array<const i32> rank) {
    return with_cells(with_pool(threads, [&](ThreadPool& pool) {
      return build_with_directions(pool, loops_named(simd), all_pairs(chunks), rank.data(), rows);
    }));
  };
  m.def("build_with_directions", directed, "threads"_a, "simd"_a, exact("chunks"), "rows"_a, exact("rank"));

  const auto valued = [=](PyThreads threads, const std::string& simd, const Chunks& chunks,
                          const std::vector<Array<double>>& values, i64 rows, Array<const i32> rank, bool is_directed,
                          const std::string& how) {
    std::vector<Pairs> pairs = all_pairs(chunks);
    for (size_t at = 0; at < pairs.size(); ++at) pairs[at].values = values.at(at).data();
    return with_cells(with_pool(threads, [&](ThreadPool& pool) {
      return build_with_values(pool, loops_named(simd), pairs, rank.data(), rows, is_directed, how);
    }));
  };
  m.def("build_with_values", valued, "threads"_a, "simd"_a, exact("chunks"), exact("values"), "rows"_a, exact("rank"),
        "is_directed"_a, "how"_a);

  const auto generate = [](bool skewed, int scale, u64 seed, i64 first, Array<i32> out) {
    without_gil([&] { (skewed ? generate_rmat : generate_uniform)(scale, seed, first, pairs_of(out)); });
  };
  m.def("generate", generate, "skewed"_a, "scale"_a, "seed"_a, "first"_a, exact("out"));

  const auto network = [](const std::string& kind, int scale, u64 seed, u32 first, u32 last) {
    return to_numpy(without_gil([&] { return generate_network(kind, scale, seed, first, last); }));
  };
  m.def("generate_network", network, "kind"_a, "scale"_a, "seed"_a, "first"_a, "last"_a);
}

template <u64 (*Count)(ThreadPool&, const Loops&, const Task&)>
u64 run_count(PyThreads threads, const std::string& simd, PyTask any_task) {
  const Task task = task_of(any_task);
  return with_pool(threads, [&](ThreadPool& pool) { return Count(pool, loops_named(simd), task); });
}

// A kernel that adds to three separate arrays, for the table, the walk and the scan.
template <class Cell, class Outputs>
void bind_sink(nb::module_& m, const char* name, void (*add)(ThreadPool&, const Loops&, const Task&, Outputs)) {
  const auto run = [add](PyThreads threads, const std::string& simd, PyTask any_task, Array<Cell> table,
                         Array<Cell> walk, Array<Cell> scan) {
    using Counter = std::conditional_t<sizeof(Cell) == 4, u32, Cell>;
    const auto data = [](const Array<Cell>& array) { return reinterpret_cast<Counter*>(array.data()); };
    const Task task = task_of(any_task);
    with_pool(threads,
              [&](ThreadPool& pool) { add(pool, loops_named(simd), task, {data(table), data(walk), data(scan)}); });
  };
  m.def(name, run, "threads"_a, "simd"_a, "task"_a, exact("table"), exact("walk"), exact("scan"));
}

void bind_counting(nb::module_& m) {
  m.attr("USUAL_PANEL") = kUsualPanel;
  m.attr("ENTRIES_PER_PANEL_ENTRY") = kEntriesPerPanelEntry;
  m.def("simd_paths", [] {
    std::vector<std::string> names;
    for (const Loops* loops : supported_loops()) names.push_back(loops->name);
    return names;
  });
  m.def(
      "pivot_pays", [](PyTask task, bool credits) { return pivot_pays(task_of(task), credits); }, "task"_a,
      "credits"_a);
  m.def(
      "plan_bundles", [](PyTask task) { return std::array{"none", "rank", "tree"}[int(plan_bundles(task_of(task)))]; },
      "task"_a);
  m.def("count_by_pivot", run_count<count_by_pivot>, "threads"_a, "simd"_a, "task"_a);
  m.def("count_by_traversal", run_count<count_by_traversal>, "threads"_a, "simd"_a, "task"_a);
  bind_sink<i32>(m, "support_by_pivot", support_by_pivot);
  bind_sink<i32>(m, "support_by_traversal", support_by_traversal);
  bind_sink<i64>(m, "vertex_counts_by_pivot", vertex_counts_by_pivot);
  bind_sink<i64>(m, "vertex_counts_by_traversal", vertex_counts_by_traversal);
}

void bind_entries(nb::module_& m) {
  const auto find = [](PyThreads threads, PyBlock any_block, Array<const i32> rows, Array<const i32> ids) {
    const Block block = block_of(any_block);
    return to_numpy(
        with_pool(threads, [&](ThreadPool& pool) { return locate(pool, block, rows.data(), ids.data(), ids.size()); }));
  };
  m.def("locate", find, "threads"_a, "block"_a, "rows"_a, "ids"_a);

  const auto count = [](PyThreads threads, PyBlock any_block, bool with_rows) {
    const Block block = block_of(any_block);
    return to_numpy(with_pool(threads, [&](ThreadPool& pool) { return count_ids(pool, block, with_rows); }));
  };
  m.def("count_ids", count, "threads"_a, "block"_a, "with_rows"_a);

  const auto has_room = [](PyTask task, int threads) { return has_room_for_counts(task_of(task), threads); };
  m.def("has_room_for_counts", has_room, "task"_a, "threads"_a);

  const auto takes_bundles = [](PyThreads threads, PyTask any_task) {
    const Task task = task_of(any_task);
    return with_pool(threads, [&](ThreadPool& pool) { return bundling_of(pool, task) != Bundling::kNone; });
  };
  m.def("takes_bundles", takes_bundles, "threads"_a, "task"_a);

  const auto turned = [](PyThreads threads, PyBlock any_block) {
    const Block block = block_of(any_block);
    Csr csr = with_pool(threads, [&](ThreadPool& pool) { return turn(pool, block); });
    return std::tuple(to_numpy(std::move(csr.offsets)), to_numpy(std::move(csr.ids)));
  };
  m.def("turn", turned, "threads"_a, "block"_a);

  const auto sum = [](PyThreads threads, PyBlock any_block, Array<const double> values) {
    const Block block = block_of(any_block);
    Buffer<double> at_row(block.rows), at_id(block.rows);
    with_pool(threads, [&](ThreadPool& pool) { sum_at_ends(pool, block, values.data(), at_row.data(), at_id.data()); });
    return std::tuple(to_numpy(std::move(at_row)), to_numpy(std::move(at_id)));
  };
  m.def("sum_at_ends", sum, "threads"_a, "block"_a, "values"_a);

  const auto naming = [](PyThreads threads, PyBlock any_block, Array<const i32> vertices) {
    const Block block = block_of(any_block);
    return to_numpy(with_pool(
        threads, [&](ThreadPool& pool) { return entries_to(pool, block, vertices.data(), vertices.size()); }));
  };
  m.def("entries_to", naming, "threads"_a, "block"_a, "vertices"_a);
}

void bind_edge_order(nb::module_& m) {
  const auto unpack = [](const PackedEdges& self, i64 first, i64 count, std::optional<Array<const i64>> ids) {
    if (first < 0 || count < 0 || first + count > self.words.size()) throw std::out_of_range("there are no such edges");
    Recycled<i64> columns(3 * count);
    without_gil([&] { unpack_edges(self, first, count, ids ? ids->data() : nullptr, columns.data()); });
    return to_numpy(std::move(columns));
  };
  const auto words = [](const PackedEdges& self) {
    return nb::ndarray<nb::numpy, u64>(self.words.data(), {std::size_t(self.words.size())});
  };
  nb::class_<PackedEdges>(m, "PackedEdges")
      .def_prop_ro("words", words)
      .def("unpack", unpack, "first"_a, "count"_a, "ids"_a.none());

  const auto order = [](PyThreads threads, const std::string& simd, PyBlock any_block, Array<const i32> positions,
                        std::optional<Array<const u32>> values, u32 at_least) {
    const Block block = block_of(any_block);
    return with_pool(threads, [&](ThreadPool& pool) {
      return order_edges(pool, loops_named(simd), block, positions.data(), values ? values->data() : nullptr, at_least);
    });
  };
  m.def("order_edges", order, "threads"_a, "simd"_a, "block"_a, "positions"_a, "values"_a.none(), "at_least"_a);
}

}  // namespace
}  // namespace trustkit

NB_MODULE(_native, m) {
  nanobind::set_leak_warnings(false);  // Python need not free every object before it exits.
  trustkit::bind_building(m);
  trustkit::bind_merging(m);
  trustkit::bind_counting(m);
  trustkit::bind_entries(m);
  trustkit::bind_edge_order(m);
  trustkit::bind_text(m);
  for (const auto& [name, bind] : trustkit::Bindings::all()) bind(m);
}
