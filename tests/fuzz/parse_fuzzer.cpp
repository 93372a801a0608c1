// Fuzzes the text parsers; tests/fuzz/run builds and runs it. Beyond memory safety, it checks that
// the fast readers give exactly what the general one gives.
#include <cstdlib>

#include "io/dictionary.hpp"
#include "io/parse.hpp"

using namespace trustkit;

namespace {

void require(bool condition) {
  if (!condition) std::abort();
}

bool same(const Parsed& a, const Parsed& b) {
  return a.narrow == b.narrow && a.wide == b.wide && a.text.bytes == b.text.bytes && a.text.offsets == b.text.offsets &&
         a.lines == b.lines && a.rows == b.rows && a.consumed == b.consumed && a.fault == b.fault;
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

  const Parsed fast = parse_edges(text, layout);
  layout.first_value = 1 << 20, layout.values = 1;  // a column that no row has turns the fast readers off
  require(same(fast, parse_edges(text, layout)));
  require(fast.consumed <= i64(text.size()) && (!fast.fault.empty() || fast.consumed == i64(text.size())));
  require(i64(fast.narrow.size() + fast.wide.size() + fast.text.offsets.size() - 1) == 2 * fast.rows);
  layout.first_value = 2, layout.values = 2, layout.drop_zeros = choices & 512;
  layout.kept = {3, 0}, layout.counts_empty_cells = choices & 1024;
  const Parsed kept = parse_edges(text, layout);
  require(kept.cells.offsets.size() == kept.narrow.size() + kept.wide.size() + kept.text.offsets.size());

  parse_rows(text, layout, false);
  const Parsed rows = parse_rows(text, layout, true);
  require(i64(rows.widths.size()) == rows.lines);
  std::vector<i32> numbers(rows.text.offsets.size() - 1);
  TextDictionary dictionary;
  const TextDictionary::Column column{rows.text.offsets.data(), rows.text.bytes.data()};
  dictionary.find(column, numbers.size(), numbers.data());
  dictionary.complete(column, numbers.size(), numbers.data());
  for (std::size_t k = 0; k < numbers.size(); ++k)
    for (std::size_t other = 0; other < k; ++other)
      if ((numbers[k] == numbers[other]) != (column[k] == column[other])) __builtin_trap();
  return 0;
}
