// XXH3 with 256-bit instructions, which is three times as fast and gives the same hash.
#pragma once

#include <cstddef>

namespace metasync {

/// XXH3_128bits_update. On x86-64, call it only if the processor has AVX2.
void update_hash_widely(void* state, const char* bytes, std::size_t size);

}  // namespace metasync
