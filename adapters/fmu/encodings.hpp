// The texts that stand for an FMU's bytes: binary values, saved states, strings and locations.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace metasync::fmu {

std::string to_hexadecimal(std::string_view bytes);
/// Empty unless the text is pairs of digits, between which there may be white space.
std::optional<std::string> from_hexadecimal(std::string_view text);

std::string to_base64(std::string_view bytes);
std::string from_base64(std::string_view text);

/// A C string as UTF-8, with U+FFFD for whatever is not. Null is the empty text.
std::string decoded(const char* text);

/// The file: URI of an absolute path.
std::string uri_of(std::string_view path);

}  // namespace metasync::fmu
