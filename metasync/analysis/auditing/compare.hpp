// How the histories of two runs differ.
#pragma once

#include "metasync/record/reader.hpp"

namespace metasync::analysis {

/// Each run's value is held from one update to the next. The figures cover the time that both runs
/// reached.
struct ItemDifference {
  std::string item{};
  std::string unit{};
  /// The other run's unit, if it is not the same.
  std::string other_unit{};
  std::uint64_t updates[2] = {};
  /// The first tag at which the updates differ, and each run's update there.
  std::optional<Tag> first{};
  std::optional<Value> first_values[2] = {};
  /// Empty if the two never held numbers of the same shape at once.
  std::optional<double> largest{};
  Tag largest_at{};
  /// Weighted by time, and taken over all elements.
  std::optional<double> rms{};
  /// For how long the held values were not the same.
  Nanos apart = 0;
};

struct Comparison {
  Nanos reached[2] = {};
  std::size_t items = 0;
  /// Those that differ, by name.
  std::vector<ItemDifference> differences;
  /// If one is a branch: when the two went their own ways. The figures then start there.
  std::optional<Nanos> parting{};
};

Comparison compare_runs(const record::Tables& a, const record::Tables& b);

std::string format_comparison(const Comparison& comparison, const std::string& a,
                              const std::string& b);
Value comparison_value(const Comparison& comparison);

}  // namespace metasync::analysis
