// stats.
#include <iostream>

#include "metasync/analysis/common/summary.hpp"
#include "metasync/cli/common.hpp"

namespace metasync::cli {

int stats(const Arguments& arguments) {
  const auto record = open_record(arguments.record);
  std::cout << (arguments.json ? analysis::statistics_json(*record)
                               : analysis::format_statistics(
                                     *record, analysis::folds_of(*record, arguments.each_copy),
                                     std::string::npos));
  return 0;
}

}  // namespace metasync::cli
