// Values one after another in a stream of bytes, as a driver and its daemon exchange them.
#pragma once

#include <cstring>
#include <optional>

#include "metasync/model/value.hpp"

namespace metasync::wire {

inline void append_value(std::string& stream, const Value& value) {
  const std::uint64_t size = value.bytes().size();
  stream.append(reinterpret_cast<const char*>(&size), sizeof size).append(value.bytes());
}

/// Nothing until a whole value is there. Throws Error.
inline std::optional<Value> take_value(std::string& stream) {
  std::uint64_t size = 0;
  if (stream.size() < sizeof size) return std::nullopt;
  std::memcpy(&size, stream.data(), sizeof size);
  if (stream.size() - sizeof size < size) return std::nullopt;
  Value value = Value::from_bytes(std::string_view(stream).substr(sizeof size, size));
  stream.erase(0, sizeof size + size);
  return value;
}

}  // namespace metasync::wire
