#include "metasync/analysis/auditing/audit_report.hpp"

#include "metasync/analysis/common/table.hpp"
#include "metasync/analysis/common/values.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/model/phrases.hpp"

namespace metasync::analysis {
namespace {

std::string bound_of(const DependencyAudit& dependency) {
  return dependency.relaxation ? format_relaxation(*dependency.relaxation) : "exact";
}

Value count_value(std::uint64_t count) { return Value::integer(static_cast<std::int64_t>(count)); }

}  // namespace

std::string format_audit(const Audit& audit) {
  std::vector<Row> rows = {
      {"dependency", "updates", "reads", "staleness", "missed", "distance", "bound"}};
  for (const DependencyAudit& one : audit.dependencies) {
    // The values of an exact dependency are not looked at.
    const bool measured = !one.unrecorded && (one.relaxation || one.violations == 0);
    rows.push_back({cat(one.from, " -> ", one.to), cat(one.updates), cat(one.reads),
                    format_duration(one.worst.staleness), cat(one.worst.missed),
                    measured ? format_number(one.worst.distance, 4) : "-", bound_of(one),
                    one.violations > 0 ? "VIOLATED" : ""});
  }
  std::string out = audit.dependencies.empty() ? "" : format_table(rows) + '\n';
  for (const std::string& finding : audit.findings)
    out += cat("violation: ", printable(finding), '\n');
  if (!audit.unchecked.empty()) {
    out += cat("not checked: the reads of ", some_of(audit.unchecked),
               ", which depend on values that are unrecorded\n");
  }
  if (audit.status != "finished")
    out += "the run has not finished, so this covers part of its history\n";
  return cat(out, audit.violations == 0 ? "no violation" : counted(audit.violations, "violation"),
             " in ", counted(audit.actions, "action"), " and ", counted(audit.updates, "update"),
             '\n');
}

Value audit_value(const Audit& audit) {
  std::vector<Value> dependencies;
  dependencies.reserve(audit.dependencies.size());
  for (const DependencyAudit& one : audit.dependencies) {
    dependencies.push_back(
        Value::object({{"from", Value::string(one.from)},
                       {"to", Value::string(one.to)},
                       {"bound", Value::string(bound_of(one))},
                       {"updates", count_value(one.updates)},
                       {"reads", count_value(one.reads)},
                       {"staleness_ns", Value::integer(one.worst.staleness)},
                       {"missed", Value::integer(one.worst.missed)},
                       {"distance", one.unrecorded ? Value() : Value::real(one.worst.distance)},
                       {"violations", count_value(one.violations)}}));
  }
  std::vector<Value> findings;
  findings.reserve(audit.findings.size());
  for (const std::string& finding : audit.findings) findings.push_back(values::text(finding));
  std::vector<Value> unchecked;
  std::ranges::transform(audit.unchecked, std::back_inserter(unchecked), values::text);
  return Value::object({{"status", values::text(audit.status)},
                        {"actions", count_value(audit.actions)},
                        {"updates", count_value(audit.updates)},
                        {"violations", count_value(audit.violations)},
                        {"findings", Value::array(findings)},
                        {"unchecked", Value::array(unchecked)},
                        {"dependencies", Value::array(dependencies)}});
}

}  // namespace metasync::analysis
