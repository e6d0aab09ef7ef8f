// Asks the processor for an object that is about to be used.
#pragma once

#include <cstddef>

namespace metasync {

/// From this many simulators in a process, one's state has left the caches by its next turn.
constexpr std::size_t seats_beyond_cache = 512;

template <class T>
[[gnu::always_inline]] inline void prefetch(const T& object) {
  constexpr std::size_t cache_line = 64;
  const char* bytes = reinterpret_cast<const char*>(&object);
  for (std::size_t at = 0; at < sizeof object; at += cache_line) __builtin_prefetch(bytes + at);
}

}  // namespace metasync
