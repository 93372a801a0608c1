// Every tuning constant of the CPU kernels, each beside its evidence. Where no measurement is named,
// the value comes from the reason given, and has not been swept.
#pragma once

#include "types.hpp"

namespace trustkit {

// The method. Transposing costs about as much as 24 probes an edge. That never repays on grid3d
// (3 probes an edge) or random (10), and does on every social graph tried (30 to 300).
constexpr i64 kPivotFromProbes = 24, kMethodSamples = 2048;

// The hubs' bit planes. The costs are relative: on rmat:20 they choose 12 planes, and 3, 5 and 34 were all slower.
constexpr double kPivotEntryCost = 50, kPivotProbeCost = 1.2, kPlaneEntryCost = 4.5, kPlaneRowCost = 60;
constexpr i64 kShortestCoreRow = 20;    // mean length under which rows cost more in planes than they save
constexpr i64 kEntriesPerCoreRow = 16;  // keeps a plane within 4 bytes an edge
constexpr i32 kMostPlanes = 256;
constexpr i64 kPlaneSamples = 1024;

// The pivot's panels. One pays for a pass over a counter per vertex, so large graphs get large panels.
// Two for each thread leave room to balance.
constexpr i64 kSmallestPanel = 1 << 15, kUsualPanel = 1 << 22, kPanelsPerThread = 2;
constexpr i64 kPanelStride = 16;        // one row in so many is looked at when panels are cut
constexpr i64 kProbesPerEntry = 64;     // indexing an entry against probing, as in the planes' costs
constexpr i64 kWordsPerStore = 16;      // a fill clears about this many words for the price of one id
constexpr i64 kSupportRowLocks = 1024;  // one lock a row is far cheaper than one atomic an entry

// Sums at vertices. Ids are ranks by degree, so nearly all additions fall on the first, for which each thread has its
// own megabyte.
constexpr i64 kPrivateSums = 1 << 17;

// Lists compared in registers. A set's ids each take one, beside those of the loop.
constexpr i64 kShortList = 8;
constexpr int kLargestSetPortable = 6, kLargestSetAvx2 = 11, kLargestSetAvx512 = 14;

// How far ahead to prefetch. A miss takes about 100 ns, and a step of these loops 5 to 25. An offset is
// needed twice as early as the list that it leads to.
constexpr int kOffsetAhead = 32, kListAhead = 16, kSpanLookahead = 12, kTalliedSpansAhead = 3;
constexpr i64 kPairsAhead = 16, kPlaneRowsAhead = 4, kScanRowsAhead = 8;
// Where consecutive rows' neighbours are this near, as in a mesh, the hardware prefetches well enough.
constexpr i64 kNearIds = 16, kLocalitySamples = 8;

// Building the CSR. A run of pairs is 512 KB and a bucket about 256 KB, so that each is sorted in the
// L2. A digit's counters take 16 KB, half of the L1.
constexpr i64 kRunPairs = 1 << 16;
constexpr int kBucketPairBits = 15, kMostBucketBits = 13, kDigitBits = 11;
constexpr i64 kShortRow = 4, kFewKeys = 512;  // under these, sorting each row beats the radix passes
constexpr i64 kDegreeClasses = 4096;          // only the few vertices above these need a comparison sort

// Sorting a table of edges. A bucket and its spare take about 400 KB.
constexpr int kTableBucketBits = 14;

// Truss. A binary search costs about as much as so many steps of a scan, and a list is compacted when
// one link in so many is dead.
constexpr i64 kSearchCost = 12, kLinksPerDeadLink = 6;

// Work for one turn of a thread: enough to hide the atomic that hands it out, and little enough to
// balance, and to notice Ctrl-C.
constexpr i64 kEntryGrain = 1 << 14, kPlaneRowGrain = 2048, kListingGrain = 512, kPeelGrain = 128,
              kLocateGrain = 1 << 13, kLongRowGrain = 256;

}  // namespace trustkit
