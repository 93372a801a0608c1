// Switching between stacks. swapcontext would do, but it makes a system call on every switch.
#pragma once

#include <cstdint>

extern "C" __attribute__((visibility("hidden"))) void trustkit_switch(void** save, void* resume);

#ifdef __APPLE__
#define TRUSTKIT_SWITCH ".text\n.p2align 4\n_trustkit_switch:\n"
#else
#define TRUSTKIT_SWITCH ".text\n.p2align 4\ntrustkit_switch:\n"
#endif

#if defined(__x86_64__)
// It leaves by a jump, since a return to another stack's caller is always mispredicted.
asm(TRUSTKIT_SWITCH
    "push %rbp\n push %rbx\n push %r12\n push %r13\n push %r14\n push %r15\n"
    "mov %rsp, (%rdi)\n mov %rsi, %rsp\n"
    "pop %r15\n pop %r14\n pop %r13\n pop %r12\n pop %rbx\n pop %rbp\n pop %rax\n jmp *%rax\n");
constexpr int kSavedWords = 8, kResumeWord = 6;
#elif defined(__aarch64__)
asm(TRUSTKIT_SWITCH
    "sub sp, sp, #160\n stp x19, x20, [sp]\n stp x21, x22, [sp, #16]\n stp x23, x24, [sp, #32]\n"
    "stp x25, x26, [sp, #48]\n stp x27, x28, [sp, #64]\n stp x29, x30, [sp, #80]\n stp d8, d9, [sp, #96]\n"
    "stp d10, d11, [sp, #112]\n stp d12, d13, [sp, #128]\n stp d14, d15, [sp, #144]\n"
    "mov x2, sp\n str x2, [x0]\n mov sp, x1\n"
    "ldp x19, x20, [sp]\n ldp x21, x22, [sp, #16]\n ldp x23, x24, [sp, #32]\n ldp x25, x26, [sp, #48]\n"
    "ldp x27, x28, [sp, #64]\n ldp x29, x30, [sp, #80]\n ldp d8, d9, [sp, #96]\n ldp d10, d11, [sp, #112]\n"
    "ldp d12, d13, [sp, #128]\n ldp d14, d15, [sp, #144]\n add sp, sp, #160\n ret\n");
constexpr int kSavedWords = 20, kResumeWord = 11;
#else
#error "the emulator runs on x86-64 and AArch64"
#endif

// Prepares a stack, so that switching to it starts `entry`, which must never return.
inline void* new_fiber(char* stack_top, void (*entry)()) {
  void** frame =
      reinterpret_cast<void**>(reinterpret_cast<std::uintptr_t>(stack_top) & ~std::uintptr_t{15}) - kSavedWords;
  for (int word = 0; word < kSavedWords; ++word) frame[word] = nullptr;
  frame[kResumeWord] = reinterpret_cast<void*>(entry);
  return frame;
}
