#include "metasync/analysis/common/summary.hpp"

#include <cmath>

#include "metasync/analysis/common/folded_results.hpp"
#include "metasync/analysis/common/matching.hpp"
#include "metasync/analysis/common/measures.hpp"
#include "metasync/analysis/common/table.hpp"
#include "metasync/analysis/common/values.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/record/recorded_spec.hpp"
#include "metasync/spec/alike_warnings.hpp"

namespace metasync::analysis {
namespace {

std::string inline_text(const Value& value, bool outermost) {
  using Kind = Value::Kind;
  if (value.block() != nullptr) return value.brief();
  if (value.kind() == Kind::real) return format_number(value.as_real());
  if (value.kind() == Kind::string) return std::string(value.as_string());
  if (value.kind() != Kind::array && value.kind() != Kind::object) return value.json();
  std::vector<std::string> parts;
  if (value.kind() == Kind::array) {
    for (const Value& element : value.elements()) parts.push_back(inline_text(element, false));
    return cat('[', join(parts, ", "), ']');
  }
  for (const auto& [key, member] : value.members())
    parts.push_back(cat(key, ": ", inline_text(member, false)));
  return outermost ? join(parts, ", ") : cat('{', join(parts, ", "), '}');
}

void add_result(std::vector<Row>& rows, const Result& item) {
  if (!item.lack.empty()) return rows.push_back({item.name, item.lack});
  const Value& value = item.value;
  const auto with_unit = [&](const Value& part) {
    return cat(inline_text(part, true),
               part.is_number() && item.unit != "1" ? " " + item.unit : "");
  };
  const bool nested = value.block() == nullptr &&
                      (value.kind() == Value::Kind::array || value.kind() == Value::Kind::object);
  if (!nested || value.size() == 0)
    return rows.push_back({item.name, nested ? "none" : with_unit(value)});
  rows.push_back({item.name});
  if (value.kind() == Value::Kind::object) {
    for (const auto& [key, member] : value.members())
      rows.push_back({"  " + key, with_unit(member)});
  } else {
    for (const Value& element : value.elements()) rows.push_back({"  " + with_unit(element)});
  }
}

std::string wall(Nanos time) {
  return format_number(std::round(values::in_seconds(time) * 1000) / 1000) + " s";
}

/// Null for a run that was not paced.
Value pacing_of(const record::Tables& record) {
  const std::string text = record.text("realtime");
  return text.empty() ? Value() : Value::parse(text);
}

std::string format_overruns(const Value& pacing,
                            const std::vector<record::RecordedSimulator>& simulators,
                            const spec::Folds& folds, std::size_t most) {
  if (pacing.is_null()) return {};
  std::string heading =
      cat("paced at ", format_number(pacing["factor"].as_real()), "x real time, with ",
          counted(pacing["overruns"].as_integer(), "overrun"), '\n');
  struct Late {
    std::string name{};
    std::size_t copies = 0;
    std::int64_t overruns = 0;
    Nanos first = forever;
    Nanos worst = 0;
  };
  const Value::Members members = pacing["simulators"].members();
  const std::map<std::string, Value> by_name(members.begin(), members.end());
  std::vector<Late> late;
  for (const spec::Fold& fold : folds.all()) {
    Late sum;
    for (const auto& simulator : std::span(simulators).subspan(fold.first, fold.count)) {
      const auto own = by_name.find(simulator.name);
      if (own == by_name.end()) continue;
      sum.name = ++sum.copies == 1 ? simulator.name : fold.label(sum.copies);
      sum.overruns += own->second["overruns"].as_integer();
      sum.first = std::min(sum.first, own->second["first_ns"].as_integer());
      sum.worst = std::max(sum.worst, own->second["worst_ns"].as_integer());
    }
    if (sum.copies > 0) late.push_back(std::move(sum));
  }
  if (late.empty()) return heading;
  std::ranges::stable_sort(late, {}, &Late::first);
  std::vector<Row> rows = {{"simulator", "overruns", "first at", "worst"}};
  for (const Late& one : std::span(late).first(std::min(most, late.size())))
    rows.push_back(
        {one.name, cat(one.overruns), format_time(one.first), wall(one.worst) + " late"});
  if (late.size() > most) rows.push_back({cat("and ", late.size() - most, " more")});
  return heading + format_table(rows, "  ");
}

/// The values of the keys such as "waited.NAME", by the simulator's name.
std::unordered_map<std::string, std::string> notes_under(const record::Tables& record,
                                                         const std::string& topic) {
  std::unordered_map<std::string, std::string> notes;
  record::Statement row(record.database(), "SELECT key, value FROM run WHERE key GLOB ? || '.*'");
  for (row.with(topic); row.step();)
    notes.emplace(row.text(0).substr(topic.size() + 1), row.text(1));
  return notes;
}

std::vector<Result> last_values(const record::Tables& record, const Plan& plan) {
  if (plan.results.empty()) return {};
  const auto last = record.last_updates();
  std::map<std::string, record::RecordedItem> items;
  for (const auto& [id, item] : record.items()) {
    if (last.contains(id)) items[item.name] = item;
  }
  std::vector<Result> results;
  Speller speller;
  for (const std::string& pattern : plan.results) {
    const std::size_t before = results.size();
    each_match(items, pattern, [&](const std::string& name, const record::RecordedItem& item) {
      results.push_back({name, item.unit, last.at(item.id).value});
    });
    if (results.size() == before)
      results.push_back(
          {.name = pattern, .lack = "never written" + speller.advice(pattern, items)});
  }
  return results;
}

}  // namespace

std::string format_results(const record::Tables& record, const spec::Spec& spec, bool each_copy) {
  std::vector<Result> results = last_values(record, spec.plan);
  for (const Measured& one : measure(record, spec.measures)) {
    Result& result = results.emplace_back(Result{one.name, one.unit, one.value});
    if (one.value.is_null()) {
      result.lack = one.fault.empty() ? "never" : one.fault;
    } else if (one.time && spec.calendar) {
      result.value = Value::string(cat(spec.calendar->format(*one.time), " (",
                                       format_number(one.value.as_real()), ' ', one.unit, ')'));
    }
  }
  std::vector<Row> rows;
  if (each_copy) {
    for (const Result& result : results) add_result(rows, result);
    return format_table(rows);
  }
  for (const ResultFold& fold : fold_results(spec.plan, results)) {
    if (fold.members.size() == 1) {
      add_result(rows, results[fold.members[0]]);
    } else {
      rows.push_back({fold.name, fold.summary});
    }
  }
  return format_table(rows);
}

spec::Folds folds_of(const record::Tables& record, bool each_copy) {
  const std::vector<record::RecordedSimulator> simulators = record.simulators();
  try {
    if (!each_copy) {
      const Plan plan = record::recorded_spec(record).plan;
      if (plan.simulators.size() == simulators.size()) return spec::Folds(plan);
    }
  } catch (const Error&) {
    // Ignored: the statistics are worth having without the spec.
  }
  spec::Folds folds;
  for (const record::RecordedSimulator& simulator : simulators) folds.add(simulator.name);
  return folds;
}

std::vector<std::string> reasons_for_waiting(const record::Tables& record, const spec::Folds& folds,
                                             std::size_t most) {
  const auto reasons = notes_under(record, "waited");
  if (reasons.empty()) return {};
  const std::vector<record::RecordedSimulator> simulators = record.simulators();
  std::vector<std::string> lines;
  for (const spec::Fold& fold : folds.all()) {
    std::vector<const std::pair<const std::string, std::string>*> waiting;
    for (const auto& simulator : std::span(simulators).subspan(fold.first, fold.count)) {
      const auto reason = reasons.find(simulator.name);
      if (reason != reasons.end() && !reason->second.empty()) waiting.push_back(&*reason);
    }
    if (waiting.empty()) continue;
    lines.push_back(
        printable(cat(waiting.size() > 1 ? fold.label(waiting.size()) + ", of which " : "",
                      waiting[0]->first, ' ', waiting[0]->second)));
  }
  if (lines.size() <= most) return lines;
  lines[most] = cat("and ", lines.size() - most, " more could not run ahead");
  lines.resize(most + 1);
  return lines;
}

std::vector<std::string> adapter_warnings(const record::Tables& record, const Plan& plan,
                                          bool each_copy) {
  if (std::ranges::none_of(plan.simulators, &SimulatorPlan::is_shipped)) return {};
  std::map<std::int64_t, std::pair<const SimulatorPlan*, Value>> last;
  std::vector<std::string> ids;
  for (const auto& [id, item] : record.items()) {
    const SimulatorPlan& simulator = plan.simulators.at(item.simulator);
    if (!simulator.is_shipped() || item.name != simulator.name + ".warning") continue;
    last[id].first = &simulator;
    ids.push_back(cat(id));
  }
  if (ids.empty()) return {};
  for (record::Statement row(
           record.database(),
           cat("SELECT item, value FROM updates WHERE item IN (", join(ids, ","), ") ORDER BY id"));
       row.step();)
    last[row.integer(0)].second = row.value(1);
  std::vector<std::string> warnings;
  for (const auto& [id, said] : last) {
    const auto& [simulator, text] = said;
    if (text.kind() == Value::Kind::string && !text.as_string().empty())
      warnings.push_back(cat("simulator ", quote(simulator->name), ": ",
                             printable(std::string(text.as_string()))));
  }
  return each_copy ? warnings : spec::fold_warnings(plan, warnings);
}

std::string format_statistics(const record::Tables& record, const spec::Folds& folds,
                              std::size_t most) {
  const std::vector<record::RecordedSimulator> each = record.simulators();
  std::vector<record::RecordedSimulator> simulators;
  for (const spec::Fold& fold : folds.all()) {
    record::RecordedSimulator& row = simulators.emplace_back();
    row.name = fold.label();
    for (const auto& copy : std::span(each).subspan(fold.first, fold.count)) {
      row.statistics.actions += copy.statistics.actions;
      row.statistics.busy += copy.statistics.busy;
      row.statistics.blocked += copy.statistics.blocked;
      row.statistics.rollbacks += copy.statistics.rollbacks;
      row.statistics.restarts += copy.statistics.restarts;
    }
  }
  const std::size_t count = simulators.size();
  if (count > most) {
    std::ranges::stable_sort(simulators, std::greater(),
                             [](const auto& one) { return one.statistics.busy; });
    simulators.resize(most);
  }
  std::vector<Row> rows = {{"simulator", "actions", "busy", "blocked", "rollbacks", "restarts"}};
  for (const auto& [name, step, rollback, totals] : simulators) {
    rows.push_back({name, cat(totals.actions), wall(totals.busy), wall(totals.blocked),
                    cat(totals.rollbacks), cat(totals.restarts)});
  }
  if (count > most) rows.push_back({cat("and ", count - most, " more")});
  std::string waits;
  for (const std::string& line : reasons_for_waiting(record, folds, most)) waits += line + '\n';
  return cat(printable(record.text("status")), ": ", format_time(record.integer("reached_ns")),
             " simulated in ", wall(record.integer("wall_ns")), " under ",
             printable(record.text("policy")), ", ", record.integer("messages"), " messages\n",
             format_table(rows, "  "), waits, format_overruns(pacing_of(record), each, folds, most),
             "digest ", printable(record.text("digest")), '\n');
}

std::string statistics_json(const record::Tables& record) {
  const auto count = [](std::uint64_t number) {
    return Value::integer(static_cast<std::int64_t>(number));
  };
  const auto time = values::seconds;
  const auto passes = notes_under(record, "passes");
  const auto waited = notes_under(record, "waited");
  const auto note = [](const auto& notes, const std::string& name) {
    const auto found = notes.find(name);
    return found != notes.end() ? found->second : "";
  };
  Value::Members simulators;
  for (const auto& [name, step, rollback, totals] : record.simulators()) {
    simulators.emplace_back(
        name, Value::object({{"actions", count(totals.actions)},
                             {"rollbacks", count(totals.rollbacks)},
                             {"restarts", count(totals.restarts)},
                             {"undone", count(totals.undone)},
                             {"replayed", count(totals.replayed)},
                             {"checkpoints", count(totals.checkpoints)},
                             {"passes", Value::integer(std::int64_t{std::strtoll(
                                            note(passes, name).c_str(), nullptr, 10)})},
                             {"rollback", Value::string(rollback)},
                             {"waited", values::text(note(waited, name))},
                             {"busy_s", time(totals.busy)},
                             {"useful_s", time(totals.useful)},
                             {"blocked_s", time(totals.blocked)}}));
  }
  Value::Members all = {{"wall_s", time(record.integer("wall_ns"))},
                        {"start_up_s", time(record.integer("start_up_ns"))},
                        {"simulators", Value::object(std::move(simulators))}};
  for (const char* key : {"digest", "status", "message", "policy"})
    all.emplace_back(key, Value::string(record.text(key)));
  for (const char* key : {"messages", "until_ns", "reached_ns"})
    all.emplace_back(key, Value::integer(record.integer(key)));
  if (const Value pacing = pacing_of(record); !pacing.is_null())
    all.emplace_back("realtime", pacing);
  return Value::object(std::move(all)).json() + '\n';
}

}  // namespace metasync::analysis
