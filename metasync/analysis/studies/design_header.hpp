// Finds the header of a design's table, and spells its keys as the spec does.
#pragma once

#include "metasync/model/csv.hpp"
#include "metasync/spec/node.hpp"
#include "metasync/table_files/header_line.hpp"

namespace metasync::study {

struct HeadedRecords {
  char separator = ',';
  /// The header first, without titles, comments and empty rows.
  std::vector<csv::Record> records;
};

/// The header is the first line with the most keys of this spec.
HeadedRecords from_header_on(std::string_view text, const spec::Node& root);

/// The heading in the letter case that the spec and its keys have.
std::string key_for(const std::string& heading, const spec::Node& root);

using table_files::is_remark;
using table_files::is_remarks_heading;

}  // namespace metasync::study
