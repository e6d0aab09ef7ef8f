#include "metasync/analysis/studies/results.hpp"

#include <cmath>
#include <set>

#include "metasync/analysis/common/matching.hpp"
#include "metasync/analysis/common/measures.hpp"
#include "metasync/analysis/common/values.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/record/reader.hpp"

namespace metasync::study {
namespace {

using Column = Sheet::Column;
using Rows = std::vector<std::size_t>;

using analysis::values::seconds;

Value count(std::size_t number) { return Value::integer(static_cast<std::int64_t>(number)); }

/// Durations become seconds, so that they can be plotted.
Column column_of(const Design& design, std::size_t index) {
  Column column{design.columns[index]};
  for (const Point& point : design.points) column.cells.push_back(point.cells[index].value);
  if (column.heading == name_column || std::ranges::all_of(column.cells, &Value::is_null))
    return column;
  Column timed{column.heading + " [s]"};
  try {
    for (const Value& cell : column.cells)
      timed.cells.push_back(cell.is_null() ? cell : seconds(parse_duration(cell.as_string())));
  } catch (const Error&) {
    return column;
  }
  return timed;
}

/// The results of all runs. One may have items, or members of an object, that another lacks.
class Findings {
 public:
  explicit Findings(std::size_t rows) : rows_(rows) {}

  void add(std::size_t row, const record::Tables& record, const Run& run) {
    const std::vector<std::string>& patterns = run.results;
    const analysis::Patterns finder(patterns);
    const auto last = record.last_updates();
    for (const auto& [id, item] : record.items()) {
      if (!last.contains(id)) continue;
      written_.emplace(item.name, id);
      const std::optional<std::size_t> pattern = finder.first_for(item.name);
      if (!pattern) continue;
      const std::size_t rank = ranks_.emplace(item.name, *pattern).first->second;
      spread(row, {rank, item.name, item.unit == "1" ? "" : item.unit}, last.at(id).value);
    }
    wanted_.insert(patterns.begin(), patterns.end());
    for (const analysis::Measured& one : analysis::measure(record, run.measures)) {
      if (!one.fault.empty()) {
        faults_.emplace(one.name, one.fault);
        continue;
      }
      const std::size_t rank = ranks_.emplace(one.name, patterns.size() + one.rank).first->second;
      spread(row, {rank, one.name, one.unit}, one.value);
    }
  }

  std::vector<Column> columns() const {
    std::vector<Column> all;
    all.reserve(cells_.size());
    for (const auto& [key, cells] : cells_)
      all.push_back({key.unit.empty() ? key.name : cat(key.name, " [", key.unit, ']'), cells});
    return all;
  }

  void warn(std::vector<std::string>& warnings) const {
    for (const auto& [name, fault] : faults_)
      warnings.push_back(cat("a run has no result ", quote(name), ": ", fault));
    constexpr std::size_t most_suggestions = 20;
    for (const std::string& pattern : wanted_) {
      bool is_written = false;
      analysis::each_match(written_, pattern, [&](const auto&, const auto&) { is_written = true; });
      if (is_written) continue;
      warnings.push_back(
          cat("no run wrote the result ", quote(pattern),
              warnings.size() < most_suggestions ? suggestion(pattern, keys_of(written_)) : ""));
    }
  }

 private:
  struct Key {
    std::size_t rank = 0;
    std::string name;
    std::string unit;

    auto operator<=>(const Key&) const = default;
  };

  void spread(std::size_t row, const Key& key, const Value& value) {
    if (value.kind() != Value::Kind::object) {
      cells_.try_emplace(key, rows_).first->second[row] = value;
      return;
    }
    for (const auto& [name, member] : value.members())
      spread(row, {key.rank, cat(key.name, '.', name), key.unit}, member);
  }

  std::size_t rows_;
  std::map<std::string, std::size_t> ranks_;
  std::map<Key, std::vector<Value>> cells_;
  std::map<std::string, std::int64_t> written_;
  std::set<std::string> wanted_;
  std::map<std::string, std::string> faults_;
};

/// The runs that differ in nothing but one column and their names, in the design's order.
std::vector<Rows> alike_but_for(const Design& design, std::size_t column) {
  std::vector<Rows> groups;
  std::map<std::vector<std::string>, std::size_t> places;
  for (std::size_t row = 0; row < design.points.size(); ++row) {
    std::vector<std::string> rest;
    for (std::size_t i = 0; i < design.columns.size(); ++i) {
      if (i != column && design.columns[i] != name_column)
        rest.push_back(design.points[row].cells[i].yaml);
    }
    const auto [place, is_new] = places.emplace(rest, groups.size());
    if (is_new) groups.emplace_back();
    groups[place->second].push_back(row);
  }
  return groups;
}

/// A simulator that declares no params takes a misspelt one in silence.
bool has_no_effect(const Design& design, std::size_t column, const Column& digests) {
  bool compared = false;
  for (const Rows& group : alike_but_for(design, column)) {
    std::set<std::string> values;
    std::set<std::string_view> histories;
    for (const std::size_t row : group) {
      if (digests.cells[row].is_null()) continue;
      values.insert(design.points[row].cells[column].yaml);
      histories.insert(digests.cells[row].as_string());
    }
    if (histories.size() > 1) return false;
    compared |= values.size() > 1;
  }
  return compared;
}

/// The mean and the sample's standard deviation. A run that lacks the number leaves both empty, as
/// the others alone would give a biased figure.
std::pair<Value, Value> moments(const Column& column, const Rows& rows) {
  std::vector<double> numbers;
  for (const std::size_t row : rows) {
    const Value& cell = column.cells[row];
    const bool truth = cell.kind() == Value::Kind::boolean;
    if (!truth && !cell.is_number()) return {};
    numbers.push_back(truth ? static_cast<double>(cell.as_bool()) : cell.as_real());
  }
  if (numbers.empty()) return {};
  // Summing the differences from the first makes equal numbers their own mean, to the last bit.
  const double base = std::isfinite(numbers[0]) ? numbers[0] : 0;
  const auto size = static_cast<double>(numbers.size());
  double sum = 0;
  for (const double number : numbers) sum += number - base;
  const double mean = base + sum / size;
  double squares = 0;
  for (const double number : numbers) squares += (number - mean) * (number - mean);
  return {Value::real(mean), size > 1 ? Value::real(std::sqrt(squares / (size - 1))) : Value()};
}

void summarize(const Design& design, std::size_t seed, const std::vector<Column>& findings,
               const Column& digests, Results& results) {
  std::vector<Rows> groups = alike_but_for(design, seed);
  std::vector<Column>& summary = results.summary.columns;
  for (std::size_t i = 0; i < design.columns.size(); ++i) {
    if (i == seed) continue;
    const Column all = column_of(design, i);
    summary.push_back({all.heading});
    for (const Rows& group : groups) summary.back().cells.push_back(all.cells[group[0]]);
  }
  summary.push_back({"finished"});
  for (Rows& group : groups) {
    std::erase_if(group, [&](std::size_t row) { return digests.cells[row].is_null(); });
    summary.back().cells.push_back(count(group.size()));
  }
  results.headlines = results.summary;
  for (const Column& finding : findings) {
    Column means{"mean " + finding.heading};
    Column deviations{"sd " + finding.heading};
    for (const Rows& group : groups) {
      const auto [mean, deviation] = moments(finding, group);
      means.cells.push_back(mean);
      deviations.cells.push_back(deviation);
    }
    if (std::ranges::all_of(means.cells, &Value::is_null)) continue;
    results.headlines.columns.push_back(means);
    summary.insert(summary.end(), {means, deviations});
  }
}

}  // namespace

Results collect(const Study& study, const std::vector<Run>& runs) {
  constexpr const char* status_names[] = {"pending", "running", "interrupted", "failed",
                                          "finished"};
  const auto blank = [&](const char* heading, bool own) {
    return Column{heading, std::vector<Value>(runs.size()), own};
  };
  Column numbers = blank("run", true);
  Column statuses = blank("status", true);
  Column walls = blank("wall [s]", true);
  Column digests = blank("digest", true);
  Column records = blank("record", true);
  Column errors = blank("error", false);
  Results results;
  Findings findings(runs.size());
  for (std::size_t row = 0; row < runs.size(); ++row) {
    const RunFiles files(study, runs[row]);
    Status status = files.status();
    if (status == Status::failed) errors.cells[row] = analysis::values::text(files.failure());
    try {
      if (status == Status::finished) {
        const record::Reader record(files.record());
        findings.add(row, record, runs[row]);
        walls.cells[row] = seconds(record.integer("wall_ns"));
        digests.cells[row] = analysis::values::text(record.text("digest"));
      }
    } catch (const Error& error) {
      status = Status::failed;
      errors.cells[row] = analysis::values::text(cat(error.what(), "\ndelete it to run it again"));
    }
    const char* name = status_names[static_cast<int>(status)];
    ++results.tally[name];
    numbers.cells[row] = count(row + 1);
    statuses.cells[row] = Value::string(name);
    if (status != Status::pending) records.cells[row] = Value::string(files.name());
  }

  const Design& design = study.design;
  const std::vector<Column> found = findings.columns();
  std::vector<Column>& columns = results.runs.columns;
  columns.push_back(numbers);
  for (std::size_t i = 0; i < design.columns.size(); ++i) {
    columns.push_back(column_of(design, i));
    if (design.columns[i] == name_column || !has_no_effect(design, i, digests)) continue;
    results.warnings.push_back(cat(
        quote(design.columns[i]), " changed nothing in any run's history; does anything read it?"));
  }
  columns.push_back(statuses);
  columns.insert(columns.end(), found.begin(), found.end());
  results.headlines = results.runs;
  columns.insert(columns.end(), {walls, digests, records, errors});
  if (const auto seed = design.column(seed_column))
    summarize(design, *seed, found, digests, results);
  findings.warn(results.warnings);
  if (runs[0].results.empty() && runs[0].measures.empty()) {
    results.warnings.emplace_back(
        "the spec has no `results`, so the table has none\n"
        "name some, as in --set 'results=[tank.level]'; no run is done again for that");
  }
  return results;
}

}  // namespace metasync::study
