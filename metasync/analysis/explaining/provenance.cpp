#include "metasync/analysis/explaining/provenance.hpp"

#include "metasync/analysis/common/table.hpp"
#include "metasync/analysis/common/values.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/model/changed_input.hpp"
#include "metasync/record/metamodel.hpp"
#include "metasync/record/recorded_spec.hpp"
#include "metasync/spec/keys.hpp"

namespace metasync::analysis {
namespace {

/// The text has room for only so many writers of an action's inputs, and inputs from each.
constexpr std::size_t first_writers_shown = 6;
constexpr std::size_t deeper_writers_shown = 2;
constexpr std::size_t inputs_shown = 4;

/// What one simulator wrote and read.
struct ReadsAndWrites {
  struct Entry {
    std::uint32_t position = 0;
    record::RecordedRead read;
  };
  Writers writers;
  std::vector<Tag> tags;
  /// By position: the time up to which it had read once that action was done.
  std::vector<Nanos> heard;
  /// By row of `dependencies`.
  std::map<std::int64_t, std::vector<Entry>> reads;
};

std::string way_of(const DeliveryRules& rules) {
  std::vector<std::string> parts;
  if (rules.relaxation) parts.push_back(format_relaxation(*rules.relaxation));
  if (rules.adapt) parts.emplace_back("transform");
  if (rules.read != Read::start)
    parts.push_back("read " + spec::read_names[static_cast<std::size_t>(rules.read)]);
  if (rules.delay > 0) parts.push_back("delay " + format_duration(rules.delay));
  return join(parts, ", ");
}

class Tracer {
 public:
  explicit Tracer(const record::Tables& record)
      : record_(record),
        plan_(record::recorded_spec(record).plan),
        items_(record.items()),
        rows_(record.dependencies()),
        find_(record.database(),
              "SELECT id, item, time_ns, microstep, value FROM updates WHERE id = ?") {}

  Provenance trace(const std::string& item, Nanos time, std::uint32_t depth) {
    result_.update = update(last_update(item, time), 1);
    // Breadth first, so that each action is met at its least depth.
    for (std::size_t next = 0; next < ids_.size() && result_.actions[next].depth <= depth; ++next) {
      std::vector<Provenance::Input> inputs = inputs_of(ids_[next], result_.actions[next].depth);
      result_.actions[next].inputs = std::move(inputs);
      result_.actions[next].changes = changes_of(ids_[next]);
      result_.actions[next].followed = true;
    }
    return std::move(result_);
  }

 private:
  [[noreturn]] void damaged() const { throw Error(record_.database().path() + " is damaged"); }

  std::int64_t last_update(const std::string& name, Nanos time) const {
    std::map<std::string, std::int64_t> ids;
    for (const auto& [id, item] : items_) ids[item.name] = id;
    if (!ids.contains(name)) {
      const std::string near = suggestion(name, keys_of(ids));
      throw SpecError(
          cat("--item: the run has no item ", quote(name),
              near.empty() && !ids.empty() ? "\nit has " + some_of(keys_of(ids)) : near));
    }
    record::Statement row(record_.database(),
                          "SELECT max(iif(time_ns <= ?, id, NULL)), min(time_ns) FROM updates "
                          "WHERE item = ?");
    if (!row.with(time, ids[name]).step() || row.is_null(1))
      throw SpecError(cat("--item: ", quote(name), " has never been written"));
    if (row.is_null(0)) {
      throw SpecError(cat("--at: ", quote(name), " has no value at ", format_time(time),
                          "; its first update is at ", format_time(row.integer(1))));
    }
    return row.integer(0);
  }

  const ReadsAndWrites& accesses_of(SimulatorIndex simulator) {
    const auto [entry, is_new] = accesses_.try_emplace(simulator);
    ReadsAndWrites& accesses = entry->second;
    if (!is_new) return accesses;
    Nanos reads_from = 0;
    each_action(record_, simulator, [&](const record::RecordedAction& action) {
      accesses.heard.push_back(accesses.tags.empty()          ? -1
                               : action.tag.time < reads_from ? accesses.heard.back()
                                                              : action.tag.time);
      reads_from = std::max(reads_from, action.reads_from);
      const auto position = static_cast<std::uint32_t>(accesses.tags.size());
      accesses.tags.push_back(action.tag);
      if (action.updates > 0) accesses.writers.emplace_back(action.first_update, position);
      for (const record::RecordedRead& read : action.reads)
        accesses.reads[read.dependency].push_back({position, read});
    });
    if (accesses.tags.empty() || simulator >= plan_.simulators.size()) damaged();
    return accesses;
  }

  Provenance::Update update(std::int64_t id, std::uint32_t depth) {
    if (!find_.with(id).step() || !items_.contains(find_.integer(1))) damaged();
    record::RecordedUpdate found = record::update_in(find_);
    const record::RecordedItem& item = items_.at(found.item);
    const ReadsAndWrites& accesses = accesses_of(item.simulator);
    const std::uint32_t position = position_of_writer(accesses.writers, id);
    const auto [index, is_new] = indices_.emplace(std::pair(item.simulator, position), ids_.size());
    if (is_new) {
      ids_.push_back({item.simulator, position});
      result_.actions.push_back(
          {plan_.simulators[item.simulator].name, position, accesses.tags[position], depth});
    }
    return {item.name, item.unit, found.tag, std::move(found.value), index->second};
  }

  /// Every message that the action read, and the latest value of each dependency.
  std::vector<Provenance::Input> inputs_of(ActionId id, std::uint32_t depth) {
    std::vector<Provenance::Input> inputs;
    for (const auto& [row_id, entries] : accesses_of(id.simulator).reads) {
      const auto row = rows_.find(row_id);
      if (row == rows_.end() || row->second.place >= plan_.dependencies.size()) damaged();
      const DeliveryRules& rules = plan_.dependencies[row->second.place].rules;
      if (const auto changed = changed_.find({id.simulator, row->second.input});
          changed != changed_.end() &&
          changed->second.is_held_at(accesses_of(id.simulator).heard[id.position]))
        continue;
      const auto own =
          std::ranges::equal_range(entries, id.position, {}, &ReadsAndWrites::Entry::position);
      auto first = own.begin();
      if (!rules.message && own.end() != entries.begin()) first = own.end() - 1;
      for (const ReadsAndWrites::Entry& entry : std::span(first, own.end())) {
        inputs.push_back({row->second.input, update(entry.read.update, depth + 1), entry.read.tag,
                          entry.position == id.position, way_of(rules)});
      }
    }
    // The newest come first, since they are the likeliest cause of a change.
    std::ranges::stable_sort(inputs, std::greater(), [](const Provenance::Input& input) {
      return std::tuple(input.fresh, input.update.tag, ~input.update.writer);
    });
    return inputs;
  }

  std::vector<ChangePlan> changes_of(ActionId id) {
    if (id.position == 0) return {};
    const std::vector<Nanos>& heard = accesses_of(id.simulator).heard;
    std::vector<ChangePlan> changes;
    for (const ChangePlan& change : plan_.changes) {
      if (change.simulator != id.simulator || change.at > heard[id.position]) continue;
      const ChangedInput& input = changed_.at({change.simulator, change.input});
      const Item* declared = find_item(models_.at(id.simulator).inputs, change.input);
      const bool is_message = change.kind == ChangePlan::Kind::send ||
                              (input.dependency() != nullptr && !input.takes_holds()) ||
                              (declared != nullptr && declared->type == "message");
      if (!input.is_moved_by(change) || (is_message && change.at <= heard[id.position - 1]))
        continue;
      if (!is_message)
        std::erase_if(changes, [&](const ChangePlan& old) { return old.input == change.input; });
      if (change.kind != ChangePlan::Kind::release) changes.push_back(change);
    }
    return changes;
  }

  const record::Tables& record_;
  Plan plan_;
  ChangedInputs changed_ = changed_inputs(plan_);
  record::Metamodels models_ = record::recorded_metamodels(record_);
  std::map<std::int64_t, record::RecordedItem> items_;
  std::map<std::int64_t, record::RecordedDependency> rows_;
  record::Statement find_;
  std::map<SimulatorIndex, ReadsAndWrites> accesses_;
  std::map<std::pair<SimulatorIndex, std::uint32_t>, std::size_t> indices_;
  /// The id of each of result_.actions.
  std::vector<ActionId> ids_;
  Provenance result_;
};

std::string format_update(const Provenance::Update& update) {
  const bool with_unit = !update.unit.empty() && update.unit != "1";
  return cat(printable(update.item), " = ", update.value.brief(),
             with_unit ? ' ' + printable(update.unit) : "");
}

std::string format_writer(const Provenance::Action& action) {
  return cat(printable(action.simulator),
             action.position == 0 ? "'s start-up" : "'s action at " + format_tag(action.tag));
}

std::string format_input(const Provenance::Input& input) {
  std::vector<std::string> remarks;
  if (!input.fresh) remarks.emplace_back("read earlier");
  if (!input.way.empty()) remarks.push_back(input.way);
  if (input.delivered != input.update.tag)
    remarks.push_back("delivered at " + format_tag(input.delivered));
  return cat(printable(input.name), " <- ", format_update(input.update),
             remarks.empty() ? "" : cat("  (", join(remarks, ", "), ')'));
}

class Printer {
 public:
  explicit Printer(const Provenance& provenance)
      : actions_(provenance.actions), shown_(actions_.size()) {}

  void print(std::size_t index, const std::string& indent) {
    const Provenance::Action& action = actions_[index];
    out += cat(indent, "written by ", format_writer(action));
    if (action.position == 0) {
      out += '\n';
    } else if (!action.followed) {
      out += '\n';
      cut = true;
    } else if (action.inputs.empty() && action.changes.empty()) {
      out += ", which had no input\n";
    } else if (shown_[index]) {
      out += ", as above\n";
    } else {
      shown_[index] = true;
      out += ", which had\n";
      for (const ChangePlan& change : action.changes) {
        out += cat(indent, "  ", printable(change.input), " <- ", change.value.brief(),
                   change.unit.empty() ? "" : ' ' + printable(change.unit), "  (a change at ",
                   format_tag({change.at, 0}), ")\n");
      }
      print_inputs(action.inputs, index == 0 ? first_writers_shown : deeper_writers_shown,
                   indent + "  ");
    }
  }

  std::string out;
  /// Some actions lie beyond the depth, or some inputs are left out.
  bool cut = false;
  bool abridged = false;

 private:
  void print_inputs(const std::vector<Provenance::Input>& inputs, std::size_t writers_shown,
                    const std::string& indent) {
    std::vector<std::size_t> writers;
    std::size_t left = inputs.size();
    for (const Provenance::Input& input : inputs) {
      if (writers.size() < writers_shown && std::ranges::count(writers, input.update.writer) == 0)
        writers.push_back(input.update.writer);
    }
    for (const std::size_t writer : writers) {
      std::size_t count = 0;
      for (const Provenance::Input& input : inputs) {
        if (input.update.writer == writer && ++count <= inputs_shown)
          out += cat(indent, format_input(input), '\n');
      }
      if (count > inputs_shown) out += cat(indent, "and ", count - inputs_shown, " more\n");
      abridged |= count > inputs_shown;
      left -= count;
      print(writer, indent + "  ");
    }
    if (left > 0) out += cat(indent, "and ", counted(left, "older input"), '\n');
    abridged |= left > 0;
  }

  const std::vector<Provenance::Action>& actions_;
  std::vector<bool> shown_;
};

Value::Members members_of(const Provenance::Update& update) {
  return {{"item", values::text(update.item)},
          {"unit", values::text(update.unit)},
          {"time_ns", Value::integer(update.tag.time)},
          {"microstep", Value::integer(update.tag.microstep)},
          {"value", update.value},
          {"writer", Value::integer(static_cast<std::int64_t>(update.writer))}};
}

}  // namespace

Provenance trace_value(const record::Tables& record, const std::string& item, Nanos time,
                       std::uint32_t depth) {
  return Tracer(record).trace(item, time, depth);
}

std::string format_provenance(const Provenance& provenance) {
  Printer printer(provenance);
  printer.print(provenance.update.writer, "  ");
  return cat(format_update(provenance.update), " since ", format_tag(provenance.update.tag), '\n',
             printer.out, printer.cut ? "--depth goes further back.\n" : "",
             printer.abridged ? "--json lists every input.\n" : "");
}

Value to_value(const Provenance& provenance) {
  std::vector<Value> actions;
  for (const Provenance::Action& action : provenance.actions) {
    std::vector<Value> inputs;
    for (const Provenance::Input& input : action.inputs) {
      Value::Members members = members_of(input.update);
      members.insert(members.end(), {{"input", values::text(input.name)},
                                     {"delivered_ns", Value::integer(input.delivered.time)},
                                     {"fresh", Value::boolean(input.fresh)},
                                     {"way", values::text(input.way)}});
      inputs.push_back(Value::object(std::move(members)));
    }
    std::vector<Value> changes;
    changes.reserve(action.changes.size());
    for (const ChangePlan& change : action.changes) {
      changes.push_back(Value::object({{"input", values::text(change.input)},
                                       {"time_ns", Value::integer(change.at)},
                                       {"value", change.value},
                                       {"unit", values::text(change.unit)}}));
    }
    actions.push_back(
        Value::object({{"simulator", values::text(action.simulator)},
                       {"position", Value::integer(action.position)},
                       {"time_ns", Value::integer(action.tag.time)},
                       {"microstep", Value::integer(action.tag.microstep)},
                       {"depth", Value::integer(action.depth)},
                       {"changes", action.followed ? Value::array(changes) : Value()},
                       {"inputs", action.followed ? Value::array(inputs) : Value()}}));
  }
  Value::Members all = members_of(provenance.update);
  all.emplace_back("actions", Value::array(actions));
  return Value::object(std::move(all));
}

}  // namespace metasync::analysis
