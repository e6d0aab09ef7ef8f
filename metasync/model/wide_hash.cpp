// All of this file is compiled for AVX2, so it must define nothing that another file might share.
#include "metasync/model/wide_hash.hpp"

#if defined(__x86_64__) && !defined(__clang__)
#pragma GCC target("avx2")
#include <immintrin.h>
#define XXH_VECTOR XXH_AVX2
#endif
#define XXH_INLINE_ALL
#include <xxhash.h>

namespace metasync {

void update_hash_widely(void* state, const char* bytes, std::size_t size) {
  XXH3_128bits_update(static_cast<XXH3_state_t*>(state), bytes, size);
}

}  // namespace metasync
