#include "wrapper-sdk/src/barrier.hpp"

#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstring>

#include "metasync/model/value.hpp"
#include "metasync/os/descriptor.hpp"

namespace metasync::barrier {

long SystemCall::make() const {
  const auto& [a, b, c, d, e, f] = arguments;
  const long result = syscall(number, a, b, c, d, e, f);
  return result == -1 ? -errno : result;
}

#ifdef __x86_64__

// The kernel lets through the system calls made between `exempt_begin` and `exempt_end`. The
// numbers are prctl (157), PR_SET_SYSCALL_USER_DISPATCH (59) and rt_sigreturn (15).
asm(R"(
  .pushsection .text
  .hidden metasync_clone_return
metasync_exempt_begin:
metasync_dispatch_on:
  mov $1, %esi
  lea metasync_exempt_begin(%rip), %rdx
  mov $(metasync_exempt_end - metasync_exempt_begin), %r10d
  jmp 1f
metasync_dispatch_off:
  xor %esi, %esi
  xor %edx, %edx
  xor %r10d, %r10d
1:
  mov $157, %eax
  mov $59, %edi
  xor %r8d, %r8d
  syscall
  ret
metasync_signal_return:
  mov $15, %rax
  syscall
metasync_clone_thread:
  syscall
  test %rax, %rax
  jnz 2f
  push %rdi; push %rsi; push %rdx; push %r10; push %r8
  call metasync_dispatch_on
  pop %r8; pop %r10; pop %rdx; pop %rsi; pop %rdi
  xor %eax, %eax
2:
  jmp *metasync_clone_return(%rip)
metasync_exempt_end:
  .popsection
)");

#pragma GCC visibility push(hidden)
extern "C" {
/// Both act on the calling thread, and give zero or a negative errno.
long metasync_dispatch_on();
long metasync_dispatch_off();
void metasync_signal_return();
/// Makes a trapped clone(), and puts the new thread behind the barrier before it runs.
void metasync_clone_thread();
/// Where the C library goes on after its clone(). No register survives the call to carry this.
greg_t metasync_clone_return = 0;
}
#pragma GCC visibility pop

namespace {

/// The kernel's set of signals, which is shorter than the C library's.
using Mask = std::uint64_t;

struct KernelAction {
  void (*handler)(int, siginfo_t*, void*) = nullptr;
  std::uint64_t flags = 0;
  void (*restorer)() = nullptr;
  Mask mask = 0;
};

constexpr Mask bit_of(int signal) { return Mask{1} << (signal - 1); }
/// A handler of the simulator's own that blocks SIGSYS would be killed at its first system call. So
/// all signals are blocked behind the barrier, except those that the thread itself causes.
constexpr Mask blocked = ~(bit_of(SIGSYS) | bit_of(SIGSEGV) | bit_of(SIGBUS) | bit_of(SIGFPE) |
                           bit_of(SIGILL) | bit_of(SIGTRAP) | bit_of(SIGABRT));
constexpr int syscall_instruction_bytes = 2;
constexpr std::uint64_t has_restorer = 0x04000000;

/// Never destroyed, since the barrier may be raised while the process exits.
Handler* const the_handler = new Handler();
std::atomic<bool> raised = false;
pid_t raising_thread = 0;
/// Whether that thread is still behind the barrier, and the signals that it believes blocked.
bool raiser_is_behind = false;
Mask simulators_mask = 0;

void set_mask(const Mask* mask, Mask* old) {
  syscall(SYS_rt_sigprocmask, SIG_SETMASK, mask, old, sizeof(Mask));
}

/// The change takes effect when the barrier is left.
long defer_mask_change(const SystemCall& call) {
  const Mask old = simulators_mask;
  // NOLINTBEGIN(performance-no-int-to-ptr): the arguments of a system call are integers.
  const auto* given = reinterpret_cast<const Mask*>(call.arguments[1]);
  if (given != nullptr && gettid() == raising_thread) {
    const long how = call.arguments[0];
    simulators_mask = how == SIG_BLOCK ? old | *given : how == SIG_UNBLOCK ? old & ~*given : *given;
  }
  if (call.arguments[2] != 0) *reinterpret_cast<Mask*>(call.arguments[2]) = old;
  // NOLINTEND(performance-no-int-to-ptr)
  return 0;
}

/// False if the thread is to leave the barrier and make the call again.
bool handle(const SystemCall& call, greg_t* registers) {
  if (!raised) return false;
  const auto continue_at = [&](void (*code)()) {
    registers[REG_RIP] = reinterpret_cast<greg_t>(code);
    return true;
  };
  if (call.number == SYS_rt_sigreturn) return continue_at(metasync_signal_return);
  if (call.number == SYS_clone && (call.arguments[0] & CLONE_THREAD) != 0 &&
      (metasync_clone_return == 0 || metasync_clone_return == registers[REG_RIP])) {
    metasync_clone_return = registers[REG_RIP];
    return continue_at(metasync_clone_thread);
  }
  // The C library falls back on clone(), whose flags are in a register.
  const std::optional<long> result = call.number == SYS_clone3           ? -ENOSYS
                                     : call.number == SYS_rt_sigprocmask ? defer_mask_change(call)
                                                                         : (*the_handler)(call);
  if (!result) return raised = false;
  registers[REG_RAX] = *result;
  return true;
}

void on_system_call(int /*signal*/, siginfo_t* info, void* raw_context) {
  metasync_dispatch_off();
  const int simulators_errno = errno;
  auto& context = *static_cast<ucontext_t*>(raw_context);
  greg_t* registers = context.uc_mcontext.gregs;
  const SystemCall call{info->si_syscall,
                        {registers[REG_RDI], registers[REG_RSI], registers[REG_RDX],
                         registers[REG_R10], registers[REG_R8], registers[REG_R9]}};
  const bool stays = handle(call, registers);
  if (!stays) {
    registers[REG_RIP] -= syscall_instruction_bytes;
    std::memcpy(&context.uc_sigmask, &simulators_mask, sizeof(Mask));
    if (gettid() == raising_thread) raiser_is_behind = false;
  }
  errno = simulators_errno;
  if (stays) metasync_dispatch_on();
}

}  // namespace

std::string why_unavailable() {
  if (metasync_dispatch_off() == 0) return {};
  return "this kernel or container offers no barrier, which needs the syscall user dispatch of "
         "Linux 5.11";
}

void raise(Handler handler) {
  *the_handler = std::move(handler);
  const KernelAction action{on_system_call, SA_SIGINFO | has_restorer, metasync_signal_return};
  os::checked(syscall(SYS_rt_sigaction, SIGSYS, &action, nullptr, sizeof(Mask)), "sigaction");
  set_mask(&blocked, &simulators_mask);
  raising_thread = gettid();
  raised = raiser_is_behind = true;
  errno = -metasync_dispatch_on();
  if (errno != 0) os::checked(-1, "cannot raise the barrier");
}

void leave() {
  if (!std::exchange(raiser_is_behind, false)) return;
  metasync_dispatch_off();
  set_mask(&simulators_mask, nullptr);
}

void lower() {
  raised = false;
  leave();
}

bool is_behind() { return raiser_is_behind; }

#else

std::string why_unavailable() { return "metasync has a barrier only for x86-64 processors"; }
void raise(Handler /*handler*/) { throw Error(why_unavailable()); }
void leave() {}
void lower() {}
bool is_behind() { return false; }

#endif

}  // namespace metasync::barrier
