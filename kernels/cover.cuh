// The weight-splitting cover of one node, by one warp. Compare mwc_gpu/bounds/cover.py.

constexpr int kWords = WORDS;  // at most 32
constexpr int kVertices = 64 * kWords;
constexpr int kMaxSets = kVertices;  // each set uses up at least one vertex

// A set of vertices spread over a warp: lane i holds word i.
struct Bitset {
  Word word;

  template <class T>
  __device__ static Bitset load(const T* words, int step = 1) {
    return {lane() < kWords ? Word(words[lane() * step]) : 0};
  }
  __device__ static Bitset of(int vertex) { return {lane() == vertex / 64 ? bit(vertex) : 0}; }

  template <class T>
  __device__ void store(T* words, int step = 1) const {
    if (lane() < kWords) words[lane() * step] = word;
  }
  __device__ Bitset operator&(Bitset other) const { return {word & other.word}; }
  __device__ Bitset operator|(Bitset other) const { return {word | other.word}; }
  __device__ Bitset operator-(Bitset other) const { return {word & ~other.word}; }
  __device__ bool any() const { return lanes_where(word != 0); }
  __device__ int count() const { return warp_sum(__popcll(word)); }

  // The lowest member, or -1.
  __device__ int first() const {
    return int(warp_least(word ? unsigned(64 * lane() + lowest(word)) : ~0u));
  }
  // The highest member. There must be one.
  __device__ int last() const {
    return int(~warp_least(word ? ~unsigned(64 * lane() + 63 - __clzll(word)) : ~0u));
  }
};

// The renumbered graph that a node lies in.
struct Subgraph {
  const Word* apart_rows;
  const Weight* weights;

  // The other vertices that are not adjacent to this one.
  __device__ Bitset apart(int vertex) const { return Bitset::load(apart_rows + vertex * kWords); }
  __device__ Bitset neighbours(Bitset among, int vertex) const {
    return among - apart(vertex) - Bitset::of(vertex);
  }
};

struct Cover {
  Weight* residual;  // by vertex, in shared memory
  Word* sets;        // word-major, so that the lanes read 32 sets side by side
  Weight* weights;   // by set; only lane `set % 32` touches it
  int count;
  Weight budget;     // what the sets have left unspent

  __device__ Bitset members(int set) const { return Bitset::load(sets + set, kMaxSets); }
  __device__ bool holds(int set, int vertex) const {
    return sets[vertex / 64 * kMaxSets + set] & bit(vertex);
  }
};

// Adds a greedy independent set that starts at `leader`, and returns who is still uncovered.
__device__ inline Bitset add_set(Cover& cover, const Subgraph& subgraph, Bitset uncovered, int leader) {
  Bitset pool = uncovered, members{0};
  Weight weight = kHeaviest;
  for (int vertex = leader; vertex >= 0; vertex = pool.first()) {
    members = members | Bitset::of(vertex);
    weight = least(weight, cover.residual[vertex]);
    pool = pool & subgraph.apart(vertex);
  }
  __syncwarp();
  for (Word rest = members.word; rest; rest &= rest - 1)
    if ((cover.residual[64 * lane() + lowest(rest)] -= weight) == 0) uncovered.word ^= bit(lowest(rest));
  members.store(cover.sets + cover.count, kMaxSets);
  if (lane() == cover.count % kLanes) cover.weights[cover.count] = weight;
  cover.count += 1;
  cover.budget -= weight;
  __syncwarp();
  return uncovered;
}

// Covers what the budget allows, and returns the vertices set aside.
__device__ inline Bitset cover_candidates(Cover& cover, const Subgraph& subgraph, Bitset uncovered) {
  __syncwarp();
  for (int vertex = lane(); vertex < kVertices; vertex += kLanes)
    cover.residual[vertex] = subgraph.weights[vertex];
  __syncwarp();
  Bitset aside{0};
  for (int leader = uncovered.first(); leader >= 0; leader = uncovered.first()) {
    if (cover.residual[leader] > cover.budget) {
      aside = aside | Bitset::of(leader);
      uncovered = uncovered - aside;
    } else {
      uncovered = add_set(cover, subgraph, uncovered, leader);
    }
  }
  return aside;
}
