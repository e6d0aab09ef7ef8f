#include "metasync/analysis/common/measures.hpp"

#include <cmath>
#include <set>

#include "metasync/analysis/common/matching.hpp"
#include "metasync/analysis/common/values.hpp"
#include "metasync/spec/adaptation.hpp"

namespace metasync::analysis {
namespace {

using Kind = spec::Measure::Kind;

/// All that the measures need to know of one item's history so far.
struct Extrapolation {
  std::string name;
  std::string unit;
  bool written = false;
  /// The first value that was not a number, in words.
  std::string fault{};
  Nanos since = 0;
  Nanos updated = 0;
  double latest = 0;
  double least = 0;
  double most = 0;
  /// The integral up to `updated`, over nanoseconds.
  long double area = 0;

  void add(Nanos time, const Value& value) {
    const bool is_truth = value.kind() == Value::Kind::boolean;
    if (!is_truth && !value.is_number()) {
      if (fault.empty())
        fault = cat(name, " is ", value.brief(), " at ", format_time(time), ", not a number");
      return;
    }
    const double number = is_truth ? static_cast<double>(value.as_bool()) : value.as_real();
    if (written) {
      area = area_until(time);
    } else {
      since = time;
      least = most = number;
    }
    if (number < least || std::isnan(number)) least = number;
    if (number > most || std::isnan(number)) most = number;
    written = true;
    updated = time;
    latest = number;
  }

  long double area_until(Nanos time) const {
    return time > updated ? area + static_cast<long double>(latest) * (time - updated) : area;
  }
};

/// A condition that has not held yet, and the items in it.
struct Wait {
  const Expression* when = nullptr;
  std::vector<const Extrapolation*> operands{};
  std::optional<Nanos> first{};
  /// Why it could not be judged while it was still awaited.
  std::string fault{};

  void judge(Nanos time) {
    if (first || !fault.empty()) return;
    std::vector<double> values;
    for (const Extrapolation* operand : operands) {
      if (!operand->fault.empty()) fault = operand->fault;
      if (operand->written) values.push_back(operand->latest);
    }
    if (fault.empty() && values.size() == operands.size() && (*when)(values).truth) first = time;
  }
};

std::string times_seconds(const std::string& unit) {
  if (unit.empty() || unit == "1") return "s";
  if (unit.size() > 2 && unit.ends_with("/s")) return unit.substr(0, unit.size() - 2);
  return unit.find_first_of("/ ") == std::string::npos ? unit + ".s" : cat('(', unit, ").s");
}

class Measurer {
 public:
  Measurer(const record::Tables& record, const std::vector<spec::Measure>& measures)
      : measures_(measures), end_(record.integer("reached_ns")) {
    for (const auto& [id, item] : record.items()) {
      ids_[item.name] = id;
      courses_[id] = {item.name, item.unit};
    }
    std::set<std::int64_t> wanted;
    for (const spec::Measure& measure : measures) {
      Wait& wait = waits_.emplace_back();
      for (const std::int64_t id : items_of(measure)) {
        wanted.insert(id);
        if (measure.kind == Kind::first) wait.operands.push_back(&courses_.at(id));
      }
      if (measure.kind == Kind::first && wait.operands.size() == measure.when.names().size())
        wait.when = &measure.when;
    }
    read(record, wanted);
  }

  std::vector<Measured> all() const {
    std::vector<Measured> all;
    for (std::size_t rank = 0; rank < measures_.size(); ++rank) {
      const spec::Measure& measure = measures_[rank];
      const std::size_t before = all.size();
      if (measure.kind == Kind::first) {
        all.push_back(first_time(rank));
        continue;
      }
      for (const std::int64_t id : items_of(measure)) {
        if (const Extrapolation& course = courses_.at(id); course.written || !course.fault.empty())
          all.push_back(statistic(rank, course));
      }
      if (all.size() == before)
        all.emplace_back(named(rank, measure.items)).fault = unwritten(measure.items);
    }
    return all;
  }

 private:
  std::vector<std::int64_t> items_of(const spec::Measure& measure) const {
    std::vector<std::int64_t> found;
    if (has_star(measure.items)) {
      each_match(ids_, measure.items,
                 [&](const std::string&, std::int64_t id) { found.push_back(id); });
      return found;
    }
    for (const std::string& name :
         measure.kind == Kind::first ? measure.when.names() : std::vector{measure.items}) {
      if (ids_.contains(name)) found.push_back(ids_.at(name));
    }
    return found;
  }

  void read(const record::Tables& record, const std::set<std::int64_t>& wanted) {
    std::vector<std::string> ids;
    ids.reserve(wanted.size());
    for (const std::int64_t id : wanted) ids.push_back(cat(id));
    record::Statement row(record.database(),
                          cat("SELECT time_ns, item, value FROM updates WHERE item IN (",
                              join(ids, ","), ") AND time_ns <= ? ORDER BY time_ns, id"));
    for (bool more = row.with(end_).step(); more;) {
      const Nanos time = row.integer(0);
      std::map<std::int64_t, Value> settled;
      for (; more && row.integer(0) == time; more = row.step())
        settled[row.integer(1)] = row.value(2);
      for (const auto& [id, value] : settled) courses_.at(id).add(time, value);
      for (Wait& wait : waits_) {
        if (wait.when != nullptr) wait.judge(time);
      }
    }
  }

  Measured named(std::size_t rank, const std::string& subject) const {
    const spec::Measure& measure = measures_[rank];
    const char* kind = spec::Measure::kind_names.at(static_cast<std::size_t>(measure.kind));
    return {rank, measure.name.empty() ? cat(kind, '(', subject, ')') : measure.name};
  }

  std::string unwritten(const std::string& name) const {
    return cat(name, " was never written", speller_.advice(name, ids_));
  }

  Measured first_time(std::size_t rank) const {
    const Expression& when = measures_[rank].when;
    Measured result = named(rank, when.text());
    result.fault = waits_[rank].fault;
    for (const std::string& name : when.names()) {
      if (result.fault.empty() && !(ids_.contains(name) && courses_.at(ids_.at(name)).written))
        result.fault = unwritten(name);
    }
    result.time = waits_[rank].first;
    return with_value(result, result.time ? values::seconds(*result.time) : Value(), "s");
  }

  Measured statistic(std::size_t rank, const Extrapolation& course) const {
    Measured result = named(rank, course.name);
    result.fault = course.fault;
    const long double area = course.area_until(end_);
    switch (measures_[rank].kind) {
      case Kind::min:
        return with_value(result, Value::real(course.least), course.unit);
      case Kind::max:
        return with_value(result, Value::real(course.most), course.unit);
      case Kind::mean: {
        const Nanos span = end_ - course.since;
        const double mean = span > 0 ? static_cast<double>(area / span) : course.latest;
        return with_value(result, Value::real(mean), course.unit);
      }
      default:
        return with_value(result, Value::real(static_cast<double>(area / 1e9)),
                          times_seconds(course.unit));
    }
  }

  /// In the unit that the measure asks for, if it does.
  Measured with_value(Measured result, const Value& value, const std::string& unit) const {
    const std::string& asked = measures_[result.rank].unit;
    result.unit = !asked.empty() ? asked : unit == "1" ? "" : unit;
    if (!result.fault.empty() || value.is_null()) return result;
    try {
      if (!asked.empty() && unit.empty())
        throw Error(cat("the item has no unit to convert to ", asked, "; declare one"));
      const spec::Adapt convert = asked.empty() ? nullptr : spec::unit_conversion(unit, asked);
      result.value = convert ? convert(value) : value;
    } catch (const Error& error) {
      result.fault = error.what();
    }
    return result;
  }

  const std::vector<spec::Measure>& measures_;
  Nanos end_;
  std::map<std::string, std::int64_t> ids_;
  std::map<std::int64_t, Extrapolation> courses_;
  /// One for each measure. Only those of a first time whose items exist have a condition.
  std::vector<Wait> waits_;
  mutable Speller speller_;
};

}  // namespace

std::vector<Measured> measure(const record::Tables& record,
                              const std::vector<spec::Measure>& measures) {
  return measures.empty() ? std::vector<Measured>() : Measurer(record, measures).all();
}

}  // namespace metasync::analysis
