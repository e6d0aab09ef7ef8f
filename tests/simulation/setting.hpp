// Reads METASYNC_SEEDS and METASYNC_FIRST_SEED, which choose the seeds of the seeded tests.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

namespace metasync::testing {

inline std::uint64_t setting(const char* name, std::uint64_t fallback) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoull(text) : fallback;
}

}  // namespace metasync::testing
