// A YAML document as a plain tree in which every node knows where it was written.
#pragma once

#include <string>
#include <vector>

#include "metasync/model/plan.hpp"

namespace metasync::spec {

constexpr std::size_t max_spec_bytes = std::size_t{64} << 20;
/// Counted after aliases are expanded.
constexpr std::size_t max_nodes = 5'000'000;
constexpr std::size_t max_nesting = 100;

struct Node {
  enum class Kind : std::uint8_t { null, scalar, list, map };

  Kind kind = Kind::null;
  /// An unquoted scalar may be a number or a truth value.
  bool plain = false;
  std::string text{};
  /// In a map, keys[i] goes with items[i].
  std::vector<Node> keys{};
  std::vector<Node> items{};
  Place place{};

  const Node* find(std::string_view key) const;
  Node* find(std::string_view key);
  [[noreturn]] void refuse(std::string_view why) const { throw SpecError(place, why); }
};

/// Expands aliases and `<<`, and refuses duplicate keys. Throws SpecError.
Node parse_yaml(const std::string& text, const std::string& file);

/// Types plain scalars by the YAML 1.2 core schema.
Value value_of(const Node& node);

/// Whether the scalar has marks such as `$index`, and is typed once they are filled in.
bool may_become_number(const Node& node);

/// YAML that parses to the same tree.
std::string dump_yaml(const Node& node);

}  // namespace metasync::spec
