// The barrier: while it is raised, each system call of the simulator comes to a handler first. It
// is built on Linux's syscall user dispatch, and covers the thread that raises it and the threads
// that start behind it. A process has one.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>

namespace metasync::barrier {

struct SystemCall {
  long number = 0;
  std::array<long, 6> arguments{};

  /// Gives the result as the kernel does: an error is a negative errno.
  long make() const;
};

/// Gives the call's result; or nothing, to lower the barrier and let the call go ahead. It runs in
/// the thread that made the call, and its own system calls are not stopped.
using Handler = std::function<std::optional<long>(const SystemCall&)>;

/// Empty if this kernel and processor have a barrier.
std::string why_unavailable();

/// The process must have one thread. Signals from outside wait until the barrier is left.
void raise(Handler handler);
/// Frees this thread. Threads that started behind the barrier stay there until lower().
void leave();
void lower();
/// Whether the thread that raised the barrier is still behind it.
bool is_behind();

}  // namespace metasync::barrier
