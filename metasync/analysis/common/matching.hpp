// Finds the names that a pattern fits, without trying every name.
#pragma once

#include <unordered_map>

#include "metasync/model/words.hpp"

namespace metasync::analysis {

/// Calls `visit` with each entry whose key fits, in the order of the map.
template <class Map, class Visit>
void each_match(const Map& by_name, const std::string& pattern, const Visit& visit) {
  const std::string prefix = pattern.substr(0, pattern.find('*'));
  for (auto entry = by_name.lower_bound(prefix);
       entry != by_name.end() && entry->first.starts_with(prefix); ++entry) {
    if (match(pattern, entry->first)) visit(entry->first, entry->second);
    if (prefix.size() == pattern.size()) return;
  }
}

/// Patterns in order. Only those whose fixed beginning fits a name are tried on it.
class Patterns {
 public:
  explicit Patterns(const std::vector<std::string>& patterns) : patterns_(patterns) {
    for (std::size_t i = 0; i < patterns.size(); ++i)
      by_prefix_.emplace(std::string_view(patterns[i]).substr(0, patterns[i].find('*')), i);
  }

  /// The place of the first that fits.
  std::optional<std::size_t> first_for(std::string_view name) const {
    std::optional<std::size_t> first;
    for (std::size_t size = 0; size <= name.size(); ++size) {
      for (auto [one, end] = by_prefix_.equal_range(name.substr(0, size)); one != end; ++one) {
        if (one->second < first.value_or(patterns_.size()) && match(patterns_[one->second], name))
          first = one->second;
      }
    }
    return first;
  }

 private:
  const std::vector<std::string>& patterns_;
  std::unordered_multimap<std::string_view, std::size_t> by_prefix_;
};

/// Suggests spellings, but only for the first few names, since each is held against all others.
class Speller {
 public:
  /// Gives `; did you mean "…"?`, or nothing.
  template <class Map>
  std::string advice(const std::string& name, const Map& by_name) {
    constexpr int most = 20;
    const std::string near = ++asked_ > most ? "" : nearest(name, keys_of(by_name));
    return near.empty() || near == name ? "" : cat("; did you mean ", quote(near), "?");
  }

 private:
  int asked_ = 0;
};

}  // namespace metasync::analysis
