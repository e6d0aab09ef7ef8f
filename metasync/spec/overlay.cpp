#include "metasync/spec/overlay.hpp"

#include <charconv>
#include <filesystem>

#include "metasync/os/text_file.hpp"
#include "metasync/spec/fields.hpp"

namespace metasync::spec {
namespace {

using Kind = Node::Kind;

void lay_over(Node& base, Node top) {
  if (base.kind != Kind::map || top.kind != Kind::map) {
    base = std::move(top);
    return;
  }
  for (std::size_t i = 0; i < top.keys.size(); ++i) {
    if (Node* old = base.find(top.keys[i].text)) {
      lay_over(*old, std::move(top.items[i]));
    } else {
      base.keys.push_back(std::move(top.keys[i]));
      base.items.push_back(std::move(top.items[i]));
    }
  }
}

/// The child that the front of `path` names, which is made if need be. A key may itself hold dots.
Node& descend(Node& node, std::string_view& path, const Place& place) {
  std::size_t size = std::min(path.find('.'), path.size());
  for (const Node& key : node.keys) {
    if (key.text.size() > size && (path == key.text || path.starts_with(key.text + '.')))
      size = key.text.size();
  }
  const std::string key(path.substr(0, size));
  path.remove_prefix(std::min(size + 1, path.size()));
  if (node.kind == Kind::list) {
    std::size_t index = node.items.size();
    if (std::from_chars(key.data(), key.data() + key.size(), index).ptr !=
            key.data() + key.size() ||
        index >= node.items.size()) {
      throw SpecError(place, cat(quote(key), " is no place in a list of ", node.items.size(),
                                 "; the first is 0"));
    }
    return node.items[index];
  }
  if (node.kind == Kind::scalar || key.empty())
    throw SpecError(place, cat("there is no key ", quote(key), " at this point"));
  node.kind = Kind::map;
  if (Node* child = node.find(key)) return *child;
  node.keys.push_back({.kind = Kind::scalar, .text = key, .place = place});
  return node.items.emplace_back(Node{.place = place});
}

void relocate(Node& node, const Place& place) {
  node.place = place;
  for (Node& key : node.keys) relocate(key, place);
  for (Node& item : node.items) relocate(item, place);
}

}  // namespace

std::string read_spec_file(const std::string& path, const Place& place) {
  try {
    return read_text(path, max_spec_bytes);
  } catch (const Error& error) {
    throw SpecError(place, error.what());
  }
}

Node extended(Node root, const std::string& path, int depth) {
  const auto key = std::ranges::find(root.keys, "extends", &Node::text);
  if (key == root.keys.end()) return root;
  const auto item = root.items.begin() + (key - root.keys.begin());
  constexpr int longest_chain = 16;
  if (depth == longest_chain) item->refuse("these specs extend each other in a circle");
  const std::string base_path = std::filesystem::path(path).parent_path() / text_of(*item);
  Node base =
      extended(parse_yaml(read_spec_file(base_path, item->place), base_path), base_path, depth + 1);
  root.items.erase(item);
  root.keys.erase(key);
  lay_over(base, std::move(root));
  return base;
}

void apply_set(Node& root, const std::string& assignment) {
  const Place place{.file = "--set " + assignment};
  const std::size_t equals = assignment.find('=');
  if (equals == std::string::npos || equals == 0 || !is_utf8(assignment))
    throw SpecError(place, "expected key=value, such as until=60s");
  std::string_view path = std::string_view(assignment).substr(0, equals);
  if (std::cmp_greater(std::ranges::count(path, '.'), max_nesting / 2))
    throw SpecError(place, "the key nests too deeply");
  const std::string first(path.substr(0, path.find('.')));
  Node* node = &root;
  Node* simulators = root.find("simulators");
  // These keys hold no others, so with more behind them they can only name a simulator.
  const bool is_simulator = (first == "start" || first == "timezone" ||
                             (first == "changes" && root.find(first) == nullptr)) &&
                            first != path;
  if (simulators != nullptr && (is_simulator || std::ranges::count(top_keys, first) == 0) &&
      simulators->find(first) != nullptr)
    node = simulators;
  const auto simulator_names = [&] {
    Words names;
    if (simulators == nullptr) return names;
    for (const Node& key : simulators->keys) names.push_back(key.text);
    return names;
  };
  while (!path.empty()) {
    const std::string name(path.substr(0, path.find('.')));
    // Without `simulators.` in front, a misspelt simulator would pass for a misspelt top-level key.
    const bool simulator_meant =
        node == simulators || (node == &root && std::ranges::count(top_keys, name) == 0 &&
                               nearest(name, top_keys).empty());
    if (simulator_meant && node->find(name) == nullptr && name != path) {
      throw SpecError(
          place, cat("there is no simulator ", quote(name), suggestion(name, simulator_names())));
    }
    Node* child = &descend(*node, path, place);
    if (node == &root) simulators = root.find("simulators");
    node = child;
  }
  *node = parse_yaml(assignment.substr(equals + 1), place.file);
  relocate(*node, place);
}

}  // namespace metasync::spec
