// The module trustkit._native, and its graph kernels. src/trustkit/_native.pyi documents the calls.
#include "bindings.hpp"

namespace trustkit {
namespace {

// No conversion: a converted copy would die before the kernel ran.
template <class T>
Array<T> exact(nb::handle array) {
  return nb::cast<Array<T>>(array, false);
}

Block block_of(nb::handle block) {
  const auto offsets = exact<const i64>(block.attr("offsets"));
  return {offsets.data(), exact<const i32>(block.attr("ids")).data(), i64(offsets.size()) - 1};
}

Task task_of(nb::handle task) {
  const auto number = [&](const char* name) { return nb::cast<i32>(task.attr(name)); };
  const Task result{block_of(task.attr("table")),
                    block_of(task.attr("walk")),
                    block_of(task.attr("scan")),
                    number("lead"),
                    number("split"),
                    number("splits")};
  if (result.table.rows != result.walk.rows || result.table.rows != result.scan.rows)
    throw std::invalid_argument("the blocks of a task must have the same number of rows");
  return result;
}

Pairs pairs_of(nb::handle slab) {
  const auto array = exact<i32>(slab);
  return {array.data(), i64(array.size() / 2)};
}

std::vector<Pairs> all_pairs(const nb::list& slabs) {
  std::vector<Pairs> pairs;
  for (const nb::handle slab : slabs) pairs.push_back(pairs_of(slab));
  return pairs;
}

void bind_preparation(nb::module_& m) {
  m.def("zeroed_bytes", [](i64 size) { return to_numpy(Buffer<u8>(size)); });
  m.def("add_weights", [](nb::handle crew, nb::list slabs, nb::handle weights) {
    const auto pairs = all_pairs(slabs);
    const auto table = exact<u32>(weights);
    return with_team(crew, [&](Team& team) { return add_weights(team, pairs, table.data(), table.size()); });
  });
  m.def("rank_by_weight", [](nb::handle crew, nb::handle weights) {
    const auto table = exact<u32>(weights);
    Ranking ranking = with_team(crew, [&](Team& team) { return rank_by_weight(team, table.data(), table.size()); });
    return nb::make_tuple(to_numpy(std::move(ranking.order)), ranking.connected);
  });
  const auto build = [](nb::handle crew, nb::list slabs, i64 rows, nb::handle rank) {
    const auto pairs = all_pairs(slabs);
    const i32* ranks = rank.is_none() ? nullptr : exact<const i32>(rank).data();
    Csr csr = with_team(crew, [&](Team& team) { return build_csr(team, pairs, ranks, rows); });
    slabs.clear();
    return nb::make_tuple(to_numpy(std::move(csr.offsets)), to_numpy(std::move(csr.ids)));
  };
  m.def("build_csr", build, nb::arg("crew"), nb::arg("slabs"), nb::arg("rows"), nb::arg("rank").none());
  const auto group = [](nb::handle slab, u32 n, nb::handle rank) {
    const Pairs pairs = pairs_of(slab);
    const i32* ranks = rank.is_none() ? nullptr : exact<const i32>(rank).data();
    std::vector<i32> grouped(2 * pairs.count);
    auto sizes = without_gil([&] { return group_by_block(pairs, ranks, n, grouped.data()); });
    return nb::make_tuple(to_numpy(std::move(grouped)), to_numpy(std::move(sizes)));
  };
  m.def("group_by_block", group, nb::arg("slab"), nb::arg("n"), nb::arg("rank").none());
  m.def("generate", [](bool skewed, int scale, u64 seed, i64 first, nb::handle out) {
    const Pairs pairs = pairs_of(out);
    without_gil([&] { (skewed ? generate_rmat : generate_uniform)(scale, seed, first, pairs); });
  });
}

template <class Key>
void bind_listing(nb::module_& m) {
  const auto list = [](nb::handle crew, const std::string& path, nb::handle any_block, Array<const Key> keys, i64 first,
                       i64 last) {
    const Block block = block_of(any_block);
    return to_numpy(with_team(
        crew, [&](Team& team) { return list_triangles(team, loops_named(path), block, keys.data(), first, last); }));
  };
  m.def("list_triangles", list, nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert(), nb::arg(), nb::arg());
}

void bind_counting(nb::module_& m) {
  m.def("simd_paths", [] {
    std::vector<std::string> names;
    for (const Loops* loops : supported_loops()) names.push_back(loops->name);
    return names;
  });
  m.def("pivot_pays", [](nb::handle task) { return pivot_pays(task_of(task)); });
  m.def("count", [](nb::handle crew, const std::string& path, nb::handle any_task, bool pivot) {
    const Task task = task_of(any_task);
    const auto count = pivot ? count_by_pivot : count_by_traversal;
    return with_team(crew, [&](Team& team) { return count(team, loops_named(path), task); });
  });
  m.def("add_support", [](nb::handle crew, const std::string& path, nb::handle any_task, bool pivot,
                          nb::handle table_hits, nb::handle walk_hits, nb::handle scan_hits) {
    const Task task = task_of(any_task);
    const auto data = [](nb::handle hits) { return reinterpret_cast<u32*>(exact<i32>(hits).data()); };
    const Hits hits{data(table_hits), data(walk_hits), data(scan_hits)};
    const auto add = pivot ? support_by_pivot : support_by_traversal;
    with_team(crew, [&](Team& team) { add(team, loops_named(path), task, hits); });
  });
  m.def("add_corners", [](nb::handle crew, const std::string& path, nb::handle any_task, nb::handle counts) {
    const Task task = task_of(any_task);
    i64* at = exact<i64>(counts).data();
    const Corners corners{at, at + task.table.rows, at + 2 * task.table.rows};
    with_team(crew, [&](Team& team) { corners_by_pivot(team, loops_named(path), task, corners); });
  });
  bind_listing<i32>(m);
  bind_listing<i64>(m);
  m.def("count_present", [](nb::handle crew, nb::handle any_block, Array<const i32> rows, Array<const i32> ids) {
    const Block block = block_of(any_block);
    return with_team(crew, [&](Team& team) { return count_present(team, block, rows.data(), ids.data(), ids.size()); });
  });
  m.def("peel_trusses", [](nb::handle crew, nb::handle any_block, nb::handle support) {
    const Block block = block_of(any_block);
    i32* values = exact<i32>(support).data();
    with_team(crew, [&](Team& team) { peel_trusses(team, block, values); });
  });
}

}  // namespace
}  // namespace trustkit

NB_MODULE(_native, m) {
  trustkit::bind_preparation(m);
  trustkit::bind_counting(m);
  trustkit::bind_text(m);
}
