// An XML document as a tree, and the texts of XML Schema's simple types.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace metasync::fmu {

class Attributes {
 public:
  using Pair = std::pair<std::string, std::string>;

  const std::string* find(std::string_view name) const;
  std::string text(std::string_view name, std::string_view fallback = "") const;
  bool truth(std::string_view name) const;
  /// Throws Error if it is there and is not a number.
  std::optional<double> number(std::string_view name) const;
  void set(std::string_view name, std::string_view text);
  const std::vector<Pair>& all() const { return pairs_; }

 private:
  std::vector<Pair> pairs_;
};

struct Element {
  /// Without its prefix, so it does not matter that tools leave some undeclared.
  std::string tag;
  Attributes attributes;
  std::string text;
  std::vector<Element> children;

  /// The elements at a path of tags such as "ModelVariables/*".
  std::vector<const Element*> find_all(std::string_view path) const;
  /// The first of those, or null.
  const Element* find(std::string_view path) const;
  /// Throws Error if it lacks the attribute.
  const std::string& required(std::string_view attribute) const;
};

/// `name` is for the message of the Error that it throws.
Element parse_xml(std::string_view bytes, std::string_view name);

std::string_view trimmed(std::string_view text);
/// The entries of a list, which are separated by white space.
std::vector<std::string> words_of(std::string_view text);
/// These two throw Error.
double real_of(std::string_view text);
std::int64_t integer_of(std::string_view text);

}  // namespace metasync::fmu
