// How a timeline reaches a kernel. The arguments come from Timeline.arguments, in trustkit/engines/timeline.py.
#include "warp.cuh"
// This must come second, since it builds on the device's types.
#include "engines/timeline.cuh"

#define TIMELINE_PARAMETERS                                                             \
  Global<const i32> sources, Global<const i32> targets, Global<const i32> window_start, \
      Global<const i32> moment_start, Global<const i32> moment_end, Global<const i32> window_end, i32 events
#define TIMELINE_ARGUMENTS sources, targets, window_start, moment_start, moment_end, window_end, events

// A Block's offsets and ids.
#define LISTS_PARAMETERS(name) Global<const i64> name##_offsets, Global<const i32> name##_items
#define LISTS_ARGUMENTS(name) {name##_offsets, name##_items}

// These come from Pairs.arguments.
#define PAIRS_PARAMETERS LISTS_PARAMETERS(block), LISTS_PARAMETERS(pair), Global<const i32> list_of
#define PAIRS_ARGUMENTS LISTS_ARGUMENTS(block), LISTS_ARGUMENTS(pair), list_of
