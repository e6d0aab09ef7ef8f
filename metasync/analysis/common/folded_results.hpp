// Folds the results that many copies of a simulator have into one.
#pragma once

#include "metasync/model/plan.hpp"

namespace metasync::analysis {

struct Result {
  /// An item's full name, or a measure's such as "max(house_3.power)".
  std::string name;
  std::string unit{};
  Value value{};
  /// Why it has no value; empty if it has one.
  std::string lack{};
};

struct ResultFold {
  /// Indices in the results. One stands by itself, and then there is no name or summary.
  std::vector<std::size_t> members;
  /// As in "house.power × 200".
  std::string name{};
  /// As in "1 to 5 kW, mean 2.5 kW".
  std::string summary{};
};

/// In the order of their first members. The results of a few copies are not folded.
std::vector<ResultFold> fold_results(const Plan& plan, const std::vector<Result>& results);

}  // namespace metasync::analysis
