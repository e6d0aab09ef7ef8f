// The canonical bytes of a value: one mark, then little-endian fields.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

namespace metasync {

/// XXH3's 128 bits of a value's canonical bytes.
struct ValueHash {
  std::uint64_t low = 0;
  std::uint64_t high = 0;

  friend bool operator==(const ValueHash&, const ValueHash&) = default;
};

namespace layout {

static_assert(std::endian::native == std::endian::little);

enum Mark : char {
  null = 'n',
  yes = 't',
  no = 'f',
  integer = 'i',      // int64
  big_integer = 'I',  // size, decimal digits; only when it does not fit in int64
  real = 'd',         // double
  string = 's',       // size, UTF-8
  array = 'a',        // count, values; only when it cannot be packed
  packed = 'p',       // count > 0, doubles
  object = 'o',       // count, then size, key and value for each, keys ascending
  typed = 'T',        // type and rank as bytes, extents, elements; never float64 of rank 1
  // These two stand for a whole value, and are never part of another.
  unrecorded = 'u',  // the hash of a value that a record leaves out
  reference = 'r',   // in a frame: the shared buffer that holds the value
};

constexpr int max_depth = 200;
using Size = std::uint32_t;
constexpr std::size_t header = 1 + sizeof(Size);

template <class T>
T load(const char* at) {
  T thing;
  std::memcpy(&thing, at, sizeof thing);
  return thing;
}

}  // namespace layout
}  // namespace metasync
