// Python's view of the parsers, the WebGraph decoder and the id dictionaries.
#include "dictionary.hpp"
#include "engines/cpu/bindings.hpp"
#include "keys.hpp"
#include "numbers.hpp"
#include "webgraph.hpp"

namespace trustkit {
namespace {

using Bytes = nb::ndarray<const u8, nb::c_contig, nb::device::cpu>;

Layout layout_of(nb::handle python) {
  Layout layout;
  const auto copy = [&](const char* name, auto& field) {
    field = nb::cast<std::decay_t<decltype(field)>>(python.attr(name));
  };
  layout.delimiter = nb::cast<std::string>(python.attr("delimiter"))[0];
  copy("comment_marks", layout.comment_marks);
  copy("row_width", layout.row_width);
  copy("starts_with_digit", layout.starts_with_digit);
  copy("quotes", layout.quotes);
  copy("tags", layout.tags);
  copy("source", layout.source);
  copy("target", layout.target);
  copy("first_value", layout.first_value);
  copy("values", layout.values);
  copy("drop_zeros", layout.drop_zeros);
  copy("fewest_fields", layout.fewest_fields);
  copy("most_fields", layout.most_fields);
  copy("counts_empty_cells", layout.counts_empty_cells);
  copy("kept", layout.kept);
  copy("as_numbers", layout.as_numbers);
  for (nb::handle each : python.attr("bounds")) {
    const auto [column, kind, lowest, highest, first, last] =
        nb::cast<std::tuple<int, char, double, double, std::string, std::string>>(each);
    if (kind == 'd' && (first.size() != 10 || last.size() != 10))
      throw std::invalid_argument("a date has ten characters");
    layout.bounds.push_back({column, kind, lowest, highest, first, last});
  }
  copy("keeps_incomplete_rows", layout.keeps_incomplete_rows);
  copy("indices", layout.indices);
  copy("lowest", layout.lowest);
  copy("highest", layout.highest);
  copy("header", layout.header);
  copy("header_is_a_guess", layout.header_is_a_guess);
  const char* forced = std::getenv("TRUSTKIT_SIMD");
  layout.avx2 = supported_loops().size() > 1 && !(forced && std::string_view(forced) == kPortableLoops.name);
  return layout;
}

auto strings_to_python(Strings&& strings) {
  return std::tuple(to_numpy(std::move(strings.offsets)), to_numpy(std::move(strings.bytes)));
}

template <class Parse>
nb::tuple run_parser(const Bytes& bytes, nb::handle any_layout, Parse parse) {
  const Layout layout = layout_of(any_layout);
  const std::string_view text(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  Parsed parsed = without_gil([&] { return parse(text, layout); });
  const nb::object ids = parsed.text.offsets.size() > 1 ? nb::cast(strings_to_python(std::move(parsed.text)))
                         : parsed.narrow.empty()        ? nb::cast(to_numpy(std::move(parsed.wide)))
                                                        : nb::cast(to_numpy(std::move(parsed.narrow)));
  nb::list cells;
  for (Strings& column : parsed.cells) cells.append(strings_to_python(std::move(column)));
  return nb::make_tuple(ids, to_numpy(std::move(parsed.widths)), parsed.lines, parsed.rows, parsed.zeros,
                        parsed.consumed, parsed.fault, nb::bytes(parsed.detail.data(), parsed.detail.size()), cells,
                        to_numpy(std::move(parsed.cell_lines)), to_numpy(std::move(parsed.absent)), parsed.blanks,
                        parsed.marked, parsed.sieved, to_numpy(std::move(parsed.numbers)),
                        to_numpy(std::move(parsed.kinds)));
}

auto read_column(Array<const i64> offsets, Array<const u8> bytes, char decimal_mark) {
  std::vector<double> values(offsets.size() - 1);
  std::vector<u8> kinds(values.size());
  without_gil([&] {
    const auto* text = reinterpret_cast<const char*>(bytes.data());
    const i64* starts = offsets.data();
    const auto cell = [&](i64 k) { return std::string_view(text + starts[k], starts[k + 1] - starts[k]); };
    read_numbers(values.size(), cell, decimal_mark, text + bytes.size(), values.data(), kinds.data());
  });
  return std::tuple(to_numpy(std::move(values)), to_numpy(std::move(kinds)));
}

template <auto kKey>
auto keys_of_cells(Array<const i64> offsets, Array<const u8> bytes) {
  std::vector<decltype(kKey({}))> keys(offsets.size() - 1);
  const auto* text = reinterpret_cast<const char*>(bytes.data());
  const i64* starts = offsets.data();
  without_gil([&] {
    for (std::size_t k = 0; k < keys.size(); ++k)
      keys[k] = kKey(std::string_view(text + starts[k], starts[k + 1] - starts[k]));
  });
  return to_numpy(std::move(keys));
}

template <class Id>
auto number_integers(const IntegerDictionary& self, Array<const Id> ids) {
  Buffer<i32> numbers(ids.size());
  without_gil([&] { self.number(ids.data(), ids.size(), numbers.data()); });
  return to_numpy(std::move(numbers));
}

using Offsets = std::optional<Array<const i64>>;

TextDictionary::Column column_of(const Offsets& offsets, const Array<const u8>& bytes) {
  return {offsets ? offsets->data() : nullptr, bytes.data()};
}

}  // namespace

void bind_text(nb::module_& m) {
  m.def(
      "parse_edges", [](Bytes bytes, PyLayout layout) { return run_parser(bytes, layout, parse_edges); }, "text"_a,
      "layout"_a, nb::sig("def parse_edges(text: memoryview, layout: trustkit.io.layout.Layout) -> tuple"));
  const auto rows = [](Bytes bytes, PyLayout any_layout, bool as_text) {
    return run_parser(bytes, any_layout,
                      [&](auto text, const Layout& layout) { return parse_rows(text, layout, as_text); });
  };
  m.def("parse_rows", rows, "text"_a, "layout"_a, "as_text"_a,
        nb::sig("def parse_rows(text: memoryview, layout: trustkit.io.layout.Layout, as_text: bool) -> tuple"));

  m.def("read_numbers", read_column, "offsets"_a, "bytes"_a, "decimal_mark"_a);

  m.def("hash_strings", keys_of_cells<hash_of>, "offsets"_a, "bytes"_a);
  m.def("loose_hashes", keys_of_cells<loose_hash_of>, "offsets"_a, "bytes"_a);
  m.def("cell_keys", keys_of_cells<key_of>, "offsets"_a, "bytes"_a);
  const auto sample = [](Bytes bytes, PyLayout any_layout, i64 gap) {
    const Layout layout = layout_of(any_layout);
    const std::string_view text(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    return to_numpy(without_gil([&] { return sample_keys(text, layout, gap); }));
  };
  m.def("sample_keys", sample, "text"_a, "layout"_a, "gap"_a,
        nb::sig(
            "def sample_keys(text: memoryview, layout: trustkit.io.layout.Layout, gap: int) -> NDArray[numpy.int64]"));

  const auto start_decoder = [](WebGraphDecoder* self, i64 nodes, i64 arcs, int window, int shortest_interval,
                                int zeta_k, std::string codes) {
    if (codes.size() != 5) throw std::invalid_argument("five codes are needed");
    new (self) WebGraphDecoder(
        {nodes, arcs, window, shortest_interval, zeta_k, codes[0], codes[1], codes[2], codes[3], codes[4]});
  };
  nb::class_<WebGraphDecoder>(m, "WebGraphDecoder")
      .def("__init__", start_decoder, "nodes"_a, "arcs"_a, "window"_a, "shortest_interval"_a, "zeta_k"_a, "codes"_a)
      .def_prop_ro("node", &WebGraphDecoder::node)
      .def_prop_ro("is_finished", &WebGraphDecoder::is_finished)
      .def(
          "feed",
          [](WebGraphDecoder& self, nb::bytes data) { self.feed(static_cast<const u8*>(data.data()), data.size()); },
          "data"_a)
      .def(
          "pairs",
          [](WebGraphDecoder& self, i64 most) { return to_numpy(without_gil([&] { return self.pairs(most); })); },
          "most"_a);

  const auto find = [](const TextDictionary& self, Offsets offsets, Array<const u8> bytes) {
    Recycled<i32> numbers(offsets ? offsets->size() - 1 : bytes.size() / 8);
    without_gil([&] { self.find(column_of(offsets, bytes), numbers.size(), numbers.data()); });
    return to_numpy(std::move(numbers));
  };
  const auto complete = [](TextDictionary& self, Offsets offsets, Array<const u8> bytes, Array<i32> numbers) {
    without_gil([&] { self.complete(column_of(offsets, bytes), numbers.size(), numbers.data()); });
  };
  nb::class_<TextDictionary>(m, "TextDictionary")
      .def(nb::init<>())
      .def("__len__", &TextDictionary::size)
      .def("text_bytes", &TextDictionary::text_bytes)
      .def("bytes_to_add", &TextDictionary::bytes_to_add, "count"_a, "bytes"_a)
      .def("take_strings", [](TextDictionary& self) { return strings_to_python(self.take_strings()); })
      .def("find", find, "offsets"_a.none(), "bytes"_a)
      .def("complete", complete, "offsets"_a.none(), "bytes"_a, exact("numbers"));

  const auto construct = [](IntegerDictionary* self, Array<const i64> ids) {
    without_gil([&] { new (self) IntegerDictionary(ids.data(), ids.size()); });
  };
  nb::class_<IntegerDictionary>(m, "IntegerDictionary")
      .def("__init__", construct, nb::arg("ids").noconvert(), nb::keep_alive<1, 2>())
      .def("number", number_integers<i32>, nb::arg("ids").noconvert())
      .def("number", number_integers<i64>, nb::arg("ids").noconvert());
}

}  // namespace trustkit
