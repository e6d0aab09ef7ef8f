#include "metasync/analysis/auditing/audit.hpp"

#include "metasync/analysis/auditing/audit_reads.hpp"
#include "metasync/analysis/common/index.hpp"
#include "metasync/model/classes.hpp"
#include "metasync/model/unrecorded.hpp"
#include "metasync/record/metamodel.hpp"
#include "metasync/record/recorded_spec.hpp"

namespace metasync::analysis {
namespace {

using record::RecordedAction;

struct AuditedItem {
  record::RecordedItem item;
  std::uint64_t seed = 0;
  bool message = false;
  /// Keeping only the values that some dependency looks at spares the memory of large arrays.
  bool values_needed = false;
  std::optional<Value> last{};
  Writes writes{};
};

/// The simulator that wrote an update, and whether one of its recorded actions lists it.
struct Authorship {
  std::int64_t id = 0;
  Tag tag;
  SimulatorIndex simulator = 0;
  bool claimed = false;
};

/// When a simulator's next action is due, according to its actions so far.
struct Schedule {
  Tag own = Tag::never();
  Nanos reads_from = 0;
  bool halted = false;
  /// It has read the changes up to this time.
  Nanos heard = -1;
};

class Auditor {
 public:
  explicit Auditor(const record::Tables& record)
      : record_(record),
        plan_(record::recorded_spec(record).plan),
        models_(record::recorded_metamodels(record)),
        channels_(plan_.simulators.size()),
        is_unchecked_(plan_.simulators.size()) {
    if (models_.size() != plan_.simulators.size())
      throw Error(record.database().path() + " does not list the simulators of its own spec");
  }

  Audit run() {
    audit_.status = record_.text("status");
    if (const std::string fault = record_.array_file_fault(); !fault.empty()) throw Error(fault);
    audit_.folds = spec::Folds(plan_);
    audit_.folded = spec::fold_dependencies(plan_, audit_.folds);
    find_channels();
    for (const ChangePlan& change : plan_.changes) {
      const ChangedInput& input = changed_.at({change.simulator, change.input});
      if (input.wakes() && input.is_moved_by(change)) waking_[change.simulator].insert(change.at);
    }
    load_updates();
    std::vector<Tag> omitted(plan_.simulators.size());
    for (SimulatorIndex id = 0; id < omitted.size(); ++id) omitted[id] = check_actions(id);
    for (SimulatorIndex id = 0; id < omitted.size() && audit_.status == "finished"; ++id) {
      if (omitted[id].is_never() || stamp_of(id, omitted[id], forever) > stop_) continue;
      audit_.report(cat("the run is finished, but the action of ", quote(plan_.simulators[id].name),
                        " at ", format_tag(omitted[id]), " is missing"));
    }
    for (const Authorship& update : authors_) {
      if (!update.claimed) audit_.report(cat("no action wrote update ", update.id));
    }
    return std::move(audit_);
  }

 private:
  /// Derives the dependencies from the spec, so that a row missing from the record is noticed.
  void find_channels() {
    std::map<std::string, AuditedItem*> by_name;
    for (const auto& [id, item] : record_.items()) {
      by_name[item.name] =
          &(items_[id] = {.item = item, .seed = record::Digest::seed_of(item.name)});
    }
    std::map<std::pair<std::size_t, std::int64_t>, std::int64_t> rows;
    for (const auto& [id, row] : record_.dependencies()) rows[{row.place, row.item}] = id;

    for (std::size_t place = 0; place < plan_.dependencies.size(); ++place) {
      const DependencyPlan& dependency = plan_.dependencies[place];
      const std::string from = plan_.from_name(dependency);
      audit_.dependencies.push_back({from, plan_.to_name(dependency), dependency.rules.relaxation});
      const std::string prefix = from.substr(0, from.find('*'));
      for (auto entry = by_name.lower_bound(prefix);
           entry != by_name.end() && entry->first.starts_with(prefix); ++entry) {
        AuditedItem& item = *entry->second;
        const bool internal = !dependency.implied &&
                              plan_.simulators[dependency.supplier].shares_objects &&
                              entry->first.ends_with(cat('.', object_writes));
        if (const auto captures = match(from, entry->first);
            captures && !(internal && has_star(from)))
          add_channel(place, item, fill(dependency.input, *captures), rows[{place, item.item.id}]);
      }
    }
  }

  void add_channel(std::size_t place, AuditedItem& item, const std::string& input,
                   std::int64_t row) {
    const DependencyPlan& dependency = plan_.dependencies[place];
    const SimulatorPlan& consumer = plan_.simulators[dependency.consumer];
    // A run that failed at start-up may have recorded an item but not yet its dependencies.
    if (row == 0 && audit_.status == "failed") return;
    DeliveryRules rules = dependency.rules;
    const Item* declared = find_item(models_[dependency.consumer].inputs, input);
    std::string unit = dependency.transform_unit;
    if (unit.empty() && declared != nullptr && !dependency.implied) unit = declared->unit;
    if (!unit.empty() && !item.item.unit.empty()) {
      if (auto convert = plan_.convert_units(item.item.unit, unit)) {
        rules.adapt = [convert, then = rules.adapt](const Value& value) {
          return then ? then(convert(value)) : convert(value);
        };
      }
    }
    if (unrecorded_.covers(dependency.supplier,
                           item.item.name.substr(item.item.name.find('.') + 1))) {
      audit_.dependencies[place].unrecorded = true;
      if (!rules.message &&
          (rules.adapt || rules.extrapolate ||
           (rules.relaxation && rules.relaxation->uses(Relaxation::Kind::v_distance))))
        is_unchecked_[dependency.consumer] = true;
    }
    item.message |= rules.message;
    item.values_needed |= !rules.message && (rules.holds_back() || rules.adapt);
    channels_[dependency.consumer].push_back(
        {row, place, item.item.name, cat(consumer.name, '.', input), dependency.wake,
         std::move(rules), &item.writes, plan_.read_step(dependency), plan_.until});
    if (const auto found = changed_.find({dependency.consumer, input}); found != changed_.end())
      channels_[dependency.consumer].back().changed = &found->second;
  }

  void load_updates() {
    record::Digest digest;
    record::Statement row(record_.database(),
                          "SELECT id, item, time_ns, microstep, value FROM updates ORDER BY id");
    for (; row.step(); ++audit_.updates) {
      const auto found = items_.find(row.integer(1));
      try {
        if (found == items_.end()) throw Error("it belongs to no item");
        add_update(found->second, record::update_in(row), digest);
      } catch (const Error& error) {
        audit_.report(cat("update ", row.integer(0), " is damaged: ", error.what()));
      }
    }
    if (digest.hex() != record_.text("digest")) {
      audit_.report(cat("the history's digest is ", digest.hex(), ", and the run stored ",
                        record_.text("digest")));
    }
  }

  void add_update(AuditedItem& item, const record::RecordedUpdate& update, record::Digest& digest) {
    if (update.tag.time < 0 || update.tag.time > plan_.until) throw Error("it is outside the run");
    digest.add(item.seed, update.tag, update.value);
    const auto report = [&](const char* fault) {
      audit_.report(
          cat("update ", update.id, " of ", item.item.name, " at ", format_tag(update.tag), fault));
    };
    if (!item.writes.empty() && update.tag <= item.writes.back().tag)
      report(" is not after the one before it");
    if (!item.message && item.last == update.value) report(" repeats the value before it");
    item.last = update.value;
    item.writes.push_back({update.id, update.tag, item.values_needed ? update.value : Value()});
    authors_.push_back({update.id, update.tag, item.item.simulator});
  }

  /// A step is ordered after every microstep of its instant.
  Tag order_of(SimulatorIndex id, Tag tag) const {
    return plan_.simulators[id].step > 0 ? Tag::end_of(tag.time) : tag;
  }

  /// `early_end` is where a step ended early, or `forever`.
  Tag stamp_of(SimulatorIndex id, Tag tag, Nanos early_end) const {
    const StepSize step = plan_.simulators[id].step;
    if (step == 0) return id >= plan_.wrapped() ? tag : Tag{tag.time, tag.microstep + 1};
    return {std::min({step.after(tag.time), plan_.until, early_end}), 0};
  }

  Tag next_due(SimulatorIndex id, const Schedule& schedule, ReadAudit& reads) const {
    if (schedule.halted) return Tag::never();
    if (plan_.simulators[id].step > 0)
      return schedule.own.time < plan_.until ? schedule.own : Tag::never();
    Tag woken = reads.next_waking();
    if (const auto change = waking_[id].upper_bound(schedule.heard); change != waking_[id].end())
      woken = std::min(woken, Tag{*change, 0});
    woken = std::max(woken, Tag{schedule.reads_from, 0});
    const Tag tag = std::min(schedule.own, woken);
    const Tag earliest{tag.time, plan_.simulators[id].first_microstep};
    return tag.time <= plan_.until ? std::max(tag, earliest) : Tag::never();
  }

  /// Gives the tag of the action that would follow the recorded ones.
  Tag check_actions(SimulatorIndex id) {
    const std::string& name = plan_.simulators[id].name;
    if (is_unchecked_[id]) {
      audit_.unchecked.push_back(name);
      channels_[id].clear();
    }
    ReadAudit reads(channels_[id], audit_);
    Schedule schedule;
    const std::uint64_t count = record_.action_count(id);
    if (count == 0) return Tag{};
    for (std::uint64_t position = 0; position < count;) {
      std::vector<RecordedAction> batch;
      try {
        batch = record_.actions_at(id, position);
        if (batch.empty() || batch[0].position != position) throw Error("they are missing");
      } catch (const Error& error) {
        audit_.report(
            cat("the actions of ", quote(name), " from number ", position, ": ", error.what()));
        return Tag::never();
      }
      for (const RecordedAction& action : batch) check_action(id, action, schedule, reads);
      position += batch.size();
    }
    return is_unchecked_[id] ? Tag::never() : next_due(id, schedule, reads);
  }

  void check_action(SimulatorIndex id, const RecordedAction& action, Schedule& schedule,
                    ReadAudit& reads) {
    const SimulatorPlan& simulator = plan_.simulators[id];
    const bool start = action.position == 0;
    if (!start) {
      ++audit_.actions;
      if (const Tag due = next_due(id, schedule, reads); due != action.tag && !is_unchecked_[id]) {
        audit_.report(cat("simulator ", quote(simulator.name), " acted at ", format_tag(action.tag),
                          due.is_never() ? ", with no action due"
                                         : ", and its next action was due at " + format_tag(due)));
      }
    }
    const bool reads_nothing = start || action.tag.time < schedule.reads_from;
    if (!is_unchecked_[id]) {
      reads.check(action, reads_nothing ? std::nullopt : std::optional(order_of(id, action.tag)),
                  simulator.name);
    }

    if (!reads_nothing) schedule.heard = action.tag.time;
    const Tag stamp = start ? Tag{} : stamp_of(id, action.tag, action.next);
    check_writes(id, action, stamp);
    schedule.reads_from = std::max(schedule.reads_from, action.reads_from);
    schedule.halted |= action.stopped || action.finished;
    if (action.stopped)
      stop_ = std::min(stop_, plan_.waits_out_instants ? Tag::end_of(stamp.time) : stamp);
    const bool same_instant = !start && action.next == action.tag.time;
    schedule.own = simulator.step > 0 || same_instant ? stamp : Tag{action.next, 0};
  }

  void check_writes(SimulatorIndex id, const RecordedAction& action, Tag stamp) {
    const auto report = [&](const std::string& fault) {
      audit_.report(cat("the action of ", quote(plan_.simulators[id].name), " at ",
                        action.position == 0 ? "start-up" : format_tag(action.tag), fault));
    };
    std::int64_t found = 0;
    for (auto update = std::ranges::lower_bound(authors_, action.first_update, {}, &Authorship::id);
         update != authors_.end() && update->id - action.first_update < action.updates;
         ++update, ++found) {
      if (std::exchange(update->claimed, true) || update->simulator != id) {
        report(cat(" claims update ", update->id, ", which is another's"));
      } else if (update->tag != stamp) {
        report(cat(" stamps its outputs ", format_tag(stamp), ", but update ", update->id,
                   " is at ", format_tag(update->tag)));
      }
    }
    if (found != action.updates)
      report(cat(" made updates that the history lacks: ", action.updates - found, " of ",
                 action.updates));
  }

  const record::Tables& record_;
  const Plan plan_;
  const record::Metamodels models_;
  const ChangedInputs changed_ = changed_inputs(plan_);
  /// By simulator: the times of the changes that wake it.
  std::vector<std::set<Nanos>> waking_{plan_.simulators.size()};
  std::map<std::int64_t, AuditedItem> items_;
  std::vector<Authorship> authors_;
  std::vector<std::vector<Channel>> channels_;
  const UnrecordedItems unrecorded_{plan_};
  /// By simulator: whether what it had to read depends on values that the record leaves out.
  std::vector<bool> is_unchecked_;
  /// Where a simulator ended the run early.
  Tag stop_ = Tag::never();
  Audit audit_;
};

}  // namespace

Audit audit_run(const record::Tables& record) { return Auditor(record).run(); }

}  // namespace metasync::analysis
