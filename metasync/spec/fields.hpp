// Reads typed fields from nodes. Each function throws SpecError at the node.
#pragma once

#include "metasync/spec/keys.hpp"
#include "metasync/spec/node.hpp"

namespace metasync::spec {

/// Requires a map with only these keys. `what` names it, as in "a dependency".
void expect_map(const Node& node, const Words& keys, std::string_view what);
/// An empty node counts as an empty list.
const std::vector<Node>& list_of(const Node& node, std::string_view what);
const Node& required(const Node& map, std::string_view key, std::string_view example);

const std::string& text_of(const Node& node);
Nanos duration_of(const Node& node);
Nanos positive_duration_of(const Node& node);
/// A positive duration, a fraction or a rate.
StepSize step_of(const Node& node);
std::int64_t integer_of(const Node& node, std::int64_t least, std::int64_t most);
double real_of(const Node& node);
bool truth_of(const Node& node);
/// The word's place in `words`.
std::size_t choice_of(const Node& node, const Words& words, std::string_view what);

}  // namespace metasync::spec
