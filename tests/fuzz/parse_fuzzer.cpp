// Fuzzes the text parsers; tests/fuzz/run builds and runs it. Beyond memory safety, it checks that
// the fast readers give exactly what the general one gives.
#include <cstdlib>

#include "io/dictionary.hpp"
#include "io/numbers.hpp"
#include "io/parse.hpp"

using namespace trustkit;

namespace {

void require(bool condition) {
  if (!condition) std::abort();
}

bool same_strings(const Strings& a, const Strings& b) { return a.bytes == b.bytes && a.offsets == b.offsets; }

bool same(const Parsed& a, const Parsed& b) {
  return a.narrow == b.narrow && a.wide == b.wide && same_strings(a.text, b.text) && a.lines == b.lines &&
         a.rows == b.rows && a.consumed == b.consumed && a.fault == b.fault && a.absent == b.absent &&
         a.cell_lines == b.cell_lines && std::equal(a.cells.begin(), a.cells.end(), b.cells.begin(), same_strings);
}

// The short way to a number must agree with the general one, and that with the C library where both apply.
void check_number(std::string_view text, char decimal_mark) {
  const std::string padded = std::string(text) + "12.45678";
  const Number fast = read_number({padded.data(), text.size()}, decimal_mark, padded.data() + padded.size());
  const Number general = read_any_number(text, decimal_mark);
  require(fast.kind == general.kind && (fast.value == general.value || fast.kind & (kMissing | kNoNumber)));
  if (decimal_mark != '.' || text.empty() || text.find_first_not_of("0123456789+-.e") != text.npos) return;
  const std::string copy(text);
  char* stop;
  const double expected = std::strtod(copy.c_str(), &stop);
  require(*stop || fast.value == expected);
}

// A column that is read as numbers at once must give what its cells give.
void check_column(std::string_view text, Layout layout, int column) {
  layout.kept = {column}, layout.bounds = {};
  const Parsed cells = parse_edges(text, layout);
  layout.as_numbers = true;
  Parsed direct = parse_edges(text, layout);
  const Strings& strings = cells.cells[0];
  require(direct.numbers.size() + 1 == strings.offsets.size());
  const TextDictionary::Column texts{strings.offsets.data(), strings.bytes.data()};
  for (std::size_t k = 0; k < direct.numbers.size(); ++k) {
    const Number number = read_any_number(texts[k], '.');
    require(direct.kinds[k] == number.kind &&
            (direct.numbers[k] == number.value || number.kind & (kMissing | kNoNumber)));
  }
  direct.cell_lines = cells.cell_lines;
  require(same(direct, cells));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const u8* data, std::size_t size) {
  if (size < 2) return 0;
  const unsigned choices = data[0] | data[1] << 8;
  const std::vector<char> exact_copy(data + 2, data + size);  // so that a read on either side is caught
  const std::string_view text(exact_copy.data(), exact_copy.size());

  Layout layout;
  layout.delimiter = "\0,\t;"[choices & 3];
  layout.quotes = choices & 4;
  layout.avx2 = choices & 8 && __builtin_cpu_supports("avx2");
  if (choices & 16) layout.indices = true, layout.lowest = 1, layout.highest = 5000000;
  if (choices & 32) layout.fewest_fields = layout.most_fields = 2 + (choices >> 6 & 1);
  if (choices & 128) layout.header = {"a", "b"}, layout.header_is_a_guess = true;
  if (choices & 256) layout.tags = "ae", layout.source = 2;
  if (choices & 2048) layout.kept = {2}, layout.bounds = {{2, "ndt"[size % 3], 1, 500, "2020-01-01", "2020-06-30"}};
  if (choices & 4096) layout.row_width = 2, layout.starts_with_digit = size % 2;
  layout.keeps_incomplete_rows = choices & 8192;

  check_column(text, layout, 2 + (choices >> 15));
  const Parsed fast = parse_edges(text, layout);
  layout.first_value = 1 << 20, layout.values = 1;  // a column that no row has turns the fast readers off
  require(same(fast, parse_edges(text, layout)));
  sample_keys(text, layout, size % 7);
  require(fast.consumed <= i64(text.size()) && (!fast.fault.empty() || fast.consumed == i64(text.size())));
  require(i64(fast.narrow.size() + fast.wide.size() + fast.text.offsets.size() - 1) == 2 * (fast.rows - fast.sieved));
  layout.first_value = 2, layout.values = 2, layout.drop_zeros = choices & 512;
  layout.kept = {3, kAttributes}, layout.counts_empty_cells = choices & 1024;
  const Parsed kept = parse_edges(text, layout);
  for (const Strings& column : kept.cells)
    require(2 * column.offsets.size() == kept.narrow.size() + kept.wide.size() + kept.text.offsets.size() + 1);

  parse_rows(text, layout, false);
  const Parsed rows = parse_rows(text, layout, true);
  require(i64(rows.widths.size()) == rows.lines);
  std::vector<i32> numbers(rows.text.offsets.size() - 1);
  TextDictionary dictionary;
  const TextDictionary::Column column{rows.text.offsets.data(), rows.text.bytes.data()};
  for (std::size_t k = 0; k < numbers.size(); ++k) check_number(column[k], ".,"[choices >> 14 & 1]);
  dictionary.find(column, numbers.size(), numbers.data());
  dictionary.complete(column, numbers.size(), numbers.data());
  for (std::size_t k = 0; k < numbers.size(); ++k)
    for (std::size_t other = 0; other < k; ++other)
      if ((numbers[k] == numbers[other]) != (column[k] == column[other])) __builtin_trap();
  return 0;
}
