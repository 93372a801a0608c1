// trustkit's own method. It finds each triangle u->v, u->w, v->w in the cheapest way for its row u:
//
//   hubs.cuh         w is a hub, and u is a leading row: bit rows
//   short_rows.cuh   the rest of the row is short: a thread looks up each wedge, or merges two lists
//   hashed_rows.cuh  otherwise: a hash table for a group of lanes, a warp or a block
//   turn.cu          v is among the first rows, and lists are long: the same tables, but of v's list
//
// Rows must be sorted. engines/gpu/pivot.py launches the kernels in that order.
#include "hashed_rows.cuh"
#include "hubs.cuh"
#include "short_rows.cuh"
