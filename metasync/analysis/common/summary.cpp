#include "metasync/analysis/common/summary.hpp"

#include <cmath>

#include "metasync/analysis/common/measures.hpp"
#include "metasync/analysis/common/table.hpp"
#include "metasync/analysis/common/values.hpp"
#include "metasync/analysis/common/wording.hpp"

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

void add_result(std::vector<Row>& rows, const record::RecordedItem& item, const Value& value) {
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

std::string format_overruns(const Value& pacing, std::size_t most) {
  if (pacing.is_null()) return {};
  std::string heading =
      cat("paced at ", format_number(pacing["factor"].as_real()), "x real time, with ",
          counted(pacing["overruns"].as_integer(), "overrun"), '\n');
  Value::Members late = pacing["simulators"].members();
  if (late.empty()) return heading;
  std::ranges::stable_sort(late, {},
                           [](const auto& one) { return one.second["first_ns"].as_integer(); });
  std::vector<Row> rows = {{"simulator", "overruns", "first at", "worst"}};
  for (const auto& [name, own] : std::span(late).first(std::min(most, late.size()))) {
    rows.push_back({name, cat(own["overruns"].as_integer()),
                    format_time(own["first_ns"].as_integer()),
                    wall(own["worst_ns"].as_integer()) + " late"});
  }
  if (late.size() > most) rows.push_back({cat("and ", late.size() - most, " more")});
  return heading + format_table(rows, "  ");
}

}  // namespace

std::string format_results(const record::Tables& record, const spec::Spec& spec) {
  const std::vector<std::string>& patterns = spec.plan.results;
  if (patterns.empty() && spec.measures.empty()) return {};
  const auto last = record.last_updates();
  std::map<std::string, record::RecordedItem> items;
  for (const auto& [id, item] : record.items()) {
    if (last.contains(id)) items[item.name] = item;
  }
  std::vector<Row> rows;
  for (const std::string& pattern : patterns) {
    const std::size_t before = rows.size();
    for (const auto& [name, item] : items) {
      if (match(pattern, name)) add_result(rows, item, last.at(item.id).value);
    }
    if (rows.size() > before) continue;
    const std::string near = nearest(pattern, keys_of(items));
    rows.push_back({pattern, near.empty() ? "never written"
                                          : cat("never written; did you mean ", quote(near), "?")});
  }
  for (const Measured& one : measure(record, spec.measures)) {
    if (one.value.is_null()) {
      rows.push_back({one.name, one.fault.empty() ? "never" : one.fault});
    } else if (one.time && spec.calendar) {
      rows.push_back({one.name, cat(spec.calendar->format(*one.time), " (",
                                    format_number(one.value.as_real()), ' ', one.unit, ')')});
    } else {
      add_result(rows, {.simulator = {}, .name = one.name, .unit = one.unit}, one.value);
    }
  }
  return format_table(rows);
}

std::vector<std::string> reasons_for_waiting(const record::Tables& record, std::size_t most) {
  std::vector<std::string> lines;
  for (const record::RecordedSimulator& simulator : record.simulators()) {
    if (const std::string why = record.text("waited." + simulator.name); !why.empty())
      lines.push_back(printable(cat(simulator.name, ' ', why)));
  }
  if (lines.size() <= most) return lines;
  lines[most] = cat("and ", lines.size() - most, " more could not run ahead");
  lines.resize(most + 1);
  return lines;
}

std::vector<std::string> adapter_warnings(const record::Tables& record, const Plan& plan) {
  std::vector<std::string> warnings;
  for (const auto& [id, item] : record.items()) {
    const SimulatorPlan& simulator = plan.simulators.at(item.simulator);
    if (!simulator.is_shipped() || item.name != simulator.name + ".warning") continue;
    record::Statement row(record.database(),
                          "SELECT value FROM updates WHERE item = ? ORDER BY id DESC LIMIT 1");
    const Value text = row.with(id).step() ? row.value(0) : Value();
    if (text.kind() == Value::Kind::string && !text.as_string().empty())
      warnings.push_back(
          cat("simulator ", quote(simulator.name), ": ", printable(std::string(text.as_string()))));
  }
  return warnings;
}

std::string format_statistics(const record::Tables& record, std::size_t most) {
  auto simulators = record.simulators();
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
  for (const std::string& line : reasons_for_waiting(record, most)) waits += line + '\n';
  return cat(printable(record.text("status")), ": ", format_time(record.integer("reached_ns")),
             " simulated in ", wall(record.integer("wall_ns")), " under ",
             printable(record.text("policy")), ", ", record.integer("messages"), " messages\n",
             format_table(rows, "  "), waits, format_overruns(pacing_of(record), most), "digest ",
             printable(record.text("digest")), '\n');
}

std::string statistics_json(const record::Tables& record) {
  const auto count = [](std::uint64_t number) {
    return Value::integer(static_cast<std::int64_t>(number));
  };
  const auto time = values::seconds;
  Value::Members simulators;
  for (const auto& [name, step, rollback, totals] : record.simulators()) {
    simulators.emplace_back(
        name, Value::object({{"actions", count(totals.actions)},
                             {"rollbacks", count(totals.rollbacks)},
                             {"restarts", count(totals.restarts)},
                             {"undone", count(totals.undone)},
                             {"replayed", count(totals.replayed)},
                             {"checkpoints", count(totals.checkpoints)},
                             {"passes", Value::integer(record.integer("passes." + name))},
                             {"rollback", Value::string(rollback)},
                             {"waited", values::text(record.text("waited." + name))},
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
