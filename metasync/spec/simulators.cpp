#include "metasync/spec/simulators.hpp"

#include <numeric>

#include "metasync/spec/fields.hpp"
#include "metasync/spec/processes.hpp"

namespace metasync::spec {
namespace {

constexpr std::size_t longest_name = 200;

bool is_valid(const std::string& name) {
  return !name.empty() && name.size() <= longest_name &&
         name.find_first_of(".*/") == std::string::npos &&
         std::ranges::none_of(name, [](unsigned char c) { return c < ' '; });
}

std::string rule_for_names() {
  return cat("a simulator's name has 1 to ", longest_name,
             " bytes, and no dot, star, slash or control character");
}

const Node* given(const Node& map, std::string_view key) {
  const Node* node = map.find(key);
  return node != nullptr && node->kind != Node::Kind::null ? node : nullptr;
}

/// The marks that could be meant for the simulator's table.
std::set<std::string> marks_for(const Node& settings, const Node& root) {
  std::set<std::string> marks;
  for (std::size_t i = 0; i < settings.keys.size(); ++i) {
    const Node& item = settings.items[i];
    if (const Node* part = settings.keys[i].text == "copies" ? item.find("name") : &item)
      gather_marks(*part, marks);
  }
  std::set<std::string> of_dependencies;
  if (const Node* list = root.find("dependencies")) gather_marks(*list, of_dependencies);
  for (const std::string& mark : of_dependencies) {
    marks.insert(mark);
    marks.insert(split_side(mark).second);
  }
  return marks;
}

/// Nothing for a simulator that has no copies.
std::optional<Copies> copies_of(const Node& key, const Node& settings, const Node& root) {
  const Node* count = given(settings, "count");
  const Node* table = given(settings, "copies");
  if (count != nullptr && table != nullptr) {
    count->refuse(
        "a simulator has `count` or `copies`, not both\n`count: null` or `copies: null` takes one "
        "away");
  }
  if (count != nullptr)
    return Copies{key.text, 0, static_cast<std::uint32_t>(integer_of(*count, 1, max_simulators))};
  if (table == nullptr) return std::nullopt;
  auto rows = std::make_shared<CopyTable>(*table, marks_for(settings, root));
  return Copies{key.text, 0, static_cast<std::uint32_t>(rows->rows()), std::move(rows)};
}

/// Names each copy by the pattern under `name`, by the column `name`, or by its number.
class Namer {
 public:
  Namer(const Node& key, const Node& settings, const Copies& copies)
      : copies_(copies), place_(key.place) {
    if (!copies.table) return;
    const auto column = copies.table->column("name");
    if (const Node* pattern = settings.find("copies")->find("name")) {
      text_of(*pattern);
      pattern_ = MarkedText::of(*pattern, Marks::columns);
      place_ = pattern->place;
      if (pattern_.names.empty())
        pattern->refuse("this gives all copies one name\nput a mark in it, as in house_$id");
      for (const std::string& mark : pattern_.names) {
        if (mark == "name" ? !column : !copies.has(mark)) pattern->refuse(copies.lacks(mark));
      }
    } else if (column && !copies.table->is_empty(*column)) {
      pattern_ = {{"", ""}, {"name"}};
    }
  }

  std::string name_of(std::uint32_t index) const {
    if (pattern_.names.empty()) return cat(copies_.name, '_', index);
    std::string name = pattern_.literals[0];
    bool whole = true;
    for (std::size_t i = 0; i < pattern_.names.size(); ++i) {
      const std::string cell = Row{&copies_, index}.cell(pattern_.names[i], Reading::literal).text;
      whole &= !cell.empty();
      name += cell + pattern_.literals[i + 1];
    }
    if (!whole || !is_valid(name)) {
      refuse(index, cat(Row{&copies_, index}.describe(pattern_.names[0]),
                        " gives no name: ", rule_for_names()));
    }
    return name;
  }

  [[noreturn]] void refuse(std::uint32_t index, const std::string& why) const {
    if (pattern_.names.empty())
      throw SpecError(place_, why + "; copies are named NAME_0, NAME_1 and so on");
    throw SpecError(Row{&copies_, index}.place(pattern_.names[0]).value_or(place_),
                    cat(why, "\nto name the copies otherwise, write `copies: {file: ",
                        copies_.table->source(), ", name: ", copies_.name, "_$index}`"));
  }

 private:
  const Copies& copies_;
  Place place_;
  /// It has no marks if the copies are numbered.
  MarkedText pattern_;
};

class Reader {
 public:
  Reader(SettingsReader read, Plan& plan) : read_(read), plan_(plan) {}

  void add_one(const Node& key, const Node& settings) {
    take_name(key).push_back(plan_.simulators.size());
    keep_conditions(settings);
    plan_.simulators.push_back(read_(key, settings));
  }

  void add_copies(const Node& key, const Node& settings, Copies copies) {
    copies.first = plan_.simulators.size();
    std::vector<std::uint32_t>& all = take_name(key);
    all.resize(copies.count);
    std::iota(all.begin(), all.end(), copies.first);
    Template filled(settings, copies.table ? Marks::columns : Marks::index, {"count", "copies"});
    for (const Template::Slot& slot : filled.slots()) {
      for (const std::string& mark : slot.text.names) {
        if (!copies.has(mark)) slot.node->refuse(copies.lacks(mark));
      }
    }
    const Namer namer(key, settings, copies);
    Row row{&copies};
    const RowFinder find = [&](const std::string& mark, const Node&) {
      return std::pair(row, mark);
    };
    const std::function<void(const Node&)> add = [&](const Node& own) {
      keep_conditions(own);
      const bool is_like_the_last = row.index > 0 && filled.slots().empty();
      plan_.simulators.push_back(is_like_the_last ? plan_.simulators.back() : read_(key, own));
    };
    for (; row.index < copies.count; ++row.index) {
      const auto [entry, is_new] =
          result.groups.emplace(namer.name_of(row.index), std::vector{copies.first + row.index});
      if (!is_new)
        namer.refuse(row.index, cat("the name ", quote(entry->first), " is taken twice"));
      row.name = entry->first;
      filled.with_cells(find, add);
      plan_.simulators.back().name = entry->first;
      plan_.simulators.back().copy_of = key.text;
    }
    if (copies.table) note_param_units(filled, copies);
    result.copies.push_back(std::move(copies));
  }

  Simulators result;

 private:
  std::vector<std::uint32_t>& take_name(const Node& key) {
    const auto [entry, is_new] = result.groups.try_emplace(key.text);
    if (!is_new) {
      key.refuse(cat("the name ", quote(key.text), " is taken twice; one of the copies of ",
                     quote(plan_.simulators[entry->second[0]].copy_of), " has it"));
    }
    return entry->second;
  }

  /// For the simulator that is added next.
  void keep_conditions(const Node& settings) {
    const Node* own = settings.find("conditions");
    if (own == nullptr) return;
    result.conditions.resize(plan_.simulators.size());
    result.conditions.push_back(*own);
  }

  void note_param_units(const Template& filled, const Copies& copies) {
    for (const Template::Slot& slot : filled.slots()) {
      if (slot.path.size() < 2 || slot.path[0] != "params" || !slot.text.is_one_mark() ||
          slot.use != Template::Slot::Use::value)
        continue;
      const std::string& mark = slot.text.names[0];
      const auto column = copies.table->column(mark);
      if (!column || copies.table->unit(*column).empty()) continue;
      result.param_units.push_back(
          {copies.name, slot.path[1], mark, copies.table->unit(*column), slot.node->place});
    }
  }

  SettingsReader read_;
  Plan& plan_;
};

}  // namespace

Simulators read_simulators(const Node& root, SettingsReader read, Plan& plan) {
  const Node& map = required(root, "simulators", "{tank: {command: [./tank], step: 1s}}");
  if (map.kind != Node::Kind::map || map.keys.empty())
    map.refuse("simulators must be a map from names to their settings, with at least one");
  std::vector<std::optional<Copies>> entries;
  std::size_t total = 0;
  for (std::size_t i = 0; i < map.keys.size(); ++i) {
    const Node& key = map.keys[i];
    if (!is_valid(key.text)) key.refuse(rule_for_names());
    expect_map(map.items[i], simulator_keys, cat("simulator ", quote(key.text)));
    const auto& copies = entries.emplace_back(copies_of(key, map.items[i], root));
    total += copies ? copies->count : 1;
    if (total > max_simulators)
      key.refuse(cat("the spec passes the limit of ", max_simulators, " simulators"));
  }
  // With room for the built-in ones that most specs get by with.
  plan.simulators.reserve(total + 3);
  Reader reader(read, plan);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const std::size_t first = plan.simulators.size();
    if (std::optional<Copies>& copies = entries[i]) {
      reader.add_copies(map.keys[i], map.items[i], std::move(*copies));
    } else {
      reader.add_one(map.keys[i], map.items[i]);
    }
    if (const Node* processes = map.items[i].find("processes"))
      read_processes(*processes, first, plan);
  }
  return std::move(reader.result);
}

}  // namespace metasync::spec
