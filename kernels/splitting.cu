// The splitting algorithm: a warp bounds one node, and appends children for the branches left.
//
// Only the last few branches become children at once. The node goes back without them, with its other
// branches noted, so that a wide node does not flood the frontier. It is then an ordinary subproblem
// that need not be bounded again. A row ends with those branches, and the number of its subgraph.

constexpr int kBranches = kClique + 2 * kWords;
constexpr int kSubgraph = kBranches + kWords;
constexpr int kStride = kSubgraph + 1;
constexpr int kChildren = 64 / kWords;
constexpr int kPatience = 3;  // vertices in a row that propagation may fail on

// Each warp's own memory. Keep the size of `Scratch` in step with mwc_gpu/strategies/splitting/cuda.py.
struct Scratch {
  Sets sets;
  Weight saved[kSlots][kLanes];  // by mark: the set's weight before an attempt to absorb
  Weight residual[kVertices];    // of a node that is too large to be made compact
  unsigned losses[kVertices * kLanes];
};
static_assert(sizeof(Scratch) == 8 * SCRATCH_WORDS, "the host sizes the scratch");

struct Shared {
  Weight residual[kMaxCompact];
  union {
    Piece rows[kMaxCompact * kCompactPieces];
    States states;
  };
  unsigned short ids[kMaxCompact];
};

// The member of least residual: it is the likeliest to fit, and spends the fewest sets.
__device__ inline int easiest(const Cover& cover, Bitset vertices) {
  Weight residual = kHeaviest;
  unsigned vertex = ~0u;
  for (Piece rest = vertices.piece; rest; rest &= rest - 1) {
    const int member = kPieceBits * lane() + lowest(rest);
    if (cover.residual[member] < residual) residual = cover.residual[member], vertex = member;
  }
  return int(warp_least(warp_least(residual) == residual ? vertex : ~0u));
}

// Candidates of which every clique heavier than the budget holds one.
__device__ inline Bitset find_branches(const Subgraph& subgraph, Bitset candidates, Weight* residual, Weight budget,
                                       Shared& shared, Scratch& scratch) {
  Cover cover{scratch.sets, residual, budget};
  Bitset branches = cover_candidates(cover, subgraph, candidates), untried = branches;
  if (!branches.any()) return branches;
  Trail trail{shared.states, scratch.losses};
  begin_propagation(trail, cover, subgraph, candidates);
  for (int failures = 0; failures < kPatience && untried.any(); ++failures) {
    const int vertex = easiest(cover, untried);
    untried = untried - Bitset::of(vertex);
    if (absorb(trail, cover, scratch.saved, vertex)) branches = branches - Bitset::of(vertex), failures = -1;
  }
  return branches;
}

// The same, on a copy in shared memory if the candidates are few.
__device__ inline Bitset bound(const Subgraph& whole, const Weight* weights, Bitset candidates, Weight budget,
                               Shared& shared, Scratch& scratch) {
  const int size = candidates.count();
  const bool is_compact = size <= kMaxCompact;
  __syncwarp();
  const Subgraph subgraph = is_compact ? compact(whole, candidates, size, shared.ids, shared.rows) : whole;
  Weight* residual = is_compact ? shared.residual : scratch.residual;
  for (int vertex = lane(); vertex < (is_compact ? size : kVertices); vertex += kLanes)
    residual[vertex] = weights[is_compact ? shared.ids[vertex] : vertex];
  Bitset found = find_branches(subgraph, is_compact ? Bitset::below(size) : candidates, residual, budget, shared, scratch);
  if (!is_compact) return found;
  Bitset branches{0};
  for (int vertex = found.first(); vertex >= 0; vertex = found.first())
    branches = branches | Bitset::of(shared.ids[vertex]), found = found - Bitset::of(vertex);
  return branches;
}

__device__ inline void write(Weight* row, const Weight* parent, Weight gain, Bitset clique,
                             Bitset candidates, Bitset branches) {
  clique.store(row + kClique);
  candidates.store(row + kClique + kWords);
  branches.store(row + kBranches);
  if (lane() == 0) {
    row[kWeight] = parent[kWeight] + gain;
    row[kBound] = parent[kBound];
    row[kSubgraph] = parent[kSubgraph];
  }
}

__device__ inline void expand(const Frontier& frontier, const Subgraph& subgraph, const Weight* weights,
                              const Weight* node, Shared& shared, Scratch& scratch) {
  Weight best = frontier.best();
  if (node[kBound] <= best) return;
  if (node[kWeight] > best) frontier.offer(node, -1, best = node[kWeight]);

  const Bitset candidates = Bitset::load(node + kClique + kWords);
  Bitset branches = Bitset::load(node + kBranches);
  const bool is_new = !branches.any();
  if (is_new) branches = bound(subgraph, weights, candidates, best - node[kWeight], shared, scratch);
  const int count = branches.count();
  // The root's children all go back to the host.
  const int children = node[kWeight] ? least(count, kChildren) : count;
  const int added = children + (children < count);
  Weight* row = added ? frontier.claim(added, node) : nullptr;
  if (added && !row) return;
  if (is_new && lane() == 0) frontier.count(kNodes, 1);

  // The first branches go on top, to keep the depth-first order.
  const Bitset clique = Bitset::load(node + kClique);
  Bitset left = candidates;
  for (int child = 0; child < children; ++child, row += kStride) {
    const int vertex = branches.last();
    write(row, node, weights[vertex], clique | Bitset::of(vertex),
          subgraph.neighbours(left, vertex), Bitset{0});
    left = left - Bitset::of(vertex);
    branches = branches - Bitset::of(vertex);
  }
  if (children < count) write(row, node, 0, clique, left, branches);
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, kBlocksAtOnce) expand_batch(
    const Weight* batch, int batch_size, Weight* stack, Weight room, Weight* counters, Weight* found,
    const Word* apart_rows, const Weight* weights, Word* scratch) {
  __shared__ Shared shared[BLOCK_THREADS / kLanes];
  const Frontier frontier{stack, kStride, room, counters, found};
  for (long long index = warp_in_grid(); index < batch_size; index += warps_in_grid()) {
    const Weight* node = batch + index * kStride;
    const Subgraph subgraph{reinterpret_cast<const Piece*>(apart_rows + node[kSubgraph] * kVertices * kWords), kPieces};
    expand(frontier, subgraph, weights + node[kSubgraph] * kVertices, node, shared[threadIdx.x / kLanes],
           reinterpret_cast<Scratch*>(scratch)[warp_in_grid()]);
  }
}
