// The splitting algorithm: a warp bounds one node, and appends children for the branches left.
//
// Only the last few branches become children at once. The node goes back without them, with its other
// branches noted, so that a wide node does not flood the frontier. It is then an ordinary subproblem
// that need not be bounded again. A row ends with those branches, and the number of its subgraph.

constexpr int kBranches = kClique + 2 * kWords;
constexpr int kSubgraph = kBranches + kWords;
constexpr int kStride = kSubgraph + 1;
constexpr int kChildren = 64 / kWords;
constexpr int kPatience = 2, kPatienceIfEqual = 5;  // vertices in a row that propagation may fail on

// Each warp's own memory. Keep the size of `Scratch` in step with mwc_gpu/strategies/splitting/cuda.py.
struct Scratch {
  SetWeights weights;
  CoreSets cores;
  unsigned losses[kVertices * kLanes];
  // Of a node that is too large to be made compact:
  Weight residual[kVertices];
  unsigned short vertices[kSlots][kLanes];
};
static_assert(sizeof(Scratch) == 8 * SCRATCH_WORDS, "the host sizes the scratch");

struct Shared {
  Weight residual[kMaxCompact];
  union {
    Piece rows[kMaxCompact * kCompactPieces];
    struct {
      States states;
      unsigned marks[kLanes];
    } trail;
  };
  unsigned short ids[kMaxCompact];
  unsigned char vertices[kSlots][kLanes];
};

// The member of least residual: it is the likeliest to fit, and spends the fewest sets.
__device__ inline int easiest(const Weight* residuals, Bitset vertices) {
  Weight residual = kHeaviest;
  unsigned vertex = ~0u;
  for (Piece rest = vertices.piece; rest; rest &= rest - 1) {
    const int member = kPieceBits * lane() + lowest(rest);
    if (residuals[member] < residual) residual = residuals[member], vertex = member;
  }
  return int(warp_least(warp_least(residual) == residual ? vertex : ~0u));
}

// Candidates of which every clique heavier than the budget holds one.
template <class Vertex>
__device__ inline Bitset find_branches(Cover<Vertex> cover, const Subgraph& subgraph, Bitset candidates, Shared& shared,
                                       Scratch& scratch) {
  Bitset branches = cover_candidates(cover, subgraph, candidates), untried = branches;
  if (!branches.any()) return branches;
  Trail trail{shared.trail.states, shared.trail.marks, scratch.losses};
  const unsigned single = cover.is_equal ? add_singles(cover, branches) : 0;
  begin_propagation(trail, cover, subgraph, candidates);
  if (cover.is_equal) {
    Cores cores{scratch.cores};
    trail.live ^= single;
    for (int failures = 0, vertex; failures < kPatienceIfEqual && (vertex = untried.first()) >= 0; ++failures) {
      untried = untried - Bitset::of(vertex);
      if (refute(trail, cover, cores, vertex)) branches = branches - Bitset::of(vertex), failures = -1;
    }
    return branches;
  }
  for (int failures = 0; failures < kPatience && untried.any(); ++failures) {
    const int vertex = easiest(cover.residual, untried);
    untried = untried - Bitset::of(vertex);
    const bool is_last = failures == kPatience - 1 || !untried.any();
    if (absorb(trail, cover, vertex, is_last)) branches = branches - Bitset::of(vertex), failures = -1;
  }
  return branches;
}

// The same, on a copy in shared memory if the candidates are few.
__device__ inline Bitset bound(const Subgraph& whole, const Weight* weights, Bitset candidates, Weight budget,
                               bool is_equal, Shared& shared, Scratch& scratch) {
  const int size = candidates.count();
  __syncwarp();
  if (kVertices > kMaxCompact && size > kMaxCompact) {
    for (int vertex = lane(); vertex < kVertices; vertex += kLanes) scratch.residual[vertex] = weights[vertex];
    const Cover<unsigned short> cover{scratch.vertices, scratch.weights, scratch.residual, budget, is_equal};
    return find_branches(cover, whole, candidates, shared, scratch);
  }
  const Subgraph subgraph = compact(whole, candidates, size, shared.ids, shared.rows);
  for (int vertex = lane(); vertex < size; vertex += kLanes) shared.residual[vertex] = weights[shared.ids[vertex]];
  const Cover<unsigned char> cover{shared.vertices, scratch.weights, shared.residual, budget, is_equal};
  Bitset found = find_branches(cover, subgraph, Bitset::below(size), shared, scratch), branches{0};
  for (int vertex = found.first(); vertex >= 0; vertex = found.first())
    branches = branches | Bitset::of(shared.ids[vertex]), found = found - Bitset::of(vertex);
  return branches;
}

// What a row takes over from its parent.
struct Heritage {
  Weight weight, bound, subgraph;
};

__device__ inline void write(Weight* row, Heritage parent, Weight gain, Bitset clique, Bitset candidates, Bitset branches) {
  clique.store(row + kClique);
  candidates.store(row + kClique + kWords);
  branches.store(row + kBranches);
  if (lane() == 0) row[kWeight] = parent.weight + gain, row[kBound] = parent.bound, row[kSubgraph] = parent.subgraph;
}

__device__ inline void expand(const Frontier& frontier, const Subgraph& subgraph, const Weight* weights,
                              int traits, Weight* node, Shared& shared, Scratch& scratch) {
  Weight best = frontier.best();
  if (node[kBound] <= best) return;
  Bitset candidates = Bitset::load(node + kClique + kWords), branches = Bitset::load(node + kBranches);
  const bool is_new = !branches.any();
  if (is_new && traits & kReducible && node[kWeight]) {
    // The batch is a copy, so the node changes in place.
    Weight weight = node[kWeight];
    const Bitset taken = reduce(subgraph, weights, candidates, weight);
    __syncwarp();
    (Bitset::load(node + kClique) | taken).store(node + kClique);
    candidates.store(node + kClique + kWords);
    if (lane() == 0) node[kWeight] = weight;
    __syncwarp();
  }
  if (node[kWeight] > best) frontier.offer(node, -1, best = node[kWeight]);
  if (is_new) branches = bound(subgraph, weights, candidates, best - node[kWeight], traits & kEqualWeights, shared, scratch);
  const int count = branches.count();
  // The root's children all go back to the host.
  const int children = node[kWeight] ? least(count, kChildren) : count;
  const int added = children + (children < count);
  Weight* row = added ? frontier.claim(added, node) : nullptr;
  if (added && !row) return;
  if (is_new && lane() == 0) frontier.count(kNodes, 1);

  // The first branches go on top, to keep the depth-first order.
  const Bitset clique = Bitset::load(node + kClique);
  const Heritage parent{node[kWeight], node[kBound], node[kSubgraph]};
  Bitset left = candidates;
  for (int child = 0; child < children; ++child, row += kStride) {
    const int vertex = branches.last();
    write(row, parent, weights[vertex], clique | Bitset::of(vertex),
          subgraph.neighbours(left, vertex), Bitset{0});
    left = left - Bitset::of(vertex);
    branches = branches - Bitset::of(vertex);
  }
  if (children < count) write(row, parent, 0, clique, left, branches);
}

constexpr int kBlocksAtOnce = 8;  // which allows 128 registers a thread

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, kBlocksAtOnce) expand_batch(
    int step, Weight* report, Weight* stack, Weight* found, Weight* batch,
    const Word* apart_rows, const Weight* weights, const int* traits, Word* scratch) {
  __shared__ Shared shared[BLOCK_THREADS / kLanes];
  const Frontier frontier = frontier_at(step, report, stack, found, kStride);
  for (int index = warp_in_grid(); index < frontier.counters[kBatch]; index += warps_in_grid()) {
    Weight* node = batch + index * kStride;
    const Subgraph subgraph{reinterpret_cast<const Piece*>(apart_rows + node[kSubgraph] * kVertices * kWords), kPieces};
    expand(frontier, subgraph, weights + node[kSubgraph] * kVertices, traits[node[kSubgraph]], node,
           shared[threadIdx.x / kLanes], reinterpret_cast<Scratch*>(scratch)[warp_in_grid()]);
  }
}
