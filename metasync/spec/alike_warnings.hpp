// Says once what many copies of a simulator warn of.
#pragma once

#include <map>

#include "metasync/spec/folds.hpp"

namespace metasync::spec {

/// The warning, and a line that counts the copies that it holds for, if there are several.
std::string for_copies(std::string warning, const Plan& plan,
                       const std::vector<std::uint32_t>& copies);

/// Gathers warnings that differ only in the copy that they name, and in numbers.
class AlikeWarnings {
 public:
  /// The plan must outlive it.
  explicit AlikeWarnings(const Plan& plan) : plan_(plan), mentions_(plan) {}

  /// A warning that names no copy is not kept, and changes nothing here.
  bool keep(const std::string& warning);
  bool empty() const { return kept_.empty(); }
  /// The first of each kind, with its count. Forgets them.
  std::vector<std::string> take();

 private:
  struct Kind {
    std::string first;
    std::vector<std::uint32_t> copies{};
  };
  struct Occurrences {
    /// A copy's second warning of a kind goes with the others' second. These are indices in
    /// `kept_`.
    std::vector<std::size_t> rounds;
    std::unordered_map<std::uint32_t, std::size_t> by_copy;
  };

  const Plan& plan_;
  const CopyMentions mentions_;
  std::vector<Kind> kept_;
  std::map<std::string, Occurrences> by_wording_;
};

/// Those that name no copy come first.
std::vector<std::string> fold_warnings(const Plan& plan, const std::vector<std::string>& warnings);

}  // namespace metasync::spec
