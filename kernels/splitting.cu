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
  Word sets[kWords * kMaxSets];
  Weight weights[kMaxSets], saved[kMaxSets];
  Word states[(kMaxSteps + 2) * kWords];
  SetMask open[(kMaxSteps + 2) * kLanes];
};
static_assert(sizeof(Scratch) == 8 * SCRATCH_WORDS, "the host sizes the scratch");

struct Shared {
  Weight residual[kVertices];
  Word alive[kWords];
  int vertices[kMaxSteps + 1], reasons[kMaxSteps + 1];
};

// The member of least residual: it is the likeliest to fit, and spends the fewest sets.
__device__ inline int easiest(const Cover& cover, Bitset vertices) {
  Weight residual = kHeaviest;
  unsigned vertex = ~0u;
  for (Word rest = vertices.word; rest; rest &= rest - 1) {
    const int member = 64 * lane() + lowest(rest);
    if (cover.residual[member] < residual) residual = cover.residual[member], vertex = member;
  }
  return int(warp_least(warp_least(residual) == residual ? vertex : ~0u));
}

// Candidates of which every clique heavier than the cover's budget holds one.
__device__ inline Bitset find_branches(const Trail& trail, Cover& cover, const Subgraph& subgraph, Bitset candidates) {
  Bitset branches = cover_candidates(cover, subgraph, candidates), untried = branches;
  for (int failures = 0; failures < kPatience && untried.any();) {
    const int vertex = easiest(cover, untried);
    untried = untried - Bitset::of(vertex);
    if (absorb(trail, cover, subgraph, candidates - branches, vertex)) {
      branches = branches - Bitset::of(vertex);
      failures = 0;
    } else {
      ++failures;
    }
  }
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

__device__ inline void expand(const Frontier& frontier, const Subgraph& subgraph, const Weight* node,
                              Shared& shared, Scratch& scratch) {
  Weight best = frontier.best();
  if (node[kBound] <= best) return;
  if (node[kWeight] > best) frontier.offer(node, -1, best = node[kWeight]);

  Cover cover{shared.residual, scratch.sets, scratch.weights, 0, best - node[kWeight]};
  const Trail trail{shared.alive, shared.vertices, shared.reasons, scratch.states, scratch.open, scratch.saved};
  const Bitset candidates = Bitset::load(node + kClique + kWords);
  Bitset branches = Bitset::load(node + kBranches);
  const bool is_new = !branches.any();
  if (is_new) branches = find_branches(trail, cover, subgraph, candidates);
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
    write(row, node, subgraph.weights[vertex], clique | Bitset::of(vertex),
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
    const Subgraph subgraph{apart_rows + node[kSubgraph] * kVertices * kWords, weights + node[kSubgraph] * kVertices};
    expand(frontier, subgraph, node, shared[threadIdx.x / kLanes], reinterpret_cast<Scratch*>(scratch)[warp_in_grid()]);
  }
}
