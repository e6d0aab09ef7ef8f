#include "metasync/analysis/studies/runs.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <filesystem>
#include <fstream>
#include <set>

#include "metasync/analysis/common/wording.hpp"
#include "metasync/os/text_file.hpp"
#include "metasync/record/input_files.hpp"
#include "metasync/record/reader.hpp"
#include "metasync/record/resumption.hpp"

namespace metasync::study {
namespace {

namespace fs = std::filesystem;
using spec::Node;

std::string hash_of(const Value& value) {
  constexpr std::size_t digits = 10;
  record::Digest digest;
  digest.add(0, {}, value);
  return digest.hex().substr(0, digits);
}

void erase_keys(Node& map, const std::vector<std::string>& keys) {
  for (std::size_t i = map.keys.size(); i-- > 0;) {
    if (std::ranges::count(keys, map.keys[i].text) == 0) continue;
    map.keys.erase(map.keys.begin() + static_cast<std::ptrdiff_t>(i));
    map.items.erase(map.items.begin() + static_cast<std::ptrdiff_t>(i));
  }
}

/// The spec without the keys that cannot change its history.
Value essence_of(const std::string& resolved) {
  Node root = spec::parse_yaml(resolved, "");
  erase_keys(root, record::neutral_run_keys);
  erase_keys(root, {"results", "maps"});
  if (Node* simulators = root.find("simulators")) {
    for (Node& simulator : simulators->items) erase_keys(simulator, record::neutral_simulator_keys);
  }
  return spec::value_of(root);
}

std::map<std::string, std::string> watched_files(const Study& study, const Plan& plan) {
  auto files = record::input_files(plan);
  for (const std::string& path : study.ignored) files.erase(path);
  return files;
}

/// Copies of a simulator must not all draw the same numbers.
std::string seed_for(const std::string& key, const Cell& seed, const Node& root,
                     const Place& place) {
  const std::string owner = key.starts_with("simulators.") ? key.substr(key.find('.') + 1) : key;
  const Node* simulator = root.find("simulators")->find(owner.substr(0, owner.find('.')));
  const auto has = [&](std::string_view setting) {
    const Node* node = simulator->find(setting);
    return node != nullptr && node->kind != Node::Kind::null;
  };
  if (simulator == nullptr || !(has("count") || has("copies"))) return seed.yaml;
  constexpr std::int64_t spacing = 1'000'000;
  const std::int64_t number = seed.value.small_integer().value_or(-1);
  if (number < 0 || number >= spacing) {
    throw SpecError(place, cat(key, " belongs to copies, whose seeds lie ", spacing,
                               " apart, so a seed is from 0 to ", spacing - 1));
  }
  return "$index" + cat(spacing + number).substr(1);
}

spec::Spec spec_with(const Study& study, const std::vector<std::string>& sets, const Place& place) {
  spec::Overrides overrides = study.overrides;
  overrides.sets.insert(overrides.sets.end(), sets.begin(), sets.end());
  try {
    return spec::load_spec(study.spec, overrides);
  } catch (const SpecError& error) {
    if (place.line == 0) throw;
    throw SpecError(cat(error.what(), "\nin the run of ", place.file, ':', place.line));
  }
}

/// What differs between a record and the spec as it is now.
std::set<std::string> differences(const Study& study, const Run& run, const std::string& path) {
  const spec::Spec spec = spec_at(study, run.index);
  auto files = watched_files(study, spec.plan);
  std::set<std::string> changed;
  try {
    const record::Reader old(path);
    if (essence_of(old.text("resolved_spec")) != essence_of(spec.resolved) ||
        (old.integer("exact") != 0) != spec.exact)
      return {"the spec"};
    for (record::Statement row(old.database(), "SELECT path, hash FROM files"); row.step();) {
      const std::string name(row.text(0));
      if (std::ranges::count(study.ignored, name) > 0) continue;
      if (const auto file = files.extract(name); !file || file.mapped() != row.text(1))
        changed.insert(quote(name));
    }
    for (const auto& [name, hash] : files) changed.insert(quote(name));
  } catch (const Error&) {
    // Ignored: a record that cannot be read tells nothing.
  }
  return changed;
}

}  // namespace

std::vector<std::string> sets_of(const Study& study, std::size_t index) {
  const Point& point = study.design.points[index];
  std::vector<std::string> sets;
  const Cell* seed = nullptr;
  for (std::size_t i = 0; i < point.cells.size(); ++i) {
    const std::string& column = study.design.columns[i];
    if (point.cells[i].yaml.empty() || column == name_column) continue;
    if (column == seed_column) {
      seed = &point.cells[i];
    } else {
      sets.push_back(cat(column, '=', point.cells[i].yaml));
    }
  }
  if (seed == nullptr) return sets;
  if (seed->value.kind() != Value::Kind::integer)
    throw SpecError(point.place, cat("a seed is a whole number, not ", seed->value.brief()));
  const Node root = spec::parse_yaml(spec_with(study, sets, point.place).resolved, study.spec);
  for (const std::string& key : study.seed_keys)
    sets.push_back(cat(key, '=', seed_for(key, *seed, root, point.place)));
  return sets;
}

spec::Spec spec_at(const Study& study, std::size_t index) {
  return spec_with(study, sets_of(study, index), study.design.points[index].place);
}

Run run_at(const Study& study, std::size_t index) {
  Run run{.index = index, .sets = sets_of(study, index), .id = {}, .results = {}};
  const spec::Spec spec = spec_with(study, run.sets, study.design.points[index].place);
  Value::Members files;
  for (const auto& [path, hash] : watched_files(study, spec.plan))
    files.emplace_back(path, Value::string(hash));
  std::vector<std::string> sets = run.sets;
  std::ranges::sort(sets);
  run.id = cat(hash_of(Value::string(join(sets, "\n"))), '-',
               hash_of(Value::object({{"spec", essence_of(spec.resolved)},
                                      {"exact", Value::boolean(spec.exact)},
                                      {"files", Value::object(std::move(files))}})));
  run.results = spec.plan.results;
  run.measures = spec.measures;
  return run;
}

std::string describe_point(const Design& design, std::size_t index) {
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < design.columns.size(); ++i) {
    const Cell& cell = design.points[index].cells[i];
    if (cell.yaml.empty()) continue;
    const bool text = cell.value.kind() == Value::Kind::string;
    parts.push_back(cat(design.columns[i], '=',
                        text ? std::string(cell.value.as_string()) : cell.value.brief()));
  }
  return parts.empty() ? "the spec as it is" : join(parts, ", ");
}

RunFiles::RunFiles(const Study& study, const Run& run)
    : name_(cat("runs/", run.id, ".db")), stem_(fs::path(study.folder) / "runs" / run.id) {}

os::Fd RunFiles::take() const {
  os::Fd file(os::checked(open(log().c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666),
                          "cannot write " + log()));
  // Some cluster file systems have no locks. There, one sweep at a time must do.
  if (flock(file.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return {};
  return file;
}

Status RunFiles::status() const {
  const os::Fd file(open(log().c_str(), O_RDONLY | O_CLOEXEC));
  if (file && flock(file.get(), LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    return Status::running;
  return recorded_status();
}

Status RunFiles::recorded_status() const {
  std::string status;
  try {
    status = record::Reader(record()).text("status");
  } catch (const Error&) {
    // Ignored: a run that was killed before it had a record is as good as one that never began.
  }
  if (status == "finished") return Status::finished;
  if (status == "failed" || fs::exists(stem_ + ".failed")) return Status::failed;
  return status.empty() ? Status::pending : Status::interrupted;
}

std::string RunFiles::failure() const {
  try {
    return fs::exists(stem_ + ".failed") ? read_text(stem_ + ".failed")
                                         : record::Reader(record()).text("message");
  } catch (const Error& error) {
    return error.what();
  }
}

void RunFiles::set_failure(const std::string& why) const {
  if (!(std::ofstream(stem_ + ".failed") << why).flush())
    throw Error(cat("cannot write ", stem_, ".failed"));
}

void RunFiles::clear_failure() const { fs::remove(stem_ + ".failed"); }

void RunFiles::remove_record() const {
  clear_failure();
  for (const char* suffix : {"", "-wal", "-shm", "-arrays"}) fs::remove(record() + suffix);
}

std::string describe_changes(const Study& study, const std::vector<Run>& runs) {
  std::map<std::string, fs::path> latest;
  std::error_code absent;
  for (const auto& entry : fs::directory_iterator(fs::path(study.folder) / "runs", absent)) {
    if (entry.path().extension() != ".db") continue;
    const std::string id = entry.path().stem();
    fs::path& kept = latest[id.substr(0, id.find('-'))];
    if (kept.empty() || fs::last_write_time(kept, absent) < entry.last_write_time(absent))
      kept = entry.path();
  }
  std::size_t outdated = 0;
  std::set<std::string> changed;
  for (const Run& run : runs) {
    const auto old = latest.find(run.id.substr(0, run.id.find('-')));
    if (old == latest.end() || fs::exists(RunFiles(study, run).record())) continue;
    constexpr std::size_t most_examined = 20;
    if (++outdated <= most_examined) changed.merge(differences(study, run, old->second));
  }
  if (outdated == 0) return {};
  if (changed.empty()) changed.insert("the spec");
  return cat(some_of({changed.begin(), changed.end()}), " changed, so ", counted(outdated, "run"),
             " must be done afresh; the old records are kept");
}

}  // namespace metasync::study
