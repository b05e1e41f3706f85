// A warp for each node and a lane for each child, for the searches that keep the table c.
//
// The first 31 candidates become children. The last lane takes the node that remains without them,
// so a node yields at most 32 rows however wide it is.

constexpr int kChildren = kLanes - 1;

struct Graph {
  int words;
  const Word* rows;
  const Weight* weights;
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
    if (rank < size_of(members)) {
      for (; rank; --rank) members &= members - 1;
      return 64 * word + lowest(members);
    }
    rank -= size_of(members);
  }
  return -1;
}

// `Bound` gives the most that a branch's candidates can add.
template <class Bound>
__device__ inline void expand(const Frontier& frontier, const Graph& graph, const Bound& gain, const Weight* node) {
  const int words = graph.words;
  Weight best = frontier.best();
  if (node[kBound] <= best) return;

  Branch branch{reinterpret_cast<const Word*>(node + kClique + words), nullptr, 0};
  branch.vertex = nth_candidate(branch.parent, words, lane());
  const bool open = branch.vertex >= 0 && graph.ceilings[branch.vertex] > best - node[kWeight];
  const bool is_child = open && lane() < kChildren;
  Weight weight = node[kWeight], bound = 0;
  if (is_child) {
    branch.row = graph.rows + static_cast<long long>(branch.vertex) * words;
    weight += graph.weights[branch.vertex];
  }
  if (open) bound = least(node[kBound], weight + gain(graph, branch));

  if (lanes_where(weight > best)) {
    best = -warp_least(-weight);
    const int winner = lowest(lanes_where(weight == best));
    frontier.offer(node, from_lane(is_child ? branch.vertex : -1, winner), best);
  }
  const unsigned children = lanes_where(is_child), survivors = lanes_where(bound > best);
  Weight* rows = survivors ? frontier.claim(size_of(survivors), node) : nullptr;
  if (lane() == 0 && (rows || !survivors)) frontier.count(kNodes, size_of(children));
  if (!rows || bound <= best) return;

  // The first child goes on top, to keep the depth-first order.
  Weight* row = rows + (size_of(survivors >> lane()) - 1) * frontier.stride;
  row[kWeight] = weight;
  row[kBound] = bound;
  for (int word = 0; word < words; ++word) {
    const Word added = is_child && word == branch.vertex / 64 ? bit(branch.vertex) : 0;
    row[kClique + word] = node[kClique + word] | added;
    row[kClique + words + word] = branch.candidates(word);
  }
}
