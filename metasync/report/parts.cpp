#include "metasync/report/parts.hpp"

#include <filesystem>

#include "metasync/analysis/common/measures.hpp"
#include "metasync/record/recorded_spec.hpp"
#include "metasync/report/json.hpp"
#include "metasync/report/scheduling.hpp"
#include "metasync/spec/dates.hpp"

namespace metasync::report {
namespace {

spec::Spec with_views_of(spec::Spec spec, const std::optional<spec::Spec>& shown) {
  if (!shown) return spec;
  spec.plan.results = shown->plan.results;
  spec.measures = shown->measures;
  return spec;
}

spec::Maps maps_in(const spec::Spec& spec) {
  return spec::maps_of(spec::parse_yaml(spec.resolved, spec.path), spec.plan);
}

Value value_of(const analysis::Result& result) {
  constexpr std::size_t longest = 20'000;
  const Value& value = result.value;
  return Value::object(
      {{"name", text(result.name)},
       {"unit", text(result.unit)},
       result.lack.empty()
           ? std::pair("value", value.bytes().size() > longest ? text(value.brief()) : value)
           : std::pair("why", text(result.lack))});
}

Value with_measures(std::vector<analysis::Result> results, const record::Tables& record,
                    const spec::Spec& spec) {
  for (const analysis::Measured& one : analysis::measure(record, spec.measures)) {
    analysis::Result& result =
        results.emplace_back(analysis::Result{one.name, one.unit, one.value});
    if (one.value.is_null()) {
      result.lack = one.fault.empty() ? "never" : one.fault;
    } else if (one.time && spec.calendar) {
      result.value = text(spec.calendar->format(*one.time));
    }
  }
  constexpr std::size_t most_copies = 500;
  std::vector<Value> values;
  for (const auto& [members, name, summary] : analysis::fold_results(spec.plan, results)) {
    std::vector<Value> copies;
    for (const std::size_t member : std::span(members).first(std::min(members.size(), most_copies)))
      copies.push_back(value_of(results[member]));
    values.push_back(members.size() == 1 ? copies[0]
                                         : Value::object({{"name", text(name)},
                                                          {"value", text(summary)},
                                                          {"count", count(members.size())},
                                                          {"copies", Value::array(copies)}}));
  }
  return Value::array(values);
}

}  // namespace

Parts::Parts(const record::Tables& record, std::size_t points,
             const std::optional<spec::Spec>& shown)
    : spec_(with_views_of(record::recorded_spec(record), shown)),
      points_(points),
      history_(spec_.plan, maps_in(shown ? *shown : spec_), points) {}

void Parts::catch_up(const record::Tables& record, Part part) {
  if (part == Part::results || part == Part::plots || part == Part::maps || part == Part::graph)
    history_.catch_up(record);
}

const analysis::Timeline& Parts::timeline(const record::Tables& record, std::size_t spans) {
  constexpr std::size_t fewest_spans = 100;
  const std::pair wanted(record.integer("wall_ns"), spans);
  if (!timeline_ || wanted != timeline_for_) {
    const std::size_t lanes = spec_.plan.simulators.size();
    timeline_ = analysis::timeline_of(record, std::max(spans / lanes, fewest_spans));
    timeline_for_ = wanted;
  }
  return *timeline_;
}

Value Parts::make(const record::Tables& record, Part part, std::size_t thrift) {
  const std::size_t points = points_ / thrift;
  try {
    catch_up(record, part);
    switch (part) {
      case Part::outcome:
        return outcome(record);
      case Part::results:
        return with_measures(history_.results(), record, spec_);
      case Part::plots: {
        Value::Members plots = history_.plots(points).members();
        plots.emplace_back("copiesLeftOut", count(history_.copies_left_out()));
        plots.emplace_back("reached", seconds(record.integer("reached_ns")));
        return Value::object(std::move(plots));
      }
      case Part::maps:
        return history_.maps();
      case Part::graph:
        return graph(record, spec_.plan, history_, timeline(record, points / 10));
      case Part::timeline:
        return lanes(record, spec::Folds(spec_.plan), timeline(record, points / 10));
      case Part::decisions:
        return decisions(record, spec::Folds(spec_.plan), points / 25);
      case Part::relaxations:
        return relaxations(record, spec_.plan);
    }
  } catch (const Error& error) {
    return Value::object({{"error", text(error.what())}});
  } catch (const std::out_of_range&) {
    return Value::object(
        {{"error", text(record.database().path() + " is damaged: its tables disagree")}});
  }
  return {};
}

Value outcome(const record::Tables& record) {
  Value::Members members = {
      {"record", text(std::filesystem::path(record.database().path()).filename().string())},
      {"messages", count(record.integer("messages"))},
      {"updates", count(record.last_update_id())}};
  for (const char* key : {"status", "message", "digest", "policy", "started", "version"})
    members.emplace_back(key, text(record.text(key)));
  for (const char* key : {"until", "reached", "wall", "start_up"})
    members.emplace_back(key, seconds(record.integer(cat(key, "_ns"))));
  for (record::Statement row(
           record.database(),
           "SELECT count(*), sum(actions), sum(rollbacks), sum(restarts) FROM simulators");
       row.step();) {
    int field = 0;
    for (const char* key : {"simulators", "actions", "rollbacks", "restarts"})
      members.emplace_back(key, count(row.integer(field++)));
  }
  if (const auto calendar = spec::calendar_in(record.text("resolved_spec"))) {
    members.emplace_back("start", text(calendar->format(0)));
    if (calendar->zone) members.emplace_back("timezone", text(calendar->zone->name()));
  }
  // A page is passed around, so it names the spec without the folders of this machine.
  const std::filesystem::path spec = record.text("spec_path");
  members.emplace_back("spec", text((spec.parent_path().filename() / spec.filename()).string()));
  return Value::object(std::move(members));
}

}  // namespace metasync::report
