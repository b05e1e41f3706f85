// The device frontier: a stack of subproblems, each one row of words.
//
// The host copies a batch off the top before a launch, and warps append to what remains. A warp
// whose children do not fit puts its own node back, for which there is always room. No warp ever
// waits for another.

// Columns of a row; the candidates follow the clique. Keep in step with mwc_gpu/model/subproblem.py.
enum { kWeight, kBound, kClique };

// Keep in step with mwc_gpu/backends/cuda/frontier.py.
enum { kSize, kClaimed, kBest, kFound, kNodes, kDeferred };

struct Frontier {
  Weight* rows;
  int stride;
  Weight room;       // rows that children may claim in this launch
  Weight* counters;
  Weight* found;     // rows whose cliques raised the best weight; at most one for each node

  __device__ Weight count(int counter, Weight amount) const {
    return atomicAdd(reinterpret_cast<Word*>(counters + counter), amount);
  }

  // Other warps raise it at any time, so one lane reads it for all.
  __device__ Weight best() const {
    return from_lane(lane() == 0 ? *static_cast<volatile Weight*>(counters + kBest) : 0, 0);
  }

  // Returns the first of `children` new rows; or null, having put `node` back.
  __device__ Weight* claim(int children, const Weight* node) const {
    Weight start = 0;
    if (lane() == 0) {
      const bool fits = count(kClaimed, children) + children <= room;
      if (!fits) count(kDeferred, 1);
      start = fits ? count(kSize, children) : ~count(kSize, 1);
    }
    start = from_lane(start, 0);
    if (start >= 0) return rows + start * stride;
    for (int column = lane(); column < stride; column += kLanes)
      rows[~start * stride + column] = node[column];
    return nullptr;
  }

  // Records the node's clique, with `vertex` added unless it is negative, if `weight` is a new best.
  __device__ void offer(const Weight* node, int vertex, Weight weight) const {
    Weight place = -1;
    if (lane() == 0 && atomicMax(counters + kBest, weight) < weight) place = count(kFound, 1);
    place = from_lane(place, 0);
    if (place < 0) return;
    for (int column = lane(); column < stride; column += kLanes) {
      const Word added = vertex >= 0 && column == kClique + vertex / 64 ? bit(vertex) : 0;
      found[place * stride + column] = column == kWeight ? weight : Weight(node[column] | added);
    }
  }
};
