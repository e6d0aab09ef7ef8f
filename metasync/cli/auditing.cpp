// audit and compare.
#include <iostream>

#include "metasync/analysis/auditing/audit.hpp"
#include "metasync/analysis/auditing/audit_report.hpp"
#include "metasync/analysis/auditing/compare.hpp"
#include "metasync/cli/common.hpp"

namespace metasync::cli {

int audit(const Arguments& arguments) {
  const analysis::Audit found = analysis::audit_run(*open_record(arguments.record));
  std::cout << (arguments.json ? analysis::audit_value(found).json() + '\n'
                               : analysis::format_audit(found, arguments.each_copy));
  return found.violations == 0 ? 0 : exit_failed;
}

int compare(const Arguments& arguments) {
  const auto a = open_record(arguments.record);
  const auto b = open_record(arguments.other_record);
  for (const record::Tables* run : {a.get(), b.get()}) {
    if (run->text("status") != "finished")
      std::cerr << "warning: the run in " << run->database().path() << " has not finished\n";
  }
  const analysis::Comparison found = analysis::compare_runs(*a, *b);
  std::cout << (arguments.json
                    ? analysis::comparison_value(found).json() + '\n'
                    : analysis::format_comparison(found, arguments.record, arguments.other_record));
  return found.differences.empty() ? 0 : exit_failed;
}

}  // namespace metasync::cli
