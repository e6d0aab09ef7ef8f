// Which system calls are effects: those by which a process changes the world outside its memory.
#pragma once

#include <sys/stat.h>

#include <string>

#include "wrapper-sdk/src/barrier.hpp"

namespace metasync {

/// /dev/null, /dev/zero and the sources of random numbers.
bool is_stateless_device(const struct stat& status);

/// Whether a snapshot from before the call undoes it. One that is not known to be harmless is not.
/// Writing to the descriptor `output`, under any number, is harmless. It allocates no memory.
bool is_harmless(const barrier::SystemCall& call, int output);

/// Completes "it ...", as in `writes to "results.csv" (write)`.
std::string describe_effect(const barrier::SystemCall& call);

/// A call that names a file, in the form of openat(): the folder's descriptor, the path, and the
/// index of the argument after the path.
struct PathArguments {
  int folder = 0;
  const char* path = nullptr;
  std::size_t rest = 0;
};
/// `first` is the index of the first argument that names the file. The path is null for a call that
/// names none.
PathArguments path_in(const barrier::SystemCall& call, std::size_t first = 0);

}  // namespace metasync
