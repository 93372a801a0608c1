// Every tuning constant of the CPU kernels, each beside its evidence. Where no measurement is named,
// the value comes from the reason given, and has not been swept.
#pragma once

#include "types.hpp"

namespace trustkit {

// The method. Transposing costs about as much as 29 probes an edge. The leading rows stay in the cache, and a probe
// of any other counts twice. Fitted to 26 uniform, skewed and social graphs of up to 48M edges, with AVX2: the choice
// is wrong by more than a tenth on one.
constexpr i64 kPivotFromProbes = 29, kHotEntries = 1 << 21, kMethodSamples = 2048;
// Where triangles are credited, it repays sooner while the graph fits the cache: by 1.1x to 2x on email-Enron and
// soc-sign-bitcoinotc, in which many edges close one. On communities:20, which does not fit, it loses 1.5x.
constexpr i64 kCreditingPivotFromProbes = 24, kFewProbes = 3, kClosingSamples = 128;
constexpr double kClosingShare = 0.15;

// Bundles against the other two methods. The costs are for an entry, relative, and fitted to 20 graphs: cliques,
// crawls, communities, points and meshes of about 16M edges, cnr-2000, and SNAP's social graphs. A neighbour that a
// row does not share with its parent is still shared with a sibling about one time in three.
constexpr double kBundleEntryCost = 7, kBundleMemberCost = 22, kBundleProbeCost = 1.1, kUnsharedWithSiblings = 0.65;
constexpr double kRankRowCost = 15, kTreeRowCost = 60, kMissCost = 10;
constexpr double kTraversalEntryCost = 3, kTraversalProbeCost = 1.6, kIndexedEntryCost = 28, kIndexedProbeCost = 0.6;
constexpr i64 kCachedEntries = 1 << 22, kBundleSamples = 256, kFewestBundleSamples = 32;
constexpr i64 kEntriesPerBundleSample = 1 << 14;  // a sample costs as much as counting 100 entries
constexpr i64 kTreeSamples = 128;  // with 32, chance sends email-Enron to bundles, which are slower on it

// A bundle's members are numbered in 16 bits, and their tallies take 6 MB at most. Ids are marked 8 KB at a time.
constexpr i64 kBundleMembers = 1 << 14, kBundleWaitingIds = 2048, kBundleHeldPairs = 1024;
// Nothing has been prefetched for the first bundle of a thread's turn, so turns are as long as balance allows.
constexpr i64 kBundleTurnsPerThread = 128, kFewestBundlesATurn = 4, kMostBundlesATurn = 32;
constexpr i64 kBundleListsAhead = 8, kSlotsAhead = 48, kShortPrefetch = 64, kLongestPrefetch = 1024;
constexpr i64 kSharedScanFrom = 32, kScanStep = 8;  // ids. Shorter lists seldom start alike
constexpr i64 kBundleCopyStep = 8;   // ids. Copying 32 blindly misses the cache, and costs a tenth on cliques
constexpr i64 kLongBundleRow = 128;  // ids, and at most 256. From here on a bundle looks for members that are alike
constexpr i64 kBundleWorkersPerEntry = 4;  // of a mean row, which keeps all threads' slots within twice the block

// Ranks that keep the input's order. That is done where this share of the sampled rows join ids within one part in
// so many of the range: meshes, points and crawls have over 90%, and shuffled graphs 6%. Small graphs fit the cache.
constexpr double kLocalShare = 0.7;
constexpr i64 kLocalParts = 32, kLocalSamples = 4096, kLocalFromIds = 1 << 16;

// The hubs' bit planes. The costs are relative: on rmat:20 they choose 12 planes, and with AVX-512 3, 5 and 34 were all
// slower. With AVX2, on 13 skewed, social and clique graphs, half or twice the planes gain a tenth at most, and an
// entry cost of up to 9 changes nothing.
constexpr double kPivotEntryCost = 50, kPivotProbeCost = 1.2, kPlaneEntryCost = 4.5, kPlaneRowCost = 60;
constexpr i64 kShortestCoreRow = 20;    // mean length under which rows cost more in planes than they save
constexpr i64 kEntriesPerCoreRow = 16;  // keeps a plane within 4 bytes an edge
// A plane of so many rows takes half of an L3 of 32 MB. On rmat:23 that makes the count 1.25x sooner than the whole
// core of 927,000 rows does. With AVX2, fetching the rows beyond the L2 ahead gains another 1.1x, and nothing is lost
// on rmat:20.
constexpr i64 kMostCoreRows = 1 << 18, kCachedBitRows = 1 << 13, kBitRowsAhead = 32;
constexpr i32 kMostPlanes = 256;
constexpr i64 kPlaneSamples = 1024;

// The pivot's panels. One pays for a pass over a counter per private id, so large graphs get large panels.
// Two for each thread leave room to balance. On those 13 graphs, sizes from 2M to 16M gain 6% at most.
constexpr i64 kSmallestPanel = 1 << 15, kUsualPanel = 1 << 22, kPanelsPerThread = 2, kPanelTaper = 16;
// Together, the threads' panels may hold one entry in so many. On rmat:23 that makes the count 1.15x sooner than panels
// of the usual size do, and larger ones gain no more. Ctrl-C waits for a panel's index, so that has a limit too.
constexpr i64 kEntriesPerPanelEntry = 4, kLongPanel = 1 << 25;
constexpr i64 kPanelStride = 16;     // one row in so many is looked at when panels are cut
constexpr i64 kProbesPerEntry = 64;  // indexing an entry against probing, as in the planes' costs
constexpr i64 kWordsPerStore = 16;   // a fill clears about this many words for the price of one id

// Rows that threads share. The traversal saves up its credits to them, in bins that each take one lock.
constexpr i64 kRowLocks = 1 << 15, kCreditsInBin = 64, kBinsPerThread = 4, kMostCreditBins = 64;
// It finds the hits of so many edges before it credits any, and asks the count first after so many rows without one.
constexpr i64 kMatchedEdges = 32, kBarrenRows = 4;

// What a thread keeps for each vertex, it keeps only for the first ids. They are ranks by degree, so those take nearly
// all the work. With few threads that is every vertex, and with any number it is 2 bytes an edge for 4 an id.
inline i64 private_ids(const Block& block, int threads) {
  const i64 most = block.entries() / (2 * threads) + (1 << 15);
  return most < block.rows ? most : block.rows;
}
constexpr i64 kPrivateSums = 1 << 17;  // a megabyte

// Lists compared in registers. A set's ids each take one, beside those of the loop.
constexpr i64 kShortList = 8;
constexpr int kLargestSetPortable = 6, kLargestSetAvx2 = 11, kLargestSetAvx512 = 14;

// How far ahead to prefetch. A miss takes about 100 ns, and a step of these loops 5 to 25. An offset is
// needed twice as early as the list that it leads to.
constexpr int kOffsetAhead = 32, kListAhead = 16, kSpanLookahead = 12, kTalliedSpansAhead = 3;
constexpr u64 kCachedBytes = 2 << 20;  // In a table of this size, prefetching slows the count of degrees by a tenth.
constexpr i64 kPairsAhead = 16, kPlaneRowsAhead = 4, kScanRowsAhead = 8, kRunsAhead = 4, kPrefetchedPairs = 128;
// Past so many vertices, fetching ranks further ahead sorts rmat:22 and rmat:23 about 8% sooner. Below, it costs 4%.
constexpr i64 kFarRanks = 1 << 21, kFarPairsAhead = 48;
// Where consecutive rows' neighbours are this near, as in a mesh, the hardware prefetches well enough.
constexpr i64 kNearIds = 16, kLocalitySamples = 8;

// Building the CSR. A run of pairs is 512 KB and a bucket about 256 KB, so that each is sorted in the
// L2. A digit's counters take 16 KB, half of the L1.
constexpr i64 kRunPairs = 1 << 16;
constexpr int kBucketPairBits = 15, kMostBucketBits = 13, kDigitBits = 11;
constexpr i64 kMovedIds = 1 << 18;      // a megabyte, which takes longer to copy than a thread does to wake
constexpr int kMostSortedVectors = 16;  // A larger network would leave the registers.
constexpr i64 kDegreeClasses = 4096;    // only the few vertices above these need a comparison sort

// Turning a block. A thread repays its start, and its counter for each vertex, from about so many entries.
constexpr i64 kTurnedEntries = 1 << 17;

// Merging payloads. Each thread looks at every row, for about a tenth of what merging it costs.
constexpr int kMostMergingThreads = 16;
constexpr i64 kMergedRows = 4096;

// Sorting a table of edges. A bucket and its two arrays of keys take about 450 KB.
constexpr int kTableBucketBits = 14, kEdgesAhead = 8;
constexpr i64 kEntriesPerTableCounter = 8;  // This keeps all the counters within a byte an edge.

// Work for one turn of a thread: enough to hide the atomic that hands it out, and little enough to
// balance, and to notice Ctrl-C.
constexpr i64 kEntryGrain = 1 << 14, kPlaneRowGrain = 2048, kLocateGrain = 1 << 13, kLongRowGrain = 256;

}  // namespace trustkit
