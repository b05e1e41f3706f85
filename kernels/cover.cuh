// The weight-splitting cover of one node, by one warp. Compare mwc_gpu/bounds/cover.py.
//
// Sets are dealt to the lanes in turn. A lane lays its own out in 32 *slots*: one for each member,
// then one for the set itself, its *mark*. A set that does not fit takes no part in propagation.

constexpr int kSlots = 32;

// By slot, then by lane.
struct Sets {
  unsigned short vertices[kSlots + 1][kLanes];  // the last row takes what does not fit
  Weight formed[kSlots][kLanes];                // by mark: the set's weight at first,
  Weight weights[kSlots][kLanes];               // and less what conflicts have spent
};

struct Cover {
  Sets& sets;
  Weight* residual;  // by vertex
  Weight budget;     // what the sets have left unspent
  unsigned marks = 0, bodies = 0;  // this lane's slots
  int used = 0, owner = 0;

  // The slots of the members of this lane's set.
  __device__ unsigned body(int mark) const {
    const unsigned before = marks & ((1u << mark) - 1);
    return (1u << mark) - (before ? 2u << highest(before) : 1);
  }
};

// Of the pool's first three, the first that leaves a pool, or else the very first. Compare lookahead.py.
__device__ inline unsigned second_member(const Subgraph& subgraph, Bitset pool) {
  const unsigned first = pool.first();
  unsigned vertex = first;
#pragma unroll 1
  for (int tries = 1; vertex != kNoVertex; ++tries) {
    if (Bitset{pool.piece & subgraph.own_pieces()[vertex * subgraph.pieces]}.any()) return vertex;
    if (tries == 3) break;
    pool = pool - Bitset::of(vertex);
    vertex = pool.first();
  }
  return first;
}

// Adds a greedy independent set that starts at `leader`, and returns who is still uncovered.
__device__ inline Bitset add_set(Cover& cover, const Subgraph& subgraph, Bitset uncovered, int leader) {
  const Piece* apart = subgraph.own_pieces();
  Bitset pool = uncovered, members{0};
  Weight weight = kHeaviest;
  unsigned slot = cover.used;
  const auto take = [&](unsigned vertex) {
    // Every lane writes to its free slots, so that none need branch. Only the owner keeps them.
    cover.sets.vertices[slot][lane()] = vertex;
    slot += slot < kSlots;
    members = members | Bitset::of(vertex);
    weight = least(weight, cover.residual[vertex]);
    pool.piece &= apart[vertex * subgraph.pieces];
  };
  take(leader);
  for (unsigned vertex = second_member(subgraph, pool); vertex != kNoVertex; vertex = pool.first()) take(vertex);
  __syncwarp();
  Weight* residual = cover.residual + kPieceBits * lane();
  for (Piece rest = members.piece; rest; rest &= rest - 1)
    if ((residual[lowest(rest)] -= weight) == 0) uncovered.piece ^= rest & -rest;
  if (lane() == cover.owner && slot < kSlots) {
    cover.sets.formed[slot][lane()] = cover.sets.weights[slot][lane()] = weight;
    cover.bodies |= (1u << slot) - (1u << cover.used);
    cover.marks |= 1u << slot;
    cover.used = slot + 1;
  }
  cover.owner = (cover.owner + 1) % kLanes;
  cover.budget -= weight;
  __syncwarp();
  return uncovered;
}

// Covers what the budget allows, and returns the vertices set aside. Residuals start as the weights.
__device__ inline Bitset cover_candidates(Cover& cover, const Subgraph& subgraph, Bitset uncovered) {
#pragma unroll
  for (int slot = 0; slot < kSlots; ++slot) cover.sets.vertices[slot][lane()] = 0;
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
