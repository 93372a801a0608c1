// Looks up the ids of 32 scan lists, one from each lane, each in its own lane's table.
//
// The lists are read in aligned vectors of four ids, straight from the block, and the vectors are
// dealt evenly to the lanes. Ids of other rows at either end of a list are masked.
#include "joined.cuh"
#include "pair_table.cuh"

// The scan block's ids. The host keeps a block below 2^34 entries, so a vector's number has 32 bits.
struct ScanVectors {
  Global<const i32> ids;
  Global<const u32> narrow;  // the first vectors again, in 16 bits
  u32 narrow_vectors;
  i64 whole_entries;  // the few past these are in no whole vector

  __device__ Vector<i32, 4> load(u32 vector) const {
    if (vector >= narrow_vectors) return load_vector<4>(ids + 4 * u64(vector));
    const Vector<u32, 2> two = load_vector<2>(narrow + 2 * u64(vector));
    return {i32(two.at[0] & 0xffff), i32(two.at[0] >> 16), i32(two.at[1] & 0xffff), i32(two.at[1] >> 16)};
  }
};

#define VECTOR_PARAMETERS Global<const u32> narrow, u32 narrow_vectors, i64 whole_entries
#define VECTOR_ARGUMENTS scan_ids, narrow, narrow_vectors, whole_entries

// Where a list comes from: the row u, the first entry of its table, and the entry of its walk.
struct ListOrigin {
  i32 u;
  i64 table_begin, walk_entry;

  // The host keeps a block below 2^34 entries.
  __device__ Vector<u32, 4> pack() const {
    return {u32(u), u32(table_begin), u32(walk_entry), u32(table_begin >> 32) | u32(walk_entry >> 32) << 16};
  }
  __device__ static ListOrigin unpack(Vector<u32, 4> words) {
    return {i32(words.at[0]), i64(words.at[3] & 0xffff) << 32 | words.at[1],
            i64(words.at[3] >> 16) << 32 | words.at[2]};
  }
};

// A block's shared memory: its tables and, for sinks that want more than the total, the hits at each slot, in 16 bits,
// and at each list. A sink that takes each triangle keeps there a slot's place in its row, and a list's origin.
template <class Sink, int Buckets, int Threads>
struct ProbeMemory {
  static constexpr int kListWords = Sink::kTotalOnly ? 0 : Sink::kTakesTriangles ? 4 : 1;
  static constexpr int kWarpWords = JoinedLists::kSharedWords + kListWords * kLanes;
  static constexpr int kTableWords = (Sink::kTotalOnly ? 2 : 3) * Buckets;
  static constexpr int kWords = kTableWords + Threads / kLanes * kWarpWords;

  SharedSlice<u32> slots, slot_hits, joining, list_hits;

  __device__ explicit ProbeMemory(SharedSlice<u32> shared)
      : slots(shared),
        slot_hits(shared + 2 * Buckets),
        joining(shared + (kTableWords + threadIdx.x / kLanes * kWarpWords)),
        list_hits(joining + JoinedLists::kSharedWords) {}

  // Some threads empty `count` buckets together.
  template <int Count, int Size>
  __device__ void clear(u32 first, u32 rank) const {
    for (u32 at = 0; at < 2 * Count; at += 4 * Size)
      if (2 * Count % (4 * Size) == 0 || at + 4 * rank < 2 * Count)
        store_vector(slots + (2 * first + 4 * rank) + at,
                     Vector<u32, 4>{kEmptySlot, kEmptySlot, kEmptySlot, kEmptySlot});
    if constexpr (!Sink::kTotalOnly)
      for (u32 at = 0; at < Count; at += 4 * Size)
        if (Count % (4 * Size) == 0 || at + 4 * rank < Count)
          store_vector(slot_hits + (first + 4 * rank) + at, Vector<u32, 4>{});
  }

  // Inserts the id at this place of its row, and returns its slot.
  __device__ u32 insert(PairTable table, i32 id, u32 place) const {
    const u32 slot = table.insert(id);
    if constexpr (Sink::kTakesTriangles) atomicOr(&slot_hits[slot / 2], place << 16 * (slot % 2));
    return slot;
  }

  __device__ void count_hit(u32 bucket, bool second) const {
    if constexpr (!Sink::kTotalOnly && !Sink::kTakesTriangles) atomicAdd(&slot_hits[bucket], second ? 0x10000u : 1u);
  }
  __device__ u32 hits_at(u32 slot) const { return slot_hits[slot / 2] >> 16 * (slot % 2) & 0xffff; }
};

// The whole warp calls it. Returns the hits in this lane's list, or for a sink that wants only the
// total, some share of all the hits.
template <class Memory, class Sink>
__device__ inline u32 probe_lists(const ScanVectors& scan, Global<const i32> walk_ids, Span list, ListOrigin origin,
                                  PairTable table, const Memory& memory, Sink& sink) {
  const auto take = [&](ListOrigin from, i32 w, u32 slot, i64 entry) {
    if constexpr (Sink::kTakesTriangles)
      sink.take(
          {from.u, walk_ids[from.walk_entry], w, from.table_begin + memory.hits_at(slot), from.walk_entry, entry});
  };
  u32 found = 0;
#pragma unroll 1
  for (; list.begin + list.length > scan.whole_entries && list.length; --list.length) {
    const i64 entry = list.begin + list.length - 1;
    if (const int slot = table.find(scan.ids[entry]); slot >= 0)
      ++found, memory.count_hit(slot / 2, slot % 2), sink.credit_scan(entry),
          take(origin, scan.ids[entry], slot, entry);
  }
  const u32 skipped = u32(list.begin) % 4;
  const JoinedLists joined(memory.joining, list.length ? (skipped + list.length + 3) / 4 : 0);
  if constexpr (!Sink::kTotalOnly) {
    __syncwarp();  // the previous lists' hits have been read
    if constexpr (!Sink::kTakesTriangles) memory.list_hits[lane()] = 0;
    else if (joined.items) store_vector(memory.list_hits + 4 * joined.number, origin.pack());
  }
  const u32 first_id = 4 * joined.start + skipped;
  const Vector<u32, 4> own{u32(u64(list.begin) / 4) - joined.start, first_id, first_id + list.length, table.region};
  joined.for_each(own, [&](u32 item, u32 number, Vector<u32, 4> note) {
    const i32 from = note.at[1] - 4 * item, to = note.at[2] - 4 * item;
    if (to > 0) {
      const u32 vector = note.at[0] + item;
      const PairTable owners{table.slots, note.at[3], table.bits};
      const Vector<i32, 4> id = scan.load(vector);
      const auto is_listed = [&](int j) { return (j == 3 || j >= from) & (j == 0 || j < to); };
      Bucket pair[4];
      for (int j = 0; j < 4; ++j) tally::lookup(is_listed(j)), pair[j] = owners.read(owners.home(id.at[j]));
      u32 hits = 0;  // a byte for each id, where the sink needs to know which
      for (int j = 0; j < 4; ++j) {
        if (!((pair[j].at[0] == id.at[j] | pair[j].at[1] == id.at[j]) & is_listed(j))) continue;
        hits += Sink::kCreditsScan ? 1u << 8 * j : 1;
        memory.count_hit(owners.home(id.at[j]), pair[j].at[1] == id.at[j]);
      }
      if ((pair[0].at[1] | pair[1].at[1] | pair[2].at[1] | pair[3].at[1]) & kPassedOn) {
#pragma unroll
        for (int j = 0; j < 4; ++j) {
          if (!(pair[j].at[1] & kPassedOn) || pair[j].at[0] == id.at[j] || !is_listed(j)) continue;
          if (const int slot = owners.find(id.at[j]); slot >= 0)
            hits += Sink::kCreditsScan ? 1u << 8 * j : 1, memory.count_hit(slot / 2, slot % 2);
        }
      }
      if constexpr (Sink::kTotalOnly) {
        found += hits;
      } else if constexpr (Sink::kTakesTriangles) {
        const ListOrigin source =
            ListOrigin::unpack(hits ? load_vector<4>(memory.list_hits + 4 * number) : Vector<u32, 4>{});
#pragma unroll 1
        for (; hits; hits &= hits - 1) {
          const int j = (__ffs(hits) - 1) / 8;
          const i32 w = j < 2 ? (j == 0 ? id.at[0] : id.at[1]) : (j == 2 ? id.at[2] : id.at[3]);
          take(source, w, owners.find(w), 4 * i64(vector) + j);
        }
      } else if (hits) {
        atomicAdd(&memory.list_hits[number], Sink::kCreditsScan ? hits * 0x01010101u >> 24 : hits);
        sink.credit_scan_vector(vector, hits);
      }
    }
    tally::step();
  });
  if constexpr (!Sink::kTotalOnly && !Sink::kTakesTriangles) {
    __syncwarp();  // every hit is counted
    if (joined.items) found += memory.list_hits[joined.number];
  }
  return found;
}
