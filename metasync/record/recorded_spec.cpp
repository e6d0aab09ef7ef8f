#include "metasync/record/recorded_spec.hpp"

#include "metasync/record/changes.hpp"
#include "metasync/spec/copy_table.hpp"

namespace metasync::record {

spec::Spec recorded_spec(const Tables& record, const std::vector<std::string>& sets) {
  const std::string text = record.text("resolved_spec");
  const std::string path = record.text("spec_path");
  // A resolved spec has neither, and following them would read a file of the record's choosing.
  if (const spec::Node root = spec::parse_yaml(text, path);
      root.find("extends") != nullptr || spec::names_table_files(root))
    throw SpecError(record.database().path() + " has a damaged spec");
  spec::Spec spec = spec::parse_spec(text, path, {sets, record.integer("exact") != 0});
  add_recorded_changes(record, spec.plan);
  return spec;
}

}  // namespace metasync::record
