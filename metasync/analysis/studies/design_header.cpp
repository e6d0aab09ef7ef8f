#include "metasync/analysis/studies/design_header.hpp"

#include <algorithm>

#include "metasync/analysis/studies/design.hpp"
#include "metasync/spec/keys.hpp"

namespace metasync::study {
namespace {

using spec::Node;
using spec::Words;

Words keys_in(const Node* node, Words keys = {}) {
  if (node == nullptr) return keys;
  for (const Node& key : node->keys) {
    if (std::ranges::count(keys, key.text) == 0) keys.push_back(key.text);
  }
  return keys;
}

/// The word itself, unless just one of the keys differs from it only in letter case.
std::string spelt_as_in(const Words& keys, const std::string& word) {
  const auto alike = [&](const std::string& key) {
    return csv::lowered(key) == csv::lowered(word);
  };
  return std::ranges::count_if(keys, alike) == 1 ? *std::ranges::find_if(keys, alike) : word;
}

bool is_key(const std::string& heading, const Node& root) {
  const std::string key = key_for(heading, root);
  if (key == name_column || key == seed_column || is_remarks_heading(key)) return true;
  const std::string first = key.substr(0, key.find('.'));
  if (std::ranges::count(spec::top_keys, first) > 0) return true;
  if (first == key || std::ranges::count(keys_in(root.find("simulators")), first) == 0)
    return false;
  const std::string rest = key.substr(first.size() + 1);
  return std::ranges::count(spec::simulator_keys, rest.substr(0, rest.find('.'))) > 0;
}

}  // namespace

HeadedRecords from_header_on(std::string_view text, const Node& root) {
  const table_files::HeaderLine header =
      table_files::find_header(text, [&](const std::string& field) { return is_key(field, root); });
  HeadedRecords found{header.separator, {}};
  if (header.names.fields.empty()) return found;
  found.records.push_back(header.names);
  csv::Cursor at = header.body;
  while (std::optional<csv::Record> record = csv::read_record(text, at, header.separator, true)) {
    if (!record->comment && !record->blank()) found.records.push_back(std::move(*record));
  }
  return found;
}

std::string key_for(const std::string& heading, const Node& root) {
  std::string lower = csv::lowered(heading);
  if (lower == name_column || lower == seed_column) return lower;
  const Node* simulators = root.find("simulators");
  Words keys = keys_in(simulators, spec::top_keys);
  const Node* node = &root;
  Words path;
  for (std::size_t at = 0; at <= heading.size(); at += path.back().size() + 1) {
    const std::string& word =
        path.emplace_back(spelt_as_in(keys, heading.substr(at, heading.find('.', at) - at)));
    if (node == &root && root.find(word) == nullptr && simulators != nullptr) node = simulators;
    const bool is_simulator = node == simulators;
    node = node != nullptr ? node->find(word) : nullptr;
    keys = keys_in(node, is_simulator && node != nullptr ? spec::simulator_keys : Words());
  }
  return join(path, ".");
}

}  // namespace metasync::study
