// Unit propagation over a cover. Compare mwc_gpu/bounds/propagation.py.
//
// A lane's *state* is a bit for each of its slots: a member's is on while it can join the clique, and
// a mark while the clique does not yet meet its set. Lane i also remembers the set that forced step i.

constexpr int kMaxSteps = 22;  // so that the states fit where the compact rows were
constexpr int kSlotsAtOnce = 8;

// By step, then lane: the state after it. The padding puts a column in 32 different banks.
typedef unsigned States[kMaxSteps + 1][kLanes + 1];

struct Trail {
  States& states;
  unsigned (&marks)[kLanes];
  unsigned* losses;  // by vertex, then lane: the slots that go off when it is assumed
  unsigned covered;  // the state before any step
  unsigned live;     // the marks of the sets that still have weight
};

// A set that a scan found, packed so that the least over the warp is the one to act on.
struct Finding {
  enum Kind : unsigned { kEmpty, kOlderUnit, kUnit, kNothing };
  unsigned packed;

  __device__ static Finding of(Kind kind, int mark, int vertex) {
    return {unsigned(kind) << 26 | unsigned(mark) << 21 | unsigned(lane()) << 16 | unsigned(vertex)};
  }
  __device__ Kind kind() const { return Kind(packed >> 26); }
  __device__ int mark() const { return packed >> 21 & 31; }
  __device__ int owner() const { return packed >> 16 & 31; }
  __device__ int vertex() const { return packed & 0xffff; }
};

// Bit j of entry i becomes bit i of entry j, within one lane.
__device__ inline void transpose(unsigned (&bits)[32]) {
  unsigned low = 0xffff;
#pragma unroll
  for (int stage = 4; stage >= 0; --stage) {
    const int span = 1 << stage;
#pragma unroll
    for (int pair = 0; pair < 16; ++pair) {
      const int index = (pair & -span) + pair;
      const unsigned traded = (bits[index] >> span ^ bits[index + span]) & low;
      bits[index] ^= traded << span, bits[index + span] ^= traded;
    }
    low ^= low << span / 2;
  }
}

// Works out the losses of 32 vertices at a time, from the rows of the slots' own vertices.
template <class Vertex>
__device__ inline void begin_propagation(Trail& trail, const Cover<Vertex>& cover, const Subgraph& subgraph, Bitset candidates) {
  const int blocks = candidates.last() / 32 + 1, last_slot = highest(~warp_least(~cover.marks) | 1);
#pragma unroll 1
  for (int index = 0; index < blocks; ++index) {
    if (!candidates.block(index)) continue;
    __syncwarp();  // or the compiler would keep the slots' vertices in 32 more registers
    unsigned bits[kSlots], members = 0;
#pragma unroll
    for (int first = 0; first < kSlots; first += kSlotsAtOnce) {
#pragma unroll
      for (int slot = first; slot < first + kSlotsAtOnce; ++slot) bits[slot] = 0;
      if (first > last_slot) continue;
#pragma unroll
      for (int slot = first; slot < first + kSlotsAtOnce; ++slot) bits[slot] = cover.vertices[slot][lane()];
#pragma unroll
      for (int slot = first; slot < first + kSlotsAtOnce; ++slot) {
        const unsigned vertex = bits[slot], is_mark = -(cover.marks >> slot & 1);
        bits[slot] = (members & is_mark) | (subgraph.block(vertex, index) & ~is_mark);
        members = (members | unsigned(vertex / 32 == index) << vertex % 32) & ~is_mark;
      }
    }
    transpose(bits);
#pragma unroll
    for (int offset = 0; offset < 32; ++offset) trail.losses[(32 * index + offset) * kLanes + lane()] = bits[offset];
  }
  unsigned covered = 0;
#pragma unroll 1
  for (int first = 0; first <= last_slot; first += kSlotsAtOnce) {
    unsigned vertices[kSlotsAtOnce], some = 0;
#pragma unroll
    for (int at = 0; at < kSlotsAtOnce; ++at) vertices[at] = cover.vertices[first + at][lane()];
#pragma unroll
    for (int at = 0; at < kSlotsAtOnce; ++at) some |= unsigned(cover.residual[vertices[at]] == 0) << at;
    covered |= some << first;
  }
  trail.covered = cover.marks | (cover.bodies & covered);
  trail.live = cover.marks;
  __syncwarp();  // the states take the place of the compact rows
  trail.marks[lane()] = cover.marks;
}

// One addition, whose carries stop at the marks, examines all of a lane's sets. `queue` holds the unit
// sets that have waited longest.
template <class Vertex>
__device__ inline Finding scan(const Cover<Vertex>& cover, unsigned state, unsigned live, unsigned& queue) {
  const unsigned members = state & cover.bodies, one_or_more = members + cover.bodies;
  const unsigned empty = state & live & ~one_or_more;
  const unsigned units = state & live & ~((members & one_or_more) + cover.bodies), older = units & queue;
  const auto kind = empty ? Finding::kEmpty : older ? Finding::kOlderUnit : units ? Finding::kUnit : Finding::kNothing;
  const int mark = lowest((empty ? empty : older ? older : units) | 1u << 31);
  const int member = highest((members & ((1u << mark) - 1)) | 1);
  const Finding best{warp_least(Finding::of(kind, mark, cover.vertices[member][lane()]).packed)};
  queue = best.kind() == Finding::kOlderUnit ? older : units;
  return best;
}

// The marks of this lane's sets that led to a conflict at `step`.
__device__ inline unsigned trace(const Trail& trail, Finding set, Finding reason, int step) {
  if (step == 0) return unsigned(lane() == set.owner()) << set.mark();
  __syncwarp();
  // Lane i looks at step i. The others look at a step that changes nothing.
  const bool is_earlier = 0 < lane() && lane() <= step;
  const unsigned *after = trail.states[lane() * is_earlier], *before = trail.states[(lane() - 1) * is_earlier];
  unsigned culprits = 0;
  for (unsigned blamed = 0, earlier = ~0u;;) {
    const unsigned own = unsigned(lane() == set.owner()) << set.mark();
    culprits |= own;
    if (earlier == 1) return __syncwarp(), culprits;  // only the assumption came before step 1
    const unsigned body = body_of(trail.marks[set.owner()], set.mark());
    blamed = (blamed | lanes_where(before[set.owner()] & ~after[set.owner()] & body)) & earlier;
    if (!blamed) return __syncwarp(), culprits;  // no state may be overwritten before all have read
    earlier = (1u << highest(blamed)) - 1;
    set = {from_lane(reason.packed, highest(blamed))};
  }
}

// Takes from each culprit the least that any has left, up to `need`, and returns that.
__device__ inline Weight pay(Trail& trail, SetWeights& weights, unsigned culprits, unsigned touched, Weight need) {
  // A lane seldom has more than two, so those are loaded together.
  const unsigned one = culprits & -culprits, two = (culprits ^ one) & -(culprits ^ one), others = culprits ^ one ^ two;
  const Weight first = weights.left[highest(one | 1)][lane()], second = weights.left[highest(two | 1)][lane()];
  Weight paid = least(need, least(one ? first : kHeaviest, two ? second : kHeaviest));
  for (unsigned rest = others; rest; rest &= rest - 1) paid = least(paid, weights.left[lowest(rest)][lane()]);
  paid = need >> 32 ? warp_least(paid) : warp_least(unsigned(paid));
  const auto charge = [&](unsigned set, Weight weight) {
    if (set & ~touched) weights.saved[highest(set)][lane()] = weight;
    weights.left[highest(set)][lane()] = weight - paid;
    if (weight == paid) trail.live ^= set;
  };
  if (one) charge(one, first);
  if (two) charge(two, second);
  for (unsigned rest = others; rest; rest &= rest - 1) charge(rest & -rest, weights.left[lowest(rest)][lane()]);
  return paid;
}

// Tries to cover a vertex that was set aside. On failure nothing has changed, unless this try `is_last`.
template <class Vertex>
__device__ inline bool absorb(Trail& trail, Cover<Vertex>& cover, int vertex, bool is_last) {
  SetWeights& weights = cover.weights;
  const unsigned lost = trail.losses[vertex * kLanes + lane()], live_before = trail.live;
  // The residual is not enough: earlier conflicts spent part of the sets that hold this vertex, while
  // they assumed it absent.
  Weight spent = 0;
  unsigned own = 0;
  for (unsigned rest = lost & cover.marks; rest; rest &= rest - 1) {
    spent += weights.formed[lowest(rest)][lane()] - weights.left[lowest(rest)][lane()];
    own |= cover.body(lowest(rest)) & ~lost;
  }
  Weight need = cover.residual[vertex] + (lanes_where(spent) ? warp_sum(spent) : 0);
  unsigned state = trail.states[0][lane()] = trail.covered & ~lost, queue = trail.live;
  unsigned touched = -unsigned(is_last);  // the sets whose weights need not be saved again
  Finding reason{0};
  for (int step = 0; need > cover.budget;) {
    const Finding found = scan(cover, state, trail.live, queue);
    if (found.kind() == Finding::kEmpty) {
      const unsigned culprits = trace(trail, found, reason, step);
      const Weight paid = pay(trail, weights, culprits, touched, need);
      need -= paid, touched |= culprits, queue = trail.live;
      if (need <= cover.budget || step == 0) continue;
      // The trail stands up to the first step whose set has run out.
      const bool has_run_out = !(from_lane(trail.live, reason.owner()) >> reason.mark() & 1);
      step = lowest(lanes_where(lane() > step || has_run_out) >> 1);
      state = trail.states[step][lane()];
    } else if (found.kind() != Finding::kNothing && step < kMaxSteps) {
      if (lane() == ++step) reason = found;
      state = trail.states[step][lane()] = state & ~trail.losses[found.vertex() * kLanes + lane()];
    } else {
      for (; touched && !is_last; touched &= touched - 1)
        weights.left[lowest(touched)][lane()] = weights.saved[lowest(touched)][lane()];
      trail.live = live_before;
      return false;
    }
  }
  cover.budget -= need;
  trail.covered |= own;
  return true;
}
