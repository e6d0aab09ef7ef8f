#include "metasync/analysis/common/export.hpp"

#include <set>

#include "metasync/record/metamodel.hpp"
#include "metasync/record/recorded_spec.hpp"

namespace metasync::analysis {
namespace {

std::string csv_field(std::string_view text) {
  if (text.find_first_of(",\";\t\r\n") == std::string_view::npos) return std::string(text);
  std::string field = "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

/// A name that a spreadsheet could take for a formula or a number gets an apostrophe in front.
std::string csv_name(const std::string& name) {
  const bool risky = name.find_first_of("=+-@' 0123456789") == 0;
  return csv_field(risky ? "'" + name : name);
}

/// Seconds, exactly.
std::string in_seconds(Nanos time) {
  constexpr Nanos second = 1'000'000'000;
  std::string fraction = cat(second + time % second).substr(1);
  fraction.erase(fraction.find_last_not_of('0') + 1);
  return cat(time / second, fraction.empty() ? "" : ".", fraction);
}

/// The outputs that are declared to carry messages, or that a message dependency reads.
std::set<std::int64_t> message_items(const Excerpt& excerpt) {
  std::set<std::int64_t> found;
  const record::Metamodels models = record::recorded_metamodels(excerpt.record);
  for (const auto& [id, item] : excerpt.items) {
    if (item.simulator >= models.size()) continue;
    const Item* declared = find_item(models[item.simulator].outputs,
                                     std::string_view(item.name).substr(item.name.find('.') + 1));
    if (declared != nullptr && declared->type == "message") found.insert(id);
  }
  const Plan plan = record::recorded_spec(excerpt.record).plan;
  for (const auto& [id, link] : excerpt.record.dependencies()) {
    if (link.place < plan.dependencies.size() && plan.dependencies[link.place].rules.message)
      found.insert(link.item);
  }
  return found;
}

/// The cells of the next row of a wide table.
class WideRow {
 public:
  explicit WideRow(const Excerpt& excerpt) : calendar_(excerpt.calendar) {
    const std::set<std::int64_t> messages = message_items(excerpt);
    for (const auto& [id, item] : excerpt.items) {
      Cell& cell = cells_[item.name];
      cell = {.unit = item.unit == "1" ? "" : item.unit, .is_message = messages.contains(id)};
      by_id_[id] = &cell;
    }
  }

  std::string heading() const {
    std::string line = calendar_ ? "date" : "time [s]";
    for (const auto& [name, cell] : cells_)
      line += ',' + csv_name(cell.unit.empty() ? name : cat(name, " [", cell.unit, ']'));
    return line + '\n';
  }

  void take(const record::RecordedUpdate& update) {
    Cell& cell = *by_id_.at(update.item);
    if (!cell.is_message || update.value.is_unrecorded()) {
      cell.text = csv_field(update.value.json());
      return;
    }
    for (const Value& message : update.value.elements()) cell.messages.push_back(message);
  }

  /// Also forgets the messages.
  std::string line_at(Nanos time) {
    std::string line = calendar_ ? calendar_->format(time) : in_seconds(time);
    for (auto& [name, cell] : cells_) {
      line += ',';
      line += cell.messages.empty() ? cell.text : csv_field(Value::array(cell.messages).json());
      cell.messages.clear();
      if (cell.is_message) cell.text.clear();
    }
    return line + '\n';
  }

 private:
  struct Cell {
    std::string unit{};
    bool is_message = false;
    std::string text{};
    std::vector<Value> messages{};
  };

  std::optional<dates::Calendar> calendar_;
  std::map<std::string, Cell> cells_;
  std::map<std::int64_t, Cell*> by_id_;
};

/// Walks the updates of the chosen items.
record::History chosen_history(const Excerpt& excerpt) {
  return record::History(excerpt.record,
                         [&excerpt](std::int64_t item) { return excerpt.items.contains(item); });
}

}  // namespace

ChosenItems choose_items(const record::Tables& record, const std::vector<std::string>& patterns) {
  ChosenItems all = record.items();
  if (patterns.empty()) return all;
  ChosenItems chosen;
  for (const std::string& pattern : patterns) {
    std::vector<std::string> others;
    for (const auto& [id, item] : all) {
      if (match(pattern, item.name)) {
        chosen[id] = item;
      } else {
        others.push_back(item.name);
      }
    }
    if (others.size() == all.size())
      throw SpecError(cat("the run has no item ", quote(pattern), suggestion(pattern, others)));
  }
  return chosen;
}

void export_jsonl(const Excerpt& excerpt, std::ostream& out) {
  record::History history = chosen_history(excerpt);
  for (record::RecordedUpdate update; out && history.next(update);) {
    std::string line =
        cat(R"({"time_ns":)", update.tag.time, R"(,"microstep":)", update.tag.microstep,
            R"(,"item":)", quote(excerpt.items.at(update.item).name), R"(,"value":)");
    update.value.append_json(line);
    if (excerpt.calendar) line += R"(,"date":)" + quote(excerpt.calendar->format(update.tag.time));
    out << line << "}\n";
  }
}

void export_csv(const Excerpt& excerpt, std::ostream& out) {
  record::History history = chosen_history(excerpt);
  out << "time_ns,microstep,item,value" << (excerpt.calendar ? ",date\n" : "\n");
  for (record::RecordedUpdate update; out && history.next(update);) {
    // Values are JSON, so text keeps its quotes, and no cell of text starts like a formula.
    out << cat(update.tag.time, ',', update.tag.microstep, ',',
               csv_name(excerpt.items.at(update.item).name), ',', csv_field(update.value.json()),
               excerpt.calendar ? ',' + excerpt.calendar->format(update.tag.time) : "", '\n');
  }
}

void export_wide_csv(const Excerpt& excerpt, Nanos every, std::ostream& out) {
  WideRow row(excerpt);
  out << row.heading();
  const Nanos end = excerpt.record.integer("reached_ns");
  record::History history = chosen_history(excerpt);
  record::RecordedUpdate update;
  bool more = history.next(update);
  const auto write_row = [&](Nanos time) {
    for (; more && update.tag.time <= time; more = history.next(update)) row.take(update);
    out << row.line_at(time);
  };
  if (every == 0) {
    while (out && more && update.tag.time <= end) write_row(update.tag.time);
    return;
  }
  for (Nanos index = 0; out && index <= end / every; ++index) write_row(index * every);
  if (end % every != 0) write_row(end);
}

}  // namespace metasync::analysis
