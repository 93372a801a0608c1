// A task as the pivot's kernels see it, with whatever indexes the host chose to build (index.cu).
//
// The first `hubs` ids are hubs, and the first `leading_rows` rows have bit rows. A triangle u->v, u->w,
// v->w with u a leading row and w a hub is found in those, so that of the leading rows only the *tails*,
// past the hubs, are left to intersect. Rows are sorted and w <= v <= u, so a leading row never reads
// any other kind.
#include "rows.cuh"

struct TailedRows : Rows {
  Global<const u64> tails;  // a packed span for each leading row

  __device__ Span span(i32 row, bool tail_only) const {
    return tail_only ? Span::unpack(tails[row]) : row_span(*this, row);
  }
};

// The scan's offsets in a quarter of the bytes, so that far more of them stay in the cache: the low 16 bits of each,
// and the whole offset of the first row in each group. A group with too many entries for that has -1 instead.
struct ShortOffsets {
  Global<const u16> low_bits;
  Global<const i64> group_starts;
  i32 are_built;
};

// The part of row u that is left to intersect.
struct RowWork {
  Span table, walk;

  __device__ u32 length() const { return table.length && walk.length ? larger(table.length, walk.length) : 0; }
};

// A word of a bit row. Sinks that credit the scan's entries must also learn where a hub stands in
// its row, so for them each word gives up its top bits to the number of hubs before it.
template <bool Ranked>
struct HubWord {
  static constexpr u32 kHubs = Ranked ? kHubsPerRankedWord : 32;

  __device__ static u32 index(u32 hub) { return hub / kHubs; }
  __device__ static u32 bit(u32 hub) { return 1u << hub % kHubs; }
  __device__ static u32 position(u32 word, u32 bit) { return (word >> kHubsPerRankedWord) + __popc(word & (bit - 1)); }
};

struct Task {
  TailedRows table, walk, scan;
  ShortOffsets short_offsets;
  Global<const u32> hub_words;  // the scan block's bit rows, and an empty one after them
  i32 words_per_row, hubs, leading_rows;
  i32 diagonal;       // 1 if scan[v] may hold v itself, else 0
  i32 table_is_walk;  // then a row's last id is no w, and its first is no v
  i32 split, splits;
  i32 turned_rows;  // turn.cu takes the edges to these; -1 in the task that it makes of them

  __device__ bool takes(i32 u) const { return splits == 1 || u32(u) % u32(splits) == split; }
  __device__ Global<const u32> bit_row(u32 v) const { return hub_words + u64(v) * u32(words_per_row); }

  __device__ Span scan_list(i32 v, bool tail_only) const {
    if (short_offsets.are_built && !tail_only) {
      const i64 start = short_offsets.group_starts[u32(v) / kOffsetGroup];
      const u32 begin = short_offsets.low_bits[v], end = (short_offsets.low_bits + 1)[v];
      if (start >= 0) return {start + ((begin - u32(start)) & 0xffff), (end - begin) & 0xffff};
    }
    return scan.span(v, tail_only);
  }

  // The edges of row u to lower rows than this are turned. With bit rows, only tails are.
  __device__ i32 turned_below(i32 u) const { return u < leading_rows || !leading_rows ? turned_rows : 0; }

  // What a hash table of row u must be probed with, for one entry of its walk. Sets `v`.
  __device__ Span list_to_probe(i32 u, i64 walk_entry, i32& v) const {
    if (turned_rows < 0) return Span::unpack(scan.tails[walk_entry]);
    v = walk.ids[walk_entry];
    return v < turned_below(u) ? Span{} : scan_list(v, u < leading_rows);
  }

  __device__ RowWork work(i32 u) const {
    const Span row = table.span(u, u < leading_rows);
    if (!table_is_walk) return {row, walk.span(u, u < leading_rows)};
    const u32 length = larger(row.length, 1u) - 1;
    return {{row.begin, length}, {row.begin + 1, length}};
  }
};

// CuPy passes arrays one by one. task_arguments in engines/gpu/index.py gives them in this order.
#define TASK_PARAMETERS                                                                                            \
  Global<const i64> table_offsets, Global<const i32> table_ids, Global<const u64> table_tails,                     \
      Global<const i64> walk_offsets, Global<const i32> walk_ids, Global<const u64> walk_tails,                    \
      Global<const i64> scan_offsets, Global<const i32> scan_ids, Global<const u64> scan_tails,                    \
      Global<const u16> low_offsets, Global<const i64> group_starts, i32 has_short_offsets,                        \
      Global<const u32> hub_words, i32 words_per_row, i32 hubs, i32 leading_rows, i32 diagonal, i32 table_is_walk, \
      i32 split, i32 splits, i32 turned_rows
#define TASK_ARGUMENTS                                                                                   \
  {{table_offsets, table_ids}, table_tails}, {{walk_offsets, walk_ids}, walk_tails},                     \
      {{scan_offsets, scan_ids}, scan_tails}, {low_offsets, group_starts, has_short_offsets}, hub_words, \
      words_per_row, hubs, leading_rows, diagonal, table_is_walk, split, splits, turned_rows
