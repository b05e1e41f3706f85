// The graph that a node lies in, and the renumbered copy that a warp makes of a small one.

constexpr int kMaxCompact = 160;  // vertices; more would leave too few warps on a multiprocessor
constexpr int kCompactPieces = (kMaxCompact + kPieceBits - 1) / kPieceBits;

struct Subgraph {
  const Piece* rows;  // by vertex: the others that are not adjacent to it
  int pieces;         // in a row

  // Lanes past the row's end repeat its last piece, which does no harm in an intersection.
  __device__ const Piece* own_pieces() const { return rows + least(lane(), pieces - 1); }
  __device__ unsigned block(unsigned vertex, int index) const {
    return reinterpret_cast<const unsigned*>(rows)[vertex * (pieces * kPieceBits / 32) + index];
  }
  __device__ Bitset neighbours(Bitset among, int vertex) const {
    return among - Bitset{own_pieces()[vertex * pieces]} - Bitset::of(vertex);
  }
};

// Bit j of lane i becomes bit i of lane j.
__device__ inline unsigned transposed(unsigned bits) {
  unsigned low = 0xffff;
#pragma unroll
  for (int span = 16; span; span /= 2, low ^= low << span) {
    const unsigned other = __shfl_xor_sync(kAllLanes, bits, span);
    bits = lane() & span ? (bits & ~low) | (other >> span & low) : (bits & low) | (other << span & ~low);
  }
  return bits;
}

// Lists the members in `ids`, and cuts out their rows. The graph is symmetric, so 32 old rows,
// transposed, give one block of each new row.
__device__ inline Subgraph compact(const Subgraph& whole, Bitset members, int size, unsigned short* ids, Piece* rows) {
  const unsigned earlier = (1u << lane()) - 1;
  for (int index = 0, count = 0; count < size; ++index) {
    const unsigned block = members.block(index);
    if (block >> lane() & 1) ids[count + size_of(block & earlier)] = 32 * index + lane();
    count += size_of(block);
  }
  __syncwarp();
  unsigned* blocks = reinterpret_cast<unsigned*>(rows);
  for (int start = 0; start < size; start += kLanes) {
    const unsigned vertex = ids[least(start + lane(), size - 1)];
    for (int index = 0, count = 0; count < size; ++index) {
      const unsigned block = members.block(index);
      if (!block) continue;
      const unsigned column = transposed(whole.block(vertex, index));
      if (block >> lane() & 1)
        blocks[(count + size_of(block & earlier)) * (kCompactPieces * kPieceBits / 32) + start / 32] = column;
      count += size_of(block);
    }
  }
  return {rows, kCompactPieces};
}
