// What an audit has counted and found.
#pragma once

#include "metasync/analysis/auditing/derivation.hpp"
#include "metasync/spec/folds.hpp"

namespace metasync::analysis {

/// One dependency of the plan, over all the items that its stars stand for.
struct DependencyAudit {
  std::string from;
  std::string to;
  std::optional<Relaxation> relaxation;
  std::uint64_t updates = 0;
  std::uint64_t reads = 0;
  /// The worst of each figure that any action of the consumer saw.
  Lag worst{};
  std::uint64_t violations = 0;
  /// The record has only hashes of its values, which give no distance.
  bool unrecorded = false;
};

struct Audit {
  std::string status;
  std::uint64_t actions = 0;
  std::uint64_t updates = 0;
  std::vector<DependencyAudit> dependencies;
  /// The same, grouped as the copies of a simulator make them.
  spec::Folds folds;
  std::vector<spec::FoldedDependency> folded;
  std::uint64_t violations = 0;
  /// The first few violations, in words.
  std::vector<std::string> findings;
  /// The simulators whose reads cannot be checked, since they depend on unrecorded values.
  std::vector<std::string> unchecked;

  void report(std::string finding) {
    constexpr std::uint64_t most_kept = 20;
    if (violations++ < most_kept) findings.push_back(std::move(finding));
  }
};

}  // namespace metasync::analysis
