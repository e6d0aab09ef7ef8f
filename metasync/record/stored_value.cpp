#include "metasync/record/stored_value.hpp"

#include <charconv>

#include "metasync/model/value_layout.hpp"
#include "metasync/model/words.hpp"

namespace metasync::record {
namespace {

/// Longer arrays of reals are stored as raw doubles, since printing them would slow the run.
constexpr std::size_t longest_printed_array = 256;

enum class Form : char { canonical = 'v', in_file = 'f', unrecorded = 'u' };

/// As a double this is a NaN other than the one NaN, so no blob of raw doubles starts with it.
std::string opening(Form form) {
  return {'M', 'S', 'Y', 'N', static_cast<char>(form), 0, '\xFF', '\xFF'};
}

template <class Fields>
std::string blob_with(Form form, const Fields& fields) {
  static_assert(std::has_unique_object_representations_v<Fields>);
  return opening(form).append(reinterpret_cast<const char*>(&fields), sizeof fields);
}

template <class Fields>
Fields fields_in(std::string_view bytes) {
  if (bytes.size() != sizeof(Fields)) throw Error("malformed value");
  return layout::load<Fields>(bytes.data());
}

}  // namespace

std::string blob_of(const Value& value) {
  if (value.is_unrecorded()) return blob_with(Form::unrecorded, value.hash());
  if (value.packed_reals().size() > longest_printed_array * sizeof(double))
    return std::string(value.packed_reals());
  if (!layout::has_typed_array(value.bytes())) return {};
  return opening(Form::canonical) += value.bytes();
}

std::string blob_of(const ArrayPlace& place) { return blob_with(Form::in_file, place); }

Value value_in_blob(std::string_view blob, const std::string& record) {
  const std::string_view rest = blob.substr(std::min(blob.size(), sizeof(double)));
  if (blob.starts_with(opening(Form::canonical))) return Value::from_bytes(rest);
  if (blob.starts_with(opening(Form::in_file)))
    return read_array(record, fields_in<ArrayPlace>(rest));
  if (blob.starts_with(opening(Form::unrecorded)))
    return Value::unrecorded(fields_in<ValueHash>(rest));
  std::vector<double> numbers(blob.size() / sizeof(double));
  if (!numbers.empty()) std::memcpy(numbers.data(), blob.data(), numbers.size() * sizeof(double));
  return Value::reals(numbers);
}

std::string exact_text_of(const Value& value) {
  if (!layout::has_typed_array(value.bytes())) return value.json();
  constexpr std::string_view digits = "0123456789abcdef";
  std::string text = "#";
  for (const unsigned char byte : value.bytes()) (text += digits[byte >> 4]) += digits[byte & 15];
  return text;
}

Value value_in_text(std::string_view text) {
  if (!text.starts_with('#')) return Value::parse(text);
  std::string bytes;
  for (std::size_t at = 1; at + 1 < text.size(); at += 2) {
    unsigned char byte = 0;
    if (std::from_chars(&text[at], &text[at] + 2, byte, 16).ptr != &text[at] + 2)
      throw Error("malformed value");
    bytes += static_cast<char>(byte);
  }
  return Value::from_bytes(bytes);
}

}  // namespace metasync::record
