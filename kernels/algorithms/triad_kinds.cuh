// The kind of a closed triad, for the CPU and the GPU alike. The numbers follow CLOSED in triads.py.
constexpr int kClosedKinds = 7;

// A code is 1 for an arc from the first of its two vertices to the second, 2 for the other way, and 3 for both.
__device__ constexpr int closed_kind(int uw, int uv, int vw) {
  const int mutual = (uw == 3) + (uv == 3) + (vw == 3);
  if (mutual == 0) return uv == vw && uw != uv;
  if (mutual > 1) return 3 + mutual;
  // The vertex opposite the mutual link sends two arcs in 120D, none in 120U, and one in 120C.
  const int sent = vw == 3 ? (uv == 1) + (uw == 1) : uw == 3 ? (uv == 2) + (vw == 1) : (uw == 2) + (vw == 2);
  return sent == 2 ? 2 : 3 + sent;
}
