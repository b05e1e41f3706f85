// The Russian-doll search. Compare mwc_gpu/strategies/russian_doll/waves.py.

// The rough weight of the candidates, or c of the first of them if that is less.
struct RoughWeight {
  const Weight* tops;  // by run of 32 vertices: its greatest weight

  __device__ Weight operator()(const Graph& graph, const Branch& branch) const {
    Weight rough = 0;
    int first = -1;
    for (int word = graph.words - 1; word >= branch.vertex / 64; --word) {
      const Word survivors = branch.candidates(word);
      rough += size_of(unsigned(survivors)) * tops[2 * word] + size_of(unsigned(survivors >> 32)) * tops[2 * word + 1];
      first = survivors ? 64 * word + lowest(survivors) : first;
    }
    return first < 0 ? 0 : least(rough, graph.ceilings[first]);
  }
};

extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, kBlocksAtOnce) expand_batch(
    const Weight* batch, int batch_size, Weight* stack, Weight room, Weight* counters, Weight* found,
    int words, const Word* rows, const Weight* weights, const Weight* ceilings, const Weight* tops) {
  const Frontier frontier{stack, kClique + 2 * words, room, counters, found};
  for (long long node = warp_in_grid(); node < batch_size; node += warps_in_grid())
    expand(frontier, Graph{words, rows, weights, ceilings}, RoughWeight{tops}, batch + node * frontier.stride);
}
