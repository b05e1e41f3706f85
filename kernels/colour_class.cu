// Kumlander's colour-class search: a warp for each node, a lane for each child.
//
// The first 31 candidates become children. The last lane takes the node that remains without them,
// so a node yields at most 32 rows however wide it is. Compare mwc_gpu/strategies/colour_class/search.py.

constexpr int kChildren = kLanes - 1;

struct Classes {
  int words;
  const Word* rows;
  const Weight* weights;
  const Word* starts;      // the first vertex of each class
  const Word* ends;        // the last
  const Weight* ceilings;  // c, by vertex
};

// A lane's new node: the parent's candidates from `vertex` on, and for a child only its neighbours.
struct Branch {
  const Word* parent;
  const Word* row;  // null for the remainder
  int vertex;

  __device__ Word candidates(int word) const {
    if (word < vertex / 64) return 0;
    const Word later = word == vertex / 64 ? ~(bit(vertex) - 1) : ~Word(0);
    return parent[word] & later & (row ? row[word] : ~Word(0));
  }
};

// The candidate of this rank, or -1 if there are fewer.
__device__ inline int nth_candidate(const Word* candidates, int words, int rank) {
  for (int word = 0; word < words; ++word) {
    Word members = candidates[word];
    if (rank < __popcll(members)) {
      for (; rank; --rank) members &= members - 1;
      return 64 * word + lowest(members);
    }
    rank -= __popcll(members);
  }
  return -1;
}

// What the branch's candidates can add: their degree, or c of the first of them if that is less.
// Subtracting each class's first bit borrows up to its first survivor, which is its heaviest.
__device__ inline Weight greatest_gain(const Classes& classes, const Branch& branch) {
  Weight degree = 0, ceiling = -1;
  Word borrow = ~classes.starts[branch.vertex / 64] & 1;
  for (int word = branch.vertex / 64; word < classes.words; ++word) {
    const Word survivors = branch.candidates(word);
    const Word stopped = survivors | classes.ends[word], starts = classes.starts[word];
    const Word difference = stopped - starts - borrow;
    borrow = ((~stopped & starts) | (~(stopped ^ starts) & difference)) >> 63;
    if (survivors && ceiling < 0) ceiling = classes.ceilings[64 * word + lowest(survivors)];
    for (Word heaviest = survivors & ~difference; heaviest; heaviest &= heaviest - 1)
      degree += classes.weights[64 * word + lowest(heaviest)];
  }
  return ceiling < 0 ? 0 : least(degree, ceiling);
}

__device__ inline void expand(const Frontier& frontier, const Classes& classes, const Weight* node) {
  const int words = classes.words;
  Weight best = frontier.best();
  if (node[kBound] <= best) return;

  Branch branch{reinterpret_cast<const Word*>(node + kClique + words), nullptr, 0};
  branch.vertex = nth_candidate(branch.parent, words, lane());
  const bool open = branch.vertex >= 0 && classes.ceilings[branch.vertex] > best - node[kWeight];
  const bool is_child = open && lane() < kChildren;
  Weight weight = node[kWeight], bound = 0;
  if (is_child) {
    branch.row = classes.rows + static_cast<long long>(branch.vertex) * words;
    weight += classes.weights[branch.vertex];
  }
  if (open) bound = least(node[kBound], weight + greatest_gain(classes, branch));

  if (lanes_where(weight > best)) {
    best = -warp_least(-weight);
    const int winner = lowest(lanes_where(weight == best));
    frontier.offer(node, from_lane(is_child ? branch.vertex : -1, winner), best);
  }
  const unsigned children = lanes_where(is_child), survivors = lanes_where(bound > best);
  Weight* rows = survivors ? frontier.claim(__popc(survivors), node) : nullptr;
  if (lane() == 0 && (rows || !survivors)) frontier.count(kNodes, __popc(children));
  if (!rows || bound <= best) return;

  // The first child goes on top, to keep the depth-first order.
  Weight* row = rows + (__popc(survivors >> lane()) - 1) * frontier.stride;
  row[kWeight] = weight;
  row[kBound] = bound;
  for (int word = 0; word < words; ++word) {
    const Word added = is_child && word == branch.vertex / 64 ? bit(branch.vertex) : 0;
    row[kClique + word] = node[kClique + word] | added;
    row[kClique + words + word] = branch.candidates(word);
  }
}

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, kBlocksAtOnce) expand_batch(
    const Weight* batch, int batch_size, Weight* stack, Weight room, Weight* counters, Weight* found,
    int words, const Word* rows, const Weight* weights, const Word* starts, const Word* ends,
    const Weight* ceilings) {
  const Frontier frontier{stack, kClique + 2 * words, room, counters, found};
  const Classes classes{words, rows, weights, starts, ends, ceilings};
  for (long long node = warp_in_grid(); node < batch_size; node += warps_in_grid())
    expand(frontier, classes, batch + node * frontier.stride);
}
