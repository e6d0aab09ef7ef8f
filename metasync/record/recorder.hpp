// The journal that is a run record. Whatever moment the daemon dies at, the file holds a consistent
// prefix of the run.
#pragma once

#include <map>
#include <unordered_map>

#include "metasync/model/unrecorded.hpp"
#include "metasync/record/claim.hpp"
#include "metasync/record/disk_forecast.hpp"
#include "metasync/record/reader.hpp"
#include "metasync/record/writer.hpp"
#include "metasync/spec/spec.hpp"
#include "metasync/sync/meta_synchronizer.hpp"

namespace metasync::record {

class Recorder final : public sync::Journal {
 public:
  /// The claim and the spec must outlive it. `now` is when the run, or its resumption, begins.
  /// Throws SpecError if a reopened record lacks values that resuming needs.
  Recorder(const Claim& claim, const spec::Spec& spec, Nanos now);
  ~Recorder() override;

  /// What a reopened record holds.
  sync::Past past() const;

  /// Call between the synchronizer's steps. Writes what has gathered, when it is enough or old.
  void flush_if_due(Nanos now, const sync::MetaSynchronizer& synchronizer, std::uint64_t messages);
  void flush(Nanos now, const sync::MetaSynchronizer& synchronizer, std::uint64_t messages);
  /// Whether so much waits for another program's lock on the file that the run should pause.
  bool is_backed_up() const { return backed_up_; }
  /// Empty unless the record is growing too fast for its disk.
  const std::string& disk_warning() const { return forecast_.warning(); }
  /// Writes the rest and the ending, and leaves the record with no log beside it.
  void close(Nanos now, const sync::MetaSynchronizer& synchronizer, std::uint64_t messages);

  // branch_recorder.cpp
  /// Copies a packed Prefix of the record at a path, and gives the path of the copy.
  using CopyPrefix = std::function<std::string(const std::string&, const Value&)>;
  /// Call the first just before the process is copied, and the second in the copy.
  void prepare_branch(Nanos now, const sync::MetaSynchronizer& synchronizer,
                      std::uint64_t messages);
  void become_branch(Nanos time, std::uint64_t messages, CopyPrefix copy_prefix);
  /// A branch has none until it needs its past, or has gathered much. Do not close() it without.
  bool lacks_file() const { return copy_prefix_ != nullptr; }
  void need_file();

  void describe(SimId simulator, const wire::Ready& ready, WayBack way,
                const std::optional<std::string>& why_it_waits) override;
  void name_item(ItemId item, SimId simulator, const std::string& name,
                 const std::string& unit) override;
  void name_link(LinkId link, ItemId item, const DependencyPlan& dependency,
                 const std::string& input) override;
  void commit(SimId simulator, const sync::LoggedAction& act) override;
  void step_outlasts(SimId simulator, Nanos time) override;
  std::vector<sync::LoggedAction> recall(SimId simulator, std::uint64_t position) override;
  void decided(SimId simulator, Nanos now, const sync::Decision& decision) override;
  void happened(SimId simulator, Nanos now, const sync::Incident& incident) override;
  void checkpoint(Nanos now, const sync::GlobalCheckpoint& checkpoint) override;
  void warn(const std::string& message) override { on_warning(message); }

  /// Keeps a change that the spec does not have. Call it before any action has read it.
  void change(const ChangePlan& change);
  /// Sets a key of the `run` table.
  void note(const char* key, const std::string& text);

  std::function<void(const std::string&)> on_warning = [](const std::string&) {};
  std::function<void(SimId, const sync::LoggedAction&)> on_commit;

 private:
  struct ItemRow {
    std::int64_t id = 0;
    std::uint64_t seed = 0;
    bool unrecorded = false;
  };

  /// Runs the statement with copies of the parameters in the next transaction.
  template <class... Parameters>
  void later(const char* sql, Parameters... parameters);
  void write_header();
  void start_writer();
  void close_batch(SimId simulator);
  void write_totals(Nanos now, const sync::MetaSynchronizer& synchronizer, std::uint64_t messages);
  void write_statistics(const sync::MetaSynchronizer& synchronizer);
  void flush();
  void look_at_disk(Nanos now);
  void warn_of_idle_patterns();
  void require_resumable() const;
  std::string outlasted_key(SimId simulator) const;
  UpdatePtr recall_update(std::int64_t id);

  const spec::Spec& spec_;
  Database database_;
  /// Wall times in the record count from here.
  Nanos origin_;
  Nanos began_;
  std::int64_t messages_before_ = 0;
  Nanos next_flush_ = 0;
  Nanos next_statistics_ = 0;
  bool backed_up_ = false;
  UnrecordedItems unrecorded_;
  /// Whether each of its patterns has matched an item.
  std::vector<bool> has_matched_;
  /// For the user, once somebody listens.
  std::string notice_;
  DiskForecast forecast_;
  /// The simulated time of the last transaction that went to the writer.
  Nanos submitted_time_ = 0;
  Nanos next_look_at_disk_ = 0;
  bool has_warned_of_disk_ = false;
  std::map<std::string, std::int64_t> item_ids_;
  std::map<std::pair<std::size_t, std::int64_t>, std::int64_t> link_ids_;
  std::vector<ItemRow> item_rows_;
  LinkRows link_rows_;
  std::unordered_map<std::int64_t, std::uint32_t> items_by_row_;
  std::unordered_map<std::int64_t, std::uint32_t> links_by_row_;
  std::vector<Transaction::Batch> batches_;
  /// The simulators whose batch has been begun since the last flush.
  std::vector<SimId> open_batches_;
  /// Actions per simulator that have gone to the writer.
  std::vector<std::uint64_t> submitted_;
  std::map<SimId, Nanos> outlasted_;
  std::unordered_map<const char*, Statement> statements_;
  std::optional<Statement> find_update_;
  Transaction transaction_;
  std::optional<Writer> writer_;
  /// The record that has all before what a branch has gathered, and that as a packed Prefix.
  std::pair<std::string, Value> inherited_;
  CopyPrefix copy_prefix_;
};

}  // namespace metasync::record
