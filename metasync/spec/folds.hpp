// Folds the copies of a simulator into one, and their dependencies likewise, for people to read.
#pragma once

#include <unordered_map>

#include "metasync/model/plan.hpp"

namespace metasync::spec {

/// All copies of a simulator, or one simulator by itself.
struct Fold {
  /// "car_*" for copies with such names, and otherwise the name under `simulators`.
  std::string name;
  std::uint32_t first = 0;
  std::uint32_t count = 1;

  /// As in "house × 200".
  std::string label() const { return label(count); }
  std::string label(std::size_t copies) const;
};

class Folds {
 public:
  Folds() = default;
  /// With `each_copy`, every simulator is by itself.
  explicit Folds(const Plan& plan, bool each_copy = false);

  /// In the order of the plan.
  const std::vector<Fold>& all() const { return all_; }
  std::uint32_t index_of(std::uint32_t simulator) const;
  const Fold& of(std::uint32_t simulator) const { return all_.at(index_of(simulator)); }
  /// Adds the next simulator by itself.
  void add(std::string name);

 private:
  std::vector<Fold> all_;
};

/// What several names have in common, with a star for the words in which they differ.
class CommonName {
 public:
  void add(std::string_view name);
  std::string text() const;

 private:
  std::optional<std::string> first_;
  std::size_t head_ = 0;
  std::size_t tail_ = 0;
  std::size_t shortest_ = 0;
  bool differs_ = false;
};

/// The dependencies that one entry of the spec makes between two folds.
struct FoldedDependency {
  /// Indices in Folds::all.
  std::uint32_t supplier = 0;
  std::uint32_t consumer = 0;
  std::string output{};
  std::string input{};
  /// Indices in Plan::dependencies.
  std::vector<std::uint32_t> places{};
};

/// In the order of the plan.
std::vector<FoldedDependency> fold_dependencies(const Plan& plan, const Folds& folds);

/// Finds the copy that a text speaks of.
class CopyMentions {
 public:
  struct Mention {
    std::uint32_t simulator = 0;
    /// Where its name is in the text.
    std::size_t at = 0;
    std::size_t size = 0;
  };

  /// The plan must outlive it.
  explicit CopyMentions(const Plan& plan);
  /// Each name of a copy that stands in quotes, or in front of an item's.
  std::vector<Mention> in(std::string_view text) const;

 private:
  std::unordered_map<std::string_view, std::uint32_t> copies_;
};

}  // namespace metasync::spec
