#include "metasync/record/recorder.hpp"

#include <filesystem>

#include "metasync/model/phrases.hpp"
#include "metasync/record/changes.hpp"
#include "metasync/record/closing.hpp"
#include "metasync/record/earlier_states.hpp"
#include "metasync/record/input_files.hpp"
#include "metasync/record/stored_value.hpp"

namespace metasync::record {
namespace {

constexpr Nanos flush_every = 200'000'000;
constexpr std::size_t flush_bytes = std::size_t{512} << 10;
/// Each transaction has a row per simulator, so more simulators make for larger and rarer ones.
constexpr Nanos flush_time_per_simulator = 100'000;
constexpr std::size_t flush_bytes_per_simulator = 1536;
/// Up to this many, their statistics go into every transaction.
constexpr std::ptrdiff_t few_simulators = 64;
constexpr Nanos statistics_time_per_simulator = 500'000;
/// Large arrays are worth a wait for the disk from the first size on. From the second on, the run
/// waits for the transaction before.
constexpr std::size_t flush_array_bytes = std::size_t{4} << 20;
constexpr std::size_t most_array_bytes = std::size_t{20} << 20;
constexpr std::size_t batch_actions = 512;
constexpr std::size_t batch_bytes = std::size_t{4} << 20;
constexpr const char* set_key = "REPLACE INTO run VALUES (?, ?)";

template <class T>
void place(std::vector<T>& list, std::size_t index, const T& element) {
  if (index >= list.size()) list.resize(index + 1);
  list[index] = element;
}

template <class T>
T bindable(T parameter) {
  return parameter;
}
std::uint32_t bindable(SimId id) { return id.index(); }
std::string_view bindable(const std::string& text) { return text; }
std::string_view bindable(const char* text) { return text; }
Statement::Blob bindable(const std::shared_ptr<const std::string>& state) {
  return {state ? std::string_view(*state) : std::string_view()};
}

}  // namespace

template <class... Parameters>
void Recorder::later(const char* sql, Parameters... parameters) {
  transaction_.bytes += 256;
  transaction_.steps.emplace_back([this, sql, ... held = std::move(parameters)] {
    auto statement = statements_.find(sql);
    if (statement == statements_.end())
      statement = statements_.emplace(sql, Statement(database_, sql)).first;
    statement->second.with(bindable(held)...).step();
  });
}

Recorder::Recorder(const Claim& claim, const spec::Spec& spec, Nanos now)
    : spec_(spec),
      database_(claim.path(), true),
      origin_(now),
      began_(now),
      unrecorded_(spec.plan),
      has_matched_(spec.plan.unrecorded.size()),
      notice_(unrecorded_notice(spec.plan)),
      forecast_(spec.plan.until),
      batches_(spec.plan.simulators.size()),
      submitted_(batches_.size()) {
  if (claim.reopened()) {
    require_resumable();
    open_format(database_, true);
  }
  // With the write-ahead log, a kill loses no transaction and a power cut only the last few.
  database_.execute(
      "PRAGMA page_size = 32768; PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL");
  if (!claim.reopened()) {
    database_.execute("BEGIN");
    create_tables(database_);
  }
  const Tables tables(database_);
  origin_ -= tables.integer("wall_ns");
  messages_before_ = tables.integer("messages");
  for (const auto& [id, item] : tables.items()) item_ids_[item.name] = id;
  for (const auto& [id, link] : tables.dependencies()) link_ids_[{link.place, link.item}] = id;
  for (SimId id; claim.reopened() && id < batches_.size(); ++id)
    submitted_[id] = tables.action_count(id);
  write_header();
  for (const auto& step : std::exchange(transaction_.steps, {})) step();
  if (!claim.reopened()) database_.execute("COMMIT");
  start_writer();
}

void Recorder::start_writer() {
  find_update_.emplace(database_,
                       "SELECT id, item, time_ns, microstep, value FROM updates WHERE id = ?");
  // The log is moved into the file, with a wait for the disk, once per 64 MiB.
  database_.execute("PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 2048");
  writer_.emplace(database_, Digest(Tables(database_).text("digest")), [this] {
    on_warning(cat("another program has locked ", database_.path(),
                   " for writing; the run waits until it commits or closes the file"));
  });
}

Recorder::~Recorder() = default;

void Recorder::write_header() {
  const Plan& plan = spec_.plan;
  later(set_key, "status", "running");
  later(set_key, "message", "");
  later(set_key, "version", METASYNC_VERSION);
  later(set_key, "resolved_spec", spec_.resolved);
  later(set_key, "exact", spec_.exact);
  later(set_key, "policy", std::string(policy_names.at(static_cast<std::size_t>(plan.policy))));
  later(set_key, "until_ns", plan.until);
  if (const auto& calendar = spec_.calendar) {
    later(set_key, "start_ns", calendar->start);
    later(set_key, "timezone", calendar->zone ? calendar->zone->name() : std::string());
  }
  std::vector<std::string> message_places;
  for (std::size_t place = 0; place < plan.dependencies.size(); ++place) {
    if (plan.dependencies[place].rules.message) message_places.push_back(cat(place));
  }
  later(set_key, "message_places", cat('[', join(message_places, ","), ']'));
  constexpr const char* first_key = "INSERT OR IGNORE INTO run VALUES (?, ?)";
  later(first_key, "spec", spec_.text);
  later(first_key, "spec_path", std::filesystem::absolute(spec_.path).string());
  later(first_key, "digest", Digest().hex());
  later("INSERT OR IGNORE INTO run VALUES ('started', datetime('now'))");
  for (std::size_t id = 0; id < plan.simulators.size(); ++id) {
    later("INSERT OR IGNORE INTO simulators VALUES (?, ?, ?, '', '{}', 0, 0, 0, 0, 0, 0, 0, 0, 0)",
          id, plan.simulators[id].name, plan.simulators[id].step.rounded());
  }
  for (const auto& [path, hash] : input_files(plan))
    later("REPLACE INTO files VALUES (?, ?)", path, hash);
}

void Recorder::describe(SimId simulator, const wire::Ready& ready, WayBack way,
                        const std::optional<std::string>& why_it_waits) {
  spec::check_param_units(spec_.param_units, spec_.plan.simulators[simulator], ready.params);
  const Value description =
      Value::object({{"inputs", ready.inputs},
                     {"outputs", ready.outputs},
                     {"params", ready.params},
                     {"inputs_closed", Value::boolean(ready.inputs_closed)},
                     {"outputs_closed", Value::boolean(ready.outputs_closed)},
                     {"can_save", Value::boolean(ready.can_save)},
                     {"can_stop", Value::boolean(ready.can_stop)},
                     {"no_fork", Value::string(as_utf8(ready.no_fork))},
                     {"waits", Value::string(as_utf8(why_it_waits.value_or("")))},
                     {"ends_steps_early", Value::boolean(ready.more.ends_steps_early)},
                     {"classes", ready.more.classes}});
  later("UPDATE simulators SET rollback = ?, description = ? WHERE id = ?",
        std::string(name_of(way)), description.json(), simulator);
}

void Recorder::name_item(ItemId item, SimId simulator, const std::string& name,
                         const std::string& unit) {
  const std::string full = cat(spec_.plan.simulators[simulator].name, '.', name);
  const auto [entry, is_new] = item_ids_.emplace(full, item_ids_.size() + 1);
  if (is_new) later("INSERT INTO items VALUES (?, ?, ?, ?)", entry->second, simulator, full, unit);
  const std::vector<std::size_t> patterns =
      has_matched_.empty() ? std::vector<std::size_t>() : unrecorded_.patterns_for(simulator, name);
  for (const std::size_t pattern : patterns) has_matched_[pattern] = true;
  place(item_rows_, item, {entry->second, Digest::seed_of(full), !patterns.empty()});
  items_by_row_[entry->second] = item;
}

void Recorder::name_link(LinkId link, ItemId item, const DependencyPlan& dependency,
                         const std::string& input) {
  const std::size_t index = &dependency - spec_.plan.dependencies.data();
  const auto [entry, is_new] =
      link_ids_.emplace(std::pair(index, item_rows_[item].id), link_ids_.size() + 1);
  if (is_new) {
    later("INSERT INTO dependencies VALUES (?, ?, ?, ?, ?, ?)", entry->second, index,
          dependency.entry, item_rows_[item].id, dependency.consumer, input);
  }
  place(link_rows_.ids, link, entry->second);
  place(link_rows_.unrecorded, link, item_rows_[item].unrecorded);
  links_by_row_[entry->second] = link;
}

void Recorder::note(const char* key, const std::string& text) { later(set_key, key, text); }

void Recorder::change(const ChangePlan& change) {
  later(add_change, change.at, change.simulator, change.input,
        change_kinds.at(static_cast<std::size_t>(change.kind)), exact_text_of(change.value));
}

void Recorder::commit(SimId simulator, const sync::LoggedAction& act) {
  if (on_commit) on_commit(simulator, act);
  for (const UpdatePtr& update : act.writes) {
    const ItemRow& item = item_rows_[update->item];
    transaction_.updates.push_back(
        {update->id, item.id, item.seed, update->tag,
         item.unrecorded ? Value::unrecorded(update->value.hash()) : update->value});
    const Value& value = transaction_.updates.back().value;
    transaction_.bytes += sizeof(Transaction::Row);
    (value.block() != nullptr ? transaction_.array_bytes : transaction_.bytes) +=
        value.bytes().size();
  }
  Transaction::Batch& batch = batches_[simulator];
  if (batch.count++ == 0) {
    batch.simulator = simulator;
    batch.first = act.before.position;
    open_batches_.push_back(simulator);
  }
  const std::size_t before = batch.json.size();
  batch.json += batch.count == 1 ? '[' : ',';
  pack_action(batch.json, act, origin_, link_rows_);
  transaction_.bytes += batch.json.size() - before;
  if (batch.count == batch_actions || batch.json.size() > batch_bytes) close_batch(simulator);
}

void Recorder::step_outlasts(SimId simulator, Nanos time) { outlasted_[simulator] = time; }

std::string Recorder::outlasted_key(SimId simulator) const {
  return "outlasted." + spec_.plan.simulators[simulator].name;
}

void Recorder::close_batch(SimId simulator) {
  if (batches_[simulator].count == 0) return;
  transaction_.batches.emplace_back(std::exchange(batches_[simulator], {})).json += ']';
}

void Recorder::flush() {
  // In the order of the table's key, which SQLite then writes from one end to the other.
  std::ranges::sort(open_batches_);
  for (const SimId id : open_batches_) close_batch(id);
  open_batches_.clear();
  for (const auto& [simulator, time] : std::exchange(outlasted_, {})) {
    // A resumed run passes through earlier times again.
    later("INSERT INTO run VALUES (?, ?) ON CONFLICT DO UPDATE SET value = max(value, ?2)",
          outlasted_key(simulator), time);
  }
  for (const Transaction::Batch& batch : transaction_.batches)
    submitted_[batch.simulator] = batch.first + batch.count;
  writer_->submit(transaction_);
}

void Recorder::decided(SimId simulator, Nanos now, const sync::Decision& decision) {
  later("INSERT INTO decisions VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", simulator,
        now - origin_, decision.tag.time, decision.tag.shown_microstep(),
        decision.standing  ? "too cheap"
        : decision.allowed ? "allow"
                           : "delay",
        decision.abort_chance, decision.delay_cost, decision.abort_cost, decision.restore_cost,
        decision.redo_cost, decision.contention_cost, decision.checkpoint_cost);
}

void Recorder::happened(SimId simulator, Nanos now, const sync::Incident& incident) {
  later("INSERT INTO incidents VALUES (?1, ?2, ?3, iif(?4 < 0, NULL, ?4), ?5, ?6, ?7, ?8, ?9)",
        simulator, now - origin_,
        incident.kind == sync::Incident::Kind::rollback ? "rollback" : "restart",
        incident.tag.is_never() ? -1 : incident.tag.time, incident.tag.shown_microstep(),
        incident.actions_undone, incident.cause, incident.began - origin_, incident.lost);
}

void Recorder::checkpoint(Nanos now, const sync::GlobalCheckpoint& checkpoint) {
  if (lacks_file()) return;
  later(keep_states);
  later(thin_states, checkpoint.number);
  later("REPLACE INTO checkpoints VALUES (?, ?)", checkpoint.number, now - origin_);
  // A saved state holds the inputs, and the run could not be resumed from it.
  if (has_unrecorded_reads(spec_.plan)) return;
  later("DELETE FROM checkpoint_parts");
  later("DELETE FROM checkpoint_transit");
  for (const sync::GlobalCheckpoint::Part& part : checkpoint.simulators) {
    later("INSERT INTO checkpoint_parts VALUES (?, ?, ?, ?, ?, ?)", checkpoint.number,
          &part - checkpoint.simulators.data(), part.position, part.committed, part.announced,
          part.state);
  }
  for (const sync::GlobalCheckpoint::Transit& transit : checkpoint.in_transit) {
    later("INSERT INTO checkpoint_transit VALUES (?, ?, ?, ?)", checkpoint.number,
          link_rows_.ids[transit.link], transit.read, transit.written);
  }
  next_flush_ = 0;
}

void Recorder::write_totals(Nanos now, const sync::MetaSynchronizer& synchronizer,
                            std::uint64_t messages) {
  later(set_key, "wall_ns", now - origin_);
  later(set_key, "messages", messages_before_ + messages);
  submitted_time_ = std::min(synchronizer.progress().time, spec_.plan.until);
  later(set_key, "reached_ns", submitted_time_);
  if (!synchronizer.started_at()) return;
  later(set_key, "start_up_ns", *synchronizer.started_at() - began_);
  if (now < next_statistics_ && !synchronizer.ending()) return;
  next_statistics_ = now + statistics_time_per_simulator * (std::ssize(batches_) - few_simulators);
  write_statistics(synchronizer);
}

void Recorder::write_statistics(const sync::MetaSynchronizer& synchronizer) {
  std::vector<sync::Statistics> all;
  all.reserve(batches_.size());
  for (SimId id; id < batches_.size(); ++id) {
    const sync::Statistics& totals = all.emplace_back(synchronizer.statistics(id));
    if (const auto loop = spec_.plan.simulators[id].loop)
      later(set_key, "passes." + spec_.plan.simulators[id].name,
            synchronizer.statistics(SimId(*loop)).passes);
    if (!synchronizer.ending() || id >= spec_.plan.wrapped()) continue;
    if (const auto why = synchronizer.hindrance(id))
      later(set_key, "waited." + spec_.plan.simulators[id].name, as_utf8(*why));
    if (id == 0) later(set_key, "cores", totals.cores);
  }
  const std::size_t loads = synchronizer.ending() ? spec_.plan.wrapped() : 0;
  transaction_.steps.emplace_back([this, loads, all = std::move(all)] {
    Statement update(database_,
                     "UPDATE simulators SET actions = ?, rollbacks = ?, restarts = ?, undone = ?, "
                     "replayed = ?, checkpoints = ?, busy_ns = ?, useful_ns = ?, blocked_ns = ? "
                     "WHERE id = ?");
    Statement set_load(database_,
                       "REPLACE INTO run SELECT 'load.' || name, ? FROM simulators WHERE id = ?");
    for (std::size_t id = 0; id < all.size(); ++id) {
      const sync::Statistics& totals = all[id];
      update
          .with(totals.actions, totals.rollbacks, totals.restarts, totals.undone, totals.replayed,
                totals.checkpoints, totals.busy, totals.useful, totals.blocked, id)
          .step();
      if (id < loads) set_load.with(totals.load, id).step();
    }
  });
}

// The writer is idle, so its size is that at the time last submitted.
void Recorder::look_at_disk(Nanos now) {
  if (now < next_look_at_disk_) return;
  next_look_at_disk_ = now + flush_every;
  std::error_code fault;
  const std::filesystem::space_info disk = std::filesystem::space(database_.path(), fault);
  if (fault || disk.capacity == 0) return;
  forecast_.note(submitted_time_, writer_->size(), disk.available);
  if (disk_warning().empty() || std::exchange(has_warned_of_disk_, true)) return;
  on_warning(cat(disk_warning(), "\nleave large items out with `unrecorded`, or choose another ",
                 "disk with --out"));
}

void Recorder::warn_of_idle_patterns() {
  std::vector<std::string> idle;
  for (std::size_t place = 0; place < has_matched_.size(); ++place) {
    if (!has_matched_[place]) idle.push_back(quote(spec_.plan.unrecorded[place]));
  }
  if (idle.empty()) return;
  const std::string hint = suggestion(idle[0].substr(1, idle[0].size() - 2), keys_of(item_ids_));
  on_warning(cat("`unrecorded` names ", some_of(idle), ", which no simulator wrote", hint));
}

void Recorder::flush_if_due(Nanos now, const sync::MetaSynchronizer& synchronizer,
                            std::uint64_t messages) {
  constexpr std::size_t most_without_file = std::size_t{32} << 20;
  if (lacks_file() && transaction_.bytes + transaction_.array_bytes < most_without_file) return;
  need_file();
  if (!notice_.empty()) on_warning(std::exchange(notice_, {}));
  const std::size_t enough = flush_bytes + batches_.size() * flush_bytes_per_simulator;
  const bool is_enough =
      transaction_.bytes >= enough || transaction_.array_bytes >= flush_array_bytes;
  if (!is_enough && (now < next_flush_ || transaction_.bytes == 0)) return;
  const bool is_full =
      transaction_.bytes >= 2 * enough || transaction_.array_bytes >= most_array_bytes;
  if (!is_full && writer_->busy()) return writer_->report_lock();
  backed_up_ = !writer_->await_unless_locked();
  if (backed_up_) return;
  look_at_disk(now);
  next_flush_ = now + std::max(flush_every, flush_time_per_simulator * std::ssize(batches_));
  flush(now, synchronizer, messages);
}

void Recorder::flush(Nanos now, const sync::MetaSynchronizer& synchronizer,
                     std::uint64_t messages) {
  if (lacks_file()) return;
  write_totals(now, synchronizer, messages);
  flush();
}

void Recorder::close(Nanos now, const sync::MetaSynchronizer& synchronizer,
                     std::uint64_t messages) {
  const sync::Ending& ending = *synchronizer.ending();
  constexpr const char* statuses[] = {"finished", "failed", "failed", "interrupted"};
  if (ending.kind == sync::Ending::Kind::finished && synchronizer.started_at())
    warn_of_idle_patterns();
  later(set_key, "status", statuses[static_cast<int>(ending.kind)]);
  later(set_key, "message", as_utf8(ending.message));
  flush(now, synchronizer, messages);
  writer_->drain();
  writer_.reset();
  statements_.clear();
  find_update_.reset();
  make_whole(database_);
}

}  // namespace metasync::record
