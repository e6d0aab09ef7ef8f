#include "metasync/spec/marks.hpp"

#include "metasync/spec/fields.hpp"
#include "metasync/table_files/numerals.hpp"

namespace metasync::spec {
namespace {

using Use = Template::Slot::Use;

constexpr std::string_view index_mark = "index";

bool is_letter(char c) {
  return std::isalpha(static_cast<unsigned char>(c)) != 0 || c == '_' || (c & 0x80) != 0;
}
bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_in_word(char c) { return is_letter(c) || is_digit(c); }

/// Takes the name that follows a `$` from the text; empty if that starts no mark.
std::string_view take_name(std::string_view& text, const Node& node) {
  std::string_view name;
  if (text.starts_with('(') || text.starts_with('{')) {
    const std::size_t end = text.find(text[0] == '(' ? ')' : '}');
    if (end == std::string_view::npos || end == 1)
      node.refuse("expected a column's name in brackets, as in $(bus)\nwrite $$ for a $ itself");
    name = text.substr(1, end - 1);
    text.remove_prefix(end + 1);
  } else if (!text.empty() && is_letter(text[0])) {
    name = text.substr(0, std::ranges::find_if_not(text, is_in_word) - text.begin());
    // As under `count`, $index000 is a thousand times the index.
    if (name.starts_with(index_mark) &&
        std::ranges::all_of(name.substr(index_mark.size()), is_digit))
      name = index_mark;
    text.remove_prefix(name.size());
  }
  return name;
}

Use use_at(const std::vector<std::string>& path) {
  const auto among = [](const std::string& key, std::initializer_list<std::string_view> keys) {
    return std::ranges::count(keys, key) > 0;
  };
  const std::string& top = path.front();
  if (top == "params") return Use::value;
  if (among(top, {"command", "env"})) return Use::words;
  if (among(top, {"cwd", "host", "replay", "inputs", "outputs"}))
    return among(path.back(), {"min", "max"}) ? Use::value : Use::name;
  if (top == "conditions" && (path.size() == 2 || path.back() == "when")) return Use::expression;
  if (path.size() == 1 && among(top, {"transform", "distance"})) return Use::expression;
  return among(path.back(), {"step", "delay", "t_bound", "tolerance"}) || top.ends_with("_timeout")
             ? Use::duration
             : Use::value;
}

Reading reading_for(const Template::Slot& slot) {
  if (slot.use == Use::name) return Reading::literal;
  const bool typed = slot.use == Use::value && (slot.text.is_one_mark() || slot.may_be_number);
  return typed ? Reading::typed : Reading::spelt;
}

std::string whence(const Row& row, const std::string& mark) {
  const std::optional<Place> place = row.place(mark);
  return cat("\nfor the copy ", quote(row.name), ", $", mark, " is ", row.describe(mark),
             place ? cat(" at ", place->file, ':', place->line) : "");
}

/// A cell is one operand, whatever signs it holds.
std::string operand_of(const Cell& cell, const std::string& before, const Node& node) {
  const bool in_quotes = std::ranges::count(before, '\'') % 2 == 1;
  if (cell.kind == Cell::Kind::number && !in_quotes)
    return cell.text.starts_with('-') ? cat('(', cell.text, ')') : cell.text;
  const auto fits = [&](char c) { return in_quotes ? c != '\'' : is_in_word(c) || c == '.'; };
  if (!std::ranges::all_of(cell.text, fits)) {
    node.refuse(
        "a cell in an expression must be a number or part of a name\nput a name with other signs "
        "in single quotes");
  }
  return cell.text;
}

/// False if the slot's key is to be left out.
bool fill_slot(const Template::Slot& slot, const RowFinder& find) {
  Node& node = *slot.node;
  const bool whole = slot.text.is_one_mark();
  node.text = slot.text.literals[0];
  bool numbers = true;
  for (std::size_t i = 0; i < slot.text.names.size(); ++i) {
    const auto [row, mark] = find(slot.text.names[i], node);
    const Cell cell = row.cell(mark, reading_for(slot));
    if (cell.kind == Cell::Kind::empty) {
      if (slot.optional) return false;
      node.refuse("this needs a value in every row");
    }
    const bool number = cell.kind == Cell::Kind::number;
    numbers &= number || (whole && cell.kind == Cell::Kind::truth);
    const bool has_unit = slot.use == Use::duration && number && !cell.unit.empty();
    if (has_unit && !whole)
      node.refuse(cat("the column has the unit ", cell.unit, " already\nwrite its mark alone"));
    node.text +=
        slot.use == Use::expression && !whole ? operand_of(cell, node.text, node) : cell.text;
    if (has_unit) node.text += cat(' ', csv::lowered(cell.unit));
    node.text += slot.text.literals[i + 1];
  }
  node.plain = numbers && (whole || slot.was_plain);
  if (!node.plain || whole || slot.use != Use::value) return true;
  if (slot.may_be_number && node.text.starts_with("--")) node.text.erase(0, 2);
  // The recorded spec would have this scalar in quotes, and so give text where the run had a
  // number.
  if (!slot.may_be_number && value_of(node).is_number())
    node.refuse("to make a number of several parts, write a mark as $NAME or $(NAME)");
  return true;
}

/// Drops the keys of these nodes, and those of maps that have no others.
std::optional<Node> without(const Node& node, const std::set<const Node*>& dropped) {
  if (dropped.contains(&node)) return std::nullopt;
  if (node.items.empty()) return node;
  Node kept{.kind = node.kind, .place = node.place};
  for (std::size_t i = 0; i < node.items.size(); ++i) {
    std::optional<Node> item = without(node.items[i], dropped);
    if (!item && node.kind == Node::Kind::map) continue;
    if (node.kind == Node::Kind::map) kept.keys.push_back(node.keys[i]);
    kept.items.push_back(
        std::move(item).value_or(Node{.kind = Node::Kind::map, .place = node.place}));
  }
  return kept.items.empty() ? std::nullopt : std::optional(std::move(kept));
}

void check_keys(const Node& node) {
  std::set<std::string_view> seen;
  for (const Node& key : node.keys) {
    if (!seen.insert(key.text).second) key.refuse(cat("duplicate key ", quote(key.text)));
  }
  for (const Node& item : node.items) check_keys(item);
}

}  // namespace

std::pair<Side, std::string> split_side(const std::string& mark) {
  const Side side = mark.starts_with("from.") ? Side::from
                    : mark.starts_with("to.") ? Side::to
                                              : Side::either;
  return {side, side == Side::either ? mark : mark.substr(mark.find('.') + 1)};
}

MarkedText MarkedText::of(const Node& node, Marks marks) {
  MarkedText marked;
  std::string_view text = node.text;
  for (std::size_t at = 0;
       marks != Marks::none && (at = text.find('$')) != std::string_view::npos;) {
    marked.literals.back() += text.substr(0, at);
    text.remove_prefix(at + 1);
    std::string_view name;
    if (marks == Marks::index) {
      for (const std::string_view form : {"index", "(from.index)", "(to.index)"}) {
        if (!name.empty() || !table_files::take(text, form)) continue;
        name = form == index_mark ? form : form.substr(1, form.size() - 2);
      }
    } else if (text.starts_with('$')) {
      text.remove_prefix(1);
    } else {
      name = take_name(text, node);
    }
    if (name.empty()) {
      marked.literals.back() += '$';
    } else {
      marked.names.emplace_back(name);
      marked.literals.emplace_back();
    }
  }
  marked.literals.back() += text;
  return marked;
}

void gather_marks(const Node& node, std::set<std::string>& names) {
  if (node.text.find('$') != std::string::npos) {
    for (std::string& name : MarkedText::of(node, Marks::columns).names)
      names.insert(std::move(name));
  }
  for (std::size_t i = 0; i < node.items.size(); ++i) {
    if (i < node.keys.size()) gather_marks(node.keys[i], names);
    gather_marks(node.items[i], names);
  }
}

bool Copies::has(const std::string& mark) const {
  return mark == index_mark || (table && (mark == "name" || table->column(mark)));
}

std::string Copies::lacks(const std::string& mark) const {
  if (!table) return cat("simulator ", quote(name), " has a `count`, and so $index but no $", mark);
  const std::vector<std::string> headings = table->headings();
  std::string advice = suggestion(mark, headings);
  for (const std::string& heading : headings) {
    if (mark.starts_with(heading + '_'))
      advice =
          cat("\nto end the name of a column, write $(", heading, ')', mark.substr(heading.size()));
  }
  return cat(table->source(), " has no column ", quote(mark), "; it has ", join(headings, ", "),
             advice, "\nwrite $$ for a $ itself");
}

Cell Row::cell(const std::string& mark, Reading reading) const {
  CopyTable* table = copies->table.get();
  const auto column = table != nullptr ? table->column(mark) : std::nullopt;
  if (mark == "name") {
    Cell own = column ? table->cell(*column, index, Reading::literal) : Cell();
    return own.kind != Cell::Kind::empty ? own : Cell{Cell::Kind::text, std::string(name)};
  }
  return column ? table->cell(*column, index, reading) : Cell{Cell::Kind::number, cat(index)};
}

std::optional<Place> Row::place(const std::string& mark) const {
  const auto column = copies->table ? copies->table->column(mark) : std::nullopt;
  return column ? std::optional(copies->table->place(*column, index)) : std::nullopt;
}

std::string Row::describe(const std::string& mark) const {
  const auto column = copies->table ? copies->table->column(mark) : std::nullopt;
  return column ? copies->table->describe(*column, index) : cell(mark, Reading::literal).text;
}

Template::Template(const Node& map, Marks marks, const std::vector<std::string>& omitted)
    : map_{.kind = Node::Kind::map, .place = map.place} {
  for (std::size_t i = 0; i < map.keys.size(); ++i) {
    if (std::ranges::count(omitted, map.keys[i].text) > 0) continue;
    map_.keys.push_back(map.keys[i]);
    map_.items.push_back(map.items[i]);
  }
  std::vector<std::string> path;
  if (marks != Marks::none) find_slots(map_, marks, path, false);
}

void Template::find_slots(Node& node, Marks marks, std::vector<std::string>& path, bool is_key) {
  for (std::size_t i = 0; i < node.items.size(); ++i) {
    const bool keyed = node.kind == Node::Kind::map;
    path.push_back(keyed ? node.keys[i].text : "");
    if (keyed && marks == Marks::columns) find_slots(node.keys[i], marks, path, true);
    find_slots(node.items[i], marks, path, false);
    path.pop_back();
  }
  if (node.text.find('$') == std::string::npos) return;
  Slot slot{.node = &node,
            .text = MarkedText::of(node, marks),
            .path = path,
            .use = is_key ? Use::name : use_at(path),
            .may_be_number = may_become_number(node),
            .was_plain = node.plain};
  if (slot.text.names.empty()) {
    node.text = slot.text.literals[0];
    return;
  }
  const auto is_numeric = [](const std::string& literal) {
    return literal.find_first_not_of("0123456789.+-eExo") == std::string::npos;
  };
  slot.may_be_number &= std::ranges::all_of(slot.text.literals, is_numeric);
  // Without its `step`, a copy would be another kind of simulator.
  slot.optional = !is_key && slot.text.is_one_mark() && !path.back().empty() && path[0] != "step";
  has_marked_keys_ |= is_key;
  slots_.push_back(std::move(slot));
}

void Template::with_cells(const RowFinder& find, const std::function<void(const Node&)>& read) {
  try {
    std::set<const Node*> dropped;
    for (const Slot& slot : slots_) {
      if (!fill_slot(slot, find)) dropped.insert(slot.node);
    }
    if (has_marked_keys_) check_keys(map_);
    if (dropped.empty()) return read(map_);
    read(without(map_, dropped).value_or(Node{.kind = Node::Kind::map, .place = map_.place}));
  } catch (const SpecError& error) {
    std::string message = error.what();
    for (const Slot& slot : slots_) {
      const std::string prefix = slot.node->place.say("");
      if (!message.starts_with(prefix.substr(0, prefix.find('\n')))) continue;
      for (const std::string& name : slot.text.names) {
        const auto [row, mark] = find(name, *slot.node);
        message += whence(row, mark);
      }
    }
    throw SpecError(message);
  }
}

}  // namespace metasync::spec
