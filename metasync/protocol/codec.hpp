// The byte encoding of messages. A message lists its fields once, for both directions.
#pragma once

#include <bit>
#include <cstring>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "metasync/model/tag.hpp"
#include "metasync/model/value.hpp"
#include "metasync/protocol/references.hpp"

namespace metasync::wire {

/// Raised by a peer that does not keep to the protocol.
struct Malformed : Error {
  using Error::Error;
};

/// The largest message, and so the limit on one action's outputs or one saved state.
constexpr std::size_t max_message_bytes = std::size_t{1} << 30;

template <class T>
constexpr bool is_vector = false;
template <class T>
constexpr bool is_vector<std::vector<T>> = true;

class Writer {
 public:
  explicit Writer(std::string& out) : out_(out) {}

  template <class... Fields>
  void operator()(const Fields&... fields) {
    (put(fields), ...);
    spill();
  }

 private:
  static constexpr std::size_t longest_varint = 10;

  void spill() { out_.append(staged_, std::exchange(size_, 0)); }

  void varint(std::uint64_t number) {
    if (size_ + longest_varint > sizeof staged_) spill();
    std::size_t size = size_;
    for (; number >= 0x80; number >>= 7) staged_[size++] = static_cast<char>(number | 0x80);
    staged_[size] = static_cast<char>(number);
    size_ = size + 1;
  }

  void text(std::string_view bytes) {
    varint(bytes.size());
    if (bytes.size() <= sizeof staged_ - size_) {
      size_ += bytes.copy(staged_ + size_, bytes.size());
      return;
    }
    spill();
    // Room for the fields that follow, which would otherwise have a large value copied again.
    const std::size_t needed = out_.size() + bytes.size() + sizeof staged_;
    if (needed > out_.capacity()) out_.reserve(needed);
    out_ += bytes;
  }

  template <class T>
  void put(const T& field) {
    if constexpr (std::is_same_v<T, std::int64_t>) {
      // `forever` and -1 are common, so they get the two shortest codes.
      varint(field == forever ? 0 : field == -1 ? 1 : static_cast<std::uint64_t>(field) + 2);
    } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
      varint(static_cast<std::uint64_t>(field));
    } else if constexpr (std::is_same_v<T, Tag>) {
      put(field.time);
      put(static_cast<std::uint32_t>(field.microstep + 1));
    } else if constexpr (std::is_same_v<T, std::string>) {
      text(field);
    } else if constexpr (std::is_same_v<T, Value>) {
      text(field.bytes());
    } else if constexpr (is_vector<T>) {
      varint(field.size());
      for (const auto& element : field) put(element);
    } else {
      auto put_all = [this](const auto&... members) { (this->put(members), ...); };
      T::fields(field, put_all);
    }
  }

  std::string& out_;
  /// Appending to a string byte by byte was the largest cost of a cheap action.
  char staged_[256];
  std::size_t size_ = 0;
};

/// Throws Malformed rather than read past its bytes.
class Reader {
 public:
  explicit Reader(std::string_view bytes) : rest_(bytes) {}

  template <class... Fields>
  void operator()(Fields&... fields) {
    (get(fields), ...);
  }
  /// Reads fields of which a peer from an earlier release leaves off the last few.
  template <class Fields>
  void trailing(Fields& more) {
    auto read_present = [this](auto&... fields) { ((rest_.empty() ? void() : get(fields)), ...); };
    Fields::fields(more, read_present);
  }
  std::string_view rest() const { return rest_; }

 private:
  std::uint64_t varint() {
    std::uint64_t number = 0;
    for (int shift = 0; shift < 64 && !rest_.empty(); shift += 7) {
      const auto byte = static_cast<unsigned char>(rest_[0]);
      rest_.remove_prefix(1);
      number |= static_cast<std::uint64_t>(byte & 0x7F) << shift;
      if (byte < 0x80) return number;
    }
    throw Malformed("a number in a message is cut off");
  }

  std::size_t size() {
    const std::uint64_t count = varint();
    if (count > rest_.size()) throw Malformed("a size in a message exceeds the message");
    return count;
  }

  std::string_view text() {
    const std::size_t count = size();
    const std::string_view bytes = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return bytes;
  }

  template <class T>
  void get(T& field) {
    if constexpr (std::is_same_v<T, std::int64_t>) {
      const std::uint64_t code = varint();
      if (code > static_cast<std::uint64_t>(forever) + 1) throw Malformed("a time is out of range");
      field = code == 0 ? forever : code == 1 ? -1 : static_cast<std::int64_t>(code - 2);
    } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
      field = static_cast<T>(varint());
    } else if constexpr (std::is_same_v<T, Tag>) {
      (*this)(field.time, field.microstep);
      --field.microstep;
    } else if constexpr (std::is_same_v<T, std::string>) {
      field = text();
    } else if constexpr (std::is_same_v<T, Value>) {
      field = value(text());
    } else if constexpr (is_vector<T>) {
      field.clear();
      for (std::size_t left = size(); left > 0; --left) get(field.emplace_back());
    } else {
      T::fields(field, *this);
    }
  }

  static Value value(std::string_view bytes) {
    try {
      return bytes.starts_with(layout::reference) ? resolve(bytes) : Value::from_bytes(bytes);
    } catch (const Error& error) {
      throw Malformed(error.what());
    }
  }

  std::string_view rest_;
};

/// A message's kind on the wire is its place in the variant, so alternatives are only ever
/// appended.
template <class Variant, class Message, std::size_t index = 0>
constexpr std::uint8_t kind_of() {
  if constexpr (std::is_same_v<std::variant_alternative_t<index, Variant>, Message>) {
    return index;
  } else {
    return kind_of<Variant, Message, index + 1>();
  }
}

/// Such a message may end with fields that the first release did not have. They are left off unless
/// they are used, so a program that was built against it runs every spec that it ran then.
template <class Message>
concept Extended = requires(const Message& message) { message.extended(); };

template <class Message>
void encode(std::size_t kind, const Message& message, std::string& out) {
  Writer{out}(kind, message);
  if constexpr (Extended<Message>) {
    if (message.extended()) Writer{out}(message.more);
  }
}

/// Reads a kind and its fields. `into` keeps its buffers when the kind stays the same.
template <class Variant, std::size_t index = 0>
void decode_as(std::size_t kind, Reader& reader, Variant& into) {
  if constexpr (index == std::variant_size_v<Variant>) {
    throw Malformed("unknown kind of message");
  } else if (kind == index) {
    auto& message = into.index() == index ? std::get<index>(into) : into.template emplace<index>();
    reader(message);
    if constexpr (Extended<std::remove_reference_t<decltype(message)>>) {
      message.more = {};
      reader.trailing(message.more);
    }
    if (!reader.rest().empty()) throw Malformed("a message is longer than its fields");
  } else {
    decode_as<Variant, index + 1>(kind, reader, into);
  }
}

}  // namespace metasync::wire
