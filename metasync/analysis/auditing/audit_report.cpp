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

std::vector<FoldedAudit> fold_audit(const Audit& audit) {
  std::vector<FoldedAudit> all;
  for (const spec::FoldedDependency& folded : audit.folded) {
    std::map<std::string, std::size_t> by_bound;
    for (const std::uint32_t place : folded.places) {
      const DependencyAudit& one = audit.dependencies[place];
      const auto [known, is_new] = by_bound.try_emplace(bound_of(one), all.size());
      if (is_new) {
        all.push_back({one, {place}});
        continue;
      }
      auto& [sum, places] = all[known->second];
      if (places.size() == 1) {
        sum.from = cat(audit.folds.all()[folded.supplier].name, '.', folded.output);
        sum.to = cat(audit.folds.all()[folded.consumer].name, '.', folded.input);
      }
      places.push_back(place);
      sum.updates += one.updates;
      sum.reads += one.reads;
      sum.unrecorded |= one.unrecorded;
      sum.violations += one.violations;
      sum.worst = {std::max(sum.worst.staleness, one.worst.staleness),
                   std::max(sum.worst.missed, one.worst.missed),
                   std::max(sum.worst.distance, one.worst.distance)};
    }
  }
  return all;
}

std::string format_audit(const Audit& audit, bool each_copy) {
  std::vector<Row> rows = {
      {"dependency", "updates", "reads", "staleness", "missed", "distance", "bound"}};
  const auto add = [&](const DependencyAudit& one, std::size_t count) {
    // The values of an exact dependency are not looked at.
    const bool measured = !one.unrecorded && (one.relaxation || one.violations == 0);
    rows.push_back({cat(one.from, " -> ", one.to, count > 1 ? cat(" × ", count) : ""),
                    cat(one.updates), cat(one.reads), format_duration(one.worst.staleness),
                    cat(one.worst.missed), measured ? format_number(one.worst.distance, 4) : "-",
                    bound_of(one), one.violations > 0 ? "VIOLATED" : ""});
  };
  if (each_copy) {
    for (const DependencyAudit& one : audit.dependencies) add(one, 1);
  } else {
    for (const FoldedAudit& fold : fold_audit(audit)) add(fold.all, fold.places.size());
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
