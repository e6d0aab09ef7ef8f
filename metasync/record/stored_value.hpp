// How the `value` column of `updates` holds a value, and the same for text in other tables.
#pragma once

#include "metasync/record/array_file.hpp"

namespace metasync::record {

inline bool is_stored_as_real(const Value& value) {
  return value.kind() == Value::Kind::real && !value.has_non_finite();
}
/// Empty for a value that is stored as a number or as JSON.
std::string blob_of(const Value& value);
std::string blob_of(const ArrayPlace& place);
/// Takes raw doubles too. Throws Error.
Value value_in_blob(std::string_view blob, const std::string& record);

/// JSON, unless that would lose the type of an array: then `#` and the bytes in hexadecimal.
std::string exact_text_of(const Value& value);
Value value_in_text(std::string_view text);

}  // namespace metasync::record
