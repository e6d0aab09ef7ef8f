// An audit, written out for people and for programs.
#pragma once

#include "metasync/analysis/auditing/audit_result.hpp"

namespace metasync::analysis {

/// The dependencies of copies that share a bound, with their sums and their worst figures.
struct FoldedAudit {
  DependencyAudit all;
  /// Indices in Audit::dependencies.
  std::vector<std::uint32_t> places;
};
std::vector<FoldedAudit> fold_audit(const Audit& audit);

std::string format_audit(const Audit& audit, bool each_copy = false);
Value audit_value(const Audit& audit);

}  // namespace metasync::analysis
