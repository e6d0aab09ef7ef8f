// Brings the file of a `copies` into the spec's tree.
#include <filesystem>

#include "metasync/spec/copy_table.hpp"
#include "metasync/spec/fields.hpp"
#include "metasync/table_files/table_file.hpp"

namespace metasync::spec {
namespace {

namespace fs = std::filesystem;

/// A study reads its spec several times for each run, and a workbook takes a Python to open.
const std::string& text_in(const fs::path& path, const std::string& sheet) {
  using Version = std::tuple<fs::path, std::string, fs::file_time_type, std::uintmax_t>;
  thread_local std::map<Version, std::string> workbooks;
  thread_local std::string text;
  std::error_code absent;
  const Version version(fs::absolute(path), sheet, fs::last_write_time(path, absent),
                        fs::file_size(path, absent));
  if (const auto known = workbooks.find(version); known != workbooks.end()) return known->second;
  const bool is_slow = path.extension() == ".xlsx" || path.extension() == ".parquet";
  std::string read = table_files::read_as_text(path, sheet);
  return (is_slow ? workbooks[version] : text) = std::move(read);
}

void add(Node& map, const std::string& key, std::string text, const Place& place) {
  map.keys.push_back({.kind = Node::Kind::scalar, .text = key, .place = place});
  map.items.push_back({.kind = Node::Kind::scalar, .text = std::move(text), .place = place});
}

void embed(Node& copies, const fs::path& folder) {
  if (copies.kind == Node::Kind::scalar) {
    const Node file = std::exchange(copies, {.kind = Node::Kind::map, .place = copies.place});
    if (value_of(file).is_number())
      file.refuse(
          cat("`copies` names a table\nfor a number of copies, write `count: ", file.text, "`"));
    add(copies, "file", file.text, file.place);
  }
  expect_map(copies, copies_keys, "`copies`, unless it is the name of a file,");
  if (const Node* file = copies.find("file");
      file != nullptr && (copies.find("table") != nullptr || copies.find("source") != nullptr))
    file->refuse("`copies` has a `file`, or else a `table` and its `source`");
  if (copies.find("table") != nullptr) return;
  const Node file = required(copies, "file", "houses.csv");
  const Node* sheet = copies.find("sheet");
  const fs::path path = folder / text_of(file);
  const std::string sheet_name = sheet != nullptr ? text_of(*sheet) : "";
  std::string text;
  try {
    text = text_in(path, sheet_name);
  } catch (const Error& error) {
    file.refuse(error.what());
  }
  if (text.size() > max_spec_bytes)
    file.refuse(cat(file.text, " passes the limit of ", max_spec_bytes >> 20, " MiB"));
  if (!is_utf8(text)) file.refuse(cat(file.text, " is not text; save it as CSV in UTF-8"));
  std::ranges::find(copies.keys, "file", &Node::text)->text = "source";
  add(copies, "table", std::move(text), file.place);
}

}  // namespace

void embed_tables(Node& root, const std::string& spec_path) {
  Node* simulators = root.find("simulators");
  if (simulators == nullptr) return;
  for (Node& simulator : simulators->items) {
    Node* copies = simulator.find("copies");
    if (copies != nullptr && copies->kind != Node::Kind::null)
      embed(*copies, fs::path(spec_path).parent_path());
  }
}

bool names_table_files(const Node& root) {
  const Node* simulators = root.find("simulators");
  return simulators != nullptr && std::ranges::any_of(simulators->items, [](const Node& simulator) {
           const Node* copies = simulator.find("copies");
           return copies != nullptr && copies->kind != Node::Kind::null &&
                  copies->find("table") == nullptr;
         });
}

}  // namespace metasync::spec
