#include "tests/analysis/written_record.hpp"

#include <filesystem>

#include "metasync/os/descriptor.hpp"

namespace metasync::test {
namespace {

constexpr const char* set_key = "REPLACE INTO run VALUES (?, ?)";

/// As docs/record.md gives the format of a batch's entry.
std::string packed(const record::RecordedAction& action) {
  std::vector<std::string> reads;
  reads.reserve(action.reads.size());
  for (const record::RecordedRead& read : action.reads) {
    reads.push_back(cat('[', read.dependency, ',', read.update, ',', read.tag.time, ',',
                        read.tag.microstep, ']'));
  }
  return cat('[', action.tag.time, ',', action.tag.microstep, ',', action.first_update, ',',
             action.updates, ',', action.began, ',', action.took, ",0,[", join(reads, ","), ']',
             action.next == forever ? "" : cat(',', action.next), ']');
}

/// Its file is unlinked at once, so a test that crashes leaves nothing behind.
std::unique_ptr<record::Database> temporary_database() {
  std::string path = std::filesystem::temp_directory_path() / "metasync-test-XXXXXX";
  const os::Fd file(mkstemp(path.data()));
  auto database = std::make_unique<record::Database>(path, true);
  database->execute("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF");
  std::filesystem::remove(path);
  return database;
}

}  // namespace

WrittenRecord::WrittenRecord(const std::string& spec, bool exact, const std::string& rollback)
    : spec_(spec::parse_spec(spec, "spec.yaml", {.exact = exact})),
      database_(temporary_database()),
      tables_(*database_),
      actions_(spec_.plan.simulators.size()) {
  const Plan& plan = spec_.plan;
  record::create_tables(*database_);
  execute(set_key, "spec", spec_.text);
  execute(set_key, "resolved_spec", spec_.resolved);
  execute(set_key, "spec_path", spec_.path);
  execute(set_key, "exact", exact);
  execute(set_key, "policy", policy_names.at(static_cast<std::size_t>(plan.policy)));
  for (std::size_t id = 0; id < plan.simulators.size(); ++id) {
    execute("INSERT INTO simulators VALUES (?, ?, ?, ?, '{}', 0, 0, 0, 0, 0, 0, 0, 0, 0)", id,
            plan.simulators[id].name, plan.simulators[id].step.rounded(), rollback);
    act(id, {});
  }
  for (std::size_t index = 0; index < plan.dependencies.size(); ++index) {
    const DependencyPlan& dependency = plan.dependencies[index];
    execute("INSERT INTO dependencies VALUES (?, ?, ?, ?, ?, ?)", index + 1, index,
            dependency.entry, item_id(dependency.supplier, dependency.output), dependency.consumer,
            dependency.input);
  }
}

std::int64_t WrittenRecord::item_id(std::size_t simulator, const std::string& item) {
  const std::string name = cat(spec_.plan.simulators[simulator].name, '.', item);
  const auto [entry, is_new] = items_.emplace(name, items_.size() + 1);
  if (is_new) execute("INSERT INTO items VALUES (?, ?, ?, '')", entry->second, simulator, name);
  return entry->second;
}

record::RecordedAction& WrittenRecord::act(std::size_t simulator, Tag tag) {
  record::RecordedAction& action = actions(simulator).emplace_back();
  action.tag = tag;
  action.began = start_up;
  return action;
}

std::int64_t WrittenRecord::write(std::size_t simulator, const std::string& item,
                                  const Value& value) {
  const SimulatorPlan& writer = spec_.plan.simulators[simulator];
  record::RecordedAction& action = actions(simulator).back();
  Tag stamp = writer.step > 0 ? Tag{writer.step.after(action.tag.time), 0} : action.tag.next();
  if (actions(simulator).size() == 1) stamp = {};
  tags_.push_back(stamp);
  const std::int64_t id = std::ssize(tags_);
  if (action.updates++ == 0) action.first_update = id;
  execute("INSERT INTO updates VALUES (?, ?, ?, ?, ?)", id, item_id(simulator, item), stamp.time,
          stamp.microstep, value);
  digest_.add(record::Digest::seed_of(cat(writer.name, '.', item)), stamp, value);
  return id;
}

void WrittenRecord::read(std::size_t dependency, std::int64_t update, Tag delivered) {
  actions(spec_.plan.dependencies.at(dependency).consumer)
      .back()
      .reads.push_back({static_cast<std::int64_t>(dependency) + 1, update, delivered});
}

void WrittenRecord::finish() {
  Nanos wall = 0;
  for (std::size_t id = 0; id < actions_.size(); ++id) {
    std::vector<std::string> batch;
    for (const record::RecordedAction& action : actions_[id]) {
      batch.push_back(packed(action));
      wall = std::max(wall, action.began + action.took);
    }
    execute("REPLACE INTO action_batches VALUES (?, 0, ?, ?)", id, batch.size(),
            cat('[', join(batch, ","), ']'));
  }
  execute(set_key, "status", "finished");
  execute(set_key, "reached_ns", spec_.plan.until);
  execute(set_key, "wall_ns", wall);
  execute(set_key, "digest", digest_.hex());
}

void WrittenRecord::change(const std::string& sql) {
  database_->execute(sql.c_str());
  record::Statement changes(*database_, "SELECT changes()");
  EXPECT_TRUE(changes.step() && changes.integer(0) > 0) << sql << " changed nothing";
}

}  // namespace metasync::test
