// Unit propagation over a cover, with a lane for each set. Compare mwc_gpu/bounds/propagation.py.
//
// Lane i owns sets i, i + 32, and so on; bit g of one of its `SetMask`s stands for set 32 g + i.

typedef Word SetMask;

constexpr int kMaxSteps = 127;

struct Trail {
  Word* alive;    // in shared memory: the vertices that can still join the clique
  int* vertices;  // in shared memory, by step: the vertex assumed or forced
  int* reasons;   // in shared memory, by step: the set that forced it
  Word* states;   // by step: the alive vertices before it
  SetMask* open;  // by step, then lane: the sets that the clique did not meet before it
  Weight* saved;  // by set: its weight before the attempt
};

// What a scan finds, packed so that the least over the warp is the one to act on.
struct Finding {
  enum Kind : unsigned { kEmpty, kOlderUnit, kUnit, kNothing };
  unsigned packed;

  __device__ static Finding of(Kind kind, int set, int vertex) {
    return {unsigned(kind) << 24 | unsigned(set) << 12 | unsigned(vertex)};
  }
  __device__ Kind kind() const { return Kind(packed >> 24); }
  __device__ int set() const { return packed >> 12 & 0xfff; }
  __device__ int vertex() const { return packed & 0xfff; }
};

__device__ inline int own_set(SetMask sets) { return kLanes * lowest(sets) + lane(); }
__device__ inline SetMask mask_of(int set) { return set % kLanes == lane() ? bit(set / kLanes) : 0; }

// Applies a step and examines the open sets. `queue` holds the unit sets that have waited longest.
__device__ inline Finding assume(const Trail& trail, const Cover& cover, const Subgraph& subgraph, int step,
                                 SetMask live, SetMask& queue) {
  const int vertex = trail.vertices[step];
  const Bitset alive = subgraph.neighbours(Bitset::load(trail.states + step * kWords), vertex);
  alive.store(trail.states + (step + 1) * kWords);
  alive.store(trail.alive);
  __syncwarp();
  SetMask open = trail.open[step * kLanes + lane()] & live, units = 0;
  Finding best = Finding::of(Finding::kNothing, 0, 0);
  for (SetMask rest = open; rest; rest &= rest - 1) {
    const int set = own_set(rest);
    if (cover.holds(set, vertex)) {
      open ^= mask_of(set);
      continue;
    }
    int survivors = 0, survivor = 0;
#pragma unroll 4
    for (int word = 0; word < kWords; ++word) {
      const Word members = cover.sets[word * kMaxSets + set] & trail.alive[word];
      survivors += __popcll(members);
      if (members) survivor = 64 * word + lowest(members);
    }
    if (survivors > 1) continue;
    units |= mask_of(set);
    const auto kind = !survivors ? Finding::kEmpty : queue & mask_of(set) ? Finding::kOlderUnit : Finding::kUnit;
    best.packed = least(best.packed, Finding::of(kind, set, survivor).packed);
  }
  trail.open[(step + 1) * kLanes + lane()] = open;
  best.packed = warp_least(best.packed);
  queue = best.kind() == Finding::kOlderUnit ? queue & units : units;
  return best;
}

// Traces a conflict, spends its sets, and returns what they paid. `step` goes back to where the
// trail still stands: just before the first step whose set has run out.
__device__ inline Weight resolve(const Trail& trail, const Cover& cover, int conflict, Weight need,
                                 int& step, SetMask& live) {
  Bitset missing = cover.members(conflict);
  SetMask culprits = mask_of(conflict);
  for (int at = step; at > 0; --at) {
    const Bitset lost = Bitset::load(trail.states + at * kWords) - Bitset::load(trail.states + (at + 1) * kWords);
    if ((lost & missing).any()) {
      missing = missing | cover.members(trail.reasons[at]);
      culprits |= mask_of(trail.reasons[at]);
    }
  }
  Weight paid = need;
  for (SetMask rest = culprits; rest; rest &= rest - 1) paid = least(paid, cover.weights[own_set(rest)]);
  paid = warp_least(paid);
  for (SetMask rest = culprits; rest; rest &= rest - 1)
    if ((cover.weights[own_set(rest)] -= paid) == 0) live ^= mask_of(own_set(rest));
  unsigned stands = step;
  for (int at = step; at > 0; --at)
    if (mask_of(trail.reasons[at]) & ~live) stands = at - 1;
  step = warp_least(stands);
  return paid;
}

// Tries to cover a vertex that was set aside. On failure nothing has changed.
__device__ inline bool absorb(const Trail& trail, Cover& cover, const Subgraph& subgraph, Bitset covered, int vertex) {
  // The need comes from the sets' current weights: earlier conflicts spent some while they assumed
  // this vertex absent, so its residual would understate it.
  Weight held = 0;
  SetMask live = 0;
  for (int set = lane(); set < cover.count; set += kLanes) {
    const Weight weight = trail.saved[set] = cover.weights[set];
    if (weight) live |= mask_of(set);
    if (cover.holds(set, vertex)) held += weight;
  }
  Weight need = subgraph.weights[vertex] - warp_sum(held);
  covered.store(trail.states);
  trail.open[lane()] = live;
  if (lane() == 0) trail.vertices[0] = vertex;
  SetMask queue = live;
  int step = 0;
  while (need > cover.budget) {
    __syncwarp();
    const Finding finding = assume(trail, cover, subgraph, step, live, queue);
    if (finding.kind() == Finding::kEmpty) {
      need -= resolve(trail, cover, finding.set(), need, step, live);
      queue = live;
    } else if (finding.kind() != Finding::kNothing && step < kMaxSteps) {
      ++step;
      if (lane() == 0) trail.vertices[step] = finding.vertex(), trail.reasons[step] = finding.set();
    } else {
      for (int set = lane(); set < cover.count; set += kLanes) cover.weights[set] = trail.saved[set];
      return false;
    }
  }
  cover.budget -= need;
  return true;
}
