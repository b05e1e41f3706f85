// Adds up the trace that a lane leaves between two switches. See meter.py.

#include <cstdint>

static std::uintptr_t trace[1 << 22];

extern "C" {
__attribute__((visibility("hidden"))) std::uintptr_t* trace_end = trace;
extern char __ehdr_start, _end;  // the library itself, whose variables stand for registers
}

namespace emulator {

struct Work {
  long long instructions, shared_loads, global_loads;  // loads that overlap count as one
};

class Meter {
 public:
  void start(const char* shared, int bytes) {
    shared_ = reinterpret_cast<std::uintptr_t>(shared), shared_bytes_ = bytes;
    trace_end = trace;
  }

  bool is_on() const { return is_on_; }

  void add_to(Work& work) {
    if (trace_end == trace) return;
    is_on_ = true;
    const std::uintptr_t stack = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    const std::uintptr_t library = reinterpret_cast<std::uintptr_t>(&__ehdr_start);
    for (const std::uintptr_t* entry = trace; entry < trace_end;) {
      bool reads_shared = false, reads_global = false;
      for (work.instructions += *entry++; entry < trace_end && *entry >= kLongestStretch; ++entry) {
        const bool is_local = *entry - stack < kFrames || *entry - library < std::uintptr_t(&_end - &__ehdr_start);
        reads_shared |= *entry - shared_ < shared_bytes_;
        reads_global |= !is_local;
      }
      work.global_loads += reads_global;
      work.shared_loads += reads_shared && !reads_global;
    }
    trace_end = trace;
  }

 private:
  static constexpr std::uintptr_t kLongestStretch = 1 << 16, kFrames = 1 << 13;
  bool is_on_;  // once the kernel has left a trace
  std::uintptr_t shared_, shared_bytes_;
};

}  // namespace emulator
