// Walking and checking the canonical bytes of a value.
#pragma once

#include <string_view>

#include "metasync/model/value_bytes.hpp"

namespace metasync::layout {

/// Removes a size and that many bytes from the front of well-formed `rest`.
inline std::string_view take_text(std::string_view& rest) {
  const std::string_view text = rest.substr(sizeof(Size), load<Size>(rest.data()));
  rest.remove_prefix(sizeof(Size) + text.size());
  return text;
}

/// Whether a value's well-formed bytes hold a NaN or an infinity anywhere.
bool has_non_finite(std::string_view bytes);
/// Whether they are or hold an array with the mark `typed`.
bool has_typed_array(std::string_view bytes);

/// Throws Error unless `rest` starts with a canonical value, which it removes.
void take_checked(std::string_view& rest, int depth);

}  // namespace metasync::layout
