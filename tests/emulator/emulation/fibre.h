// A fibre: a stack and a place to resume. On x86-64 a switch is a dozen instructions; elsewhere it
// falls back on swapcontext, which is ten times slower.

#include <cstdlib>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

#ifdef __x86_64__
extern "C" __attribute__((visibility("hidden"))) void swap_stacks(void** save, void* resume);
asm(R"(
  .text
swap_stacks:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  ret
)");
#else
#include <ucontext.h>
#endif

class Fibre {
 public:
  void start(void (*main)()) {
    // Stacks of uneven size keep the lanes' frames from sharing cache sets.
    static int made;
    if (!bottom_) bottom_ = std::malloc(size_ = (1 << 16) + ++made % 64 * 320);
    char* stack = static_cast<char*>(const_cast<void*>(bottom_));
#ifdef __SANITIZE_ADDRESS__
    ASAN_UNPOISON_MEMORY_REGION(stack, size_);  // its last run never returned
#endif
#ifdef __x86_64__
    void** top = reinterpret_cast<void**>(stack + size_);
    top[-1] = nullptr;
    top[-2] = reinterpret_cast<void*>(main);
    context_ = top - 8;
#else
    getcontext(&context_);
    context_.uc_stack = {stack, 0, size_};
    makecontext(&context_, main, 0);
#endif
  }

  void switch_to(Fibre& next) {
#ifdef __SANITIZE_ADDRESS__
    previous_ = this;
    __sanitizer_start_switch_fiber(nullptr, next.bottom_, next.size_);
#endif
#ifdef __x86_64__
    swap_stacks(&context_, next.context_);
#else
    swapcontext(&context_, &next.context_);
#endif
    entered();
  }

  // To be called first on a new fibre. It also learns the bounds of the scheduler's own stack.
  static void entered() {
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_finish_switch_fiber(nullptr, &previous_->bottom_, &previous_->size_);
#endif
  }

 private:
  static inline Fibre* previous_;
  const void* bottom_ = nullptr;
  std::size_t size_ = 0;
#ifdef __x86_64__
  void* context_;
#else
  ucontext_t context_;
#endif
};
