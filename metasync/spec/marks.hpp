// Marks such as `$bus` and `$index` in the spec, and filling them in for one copy after another.
#pragma once

#include <functional>
#include <set>

#include "metasync/spec/copy_table.hpp"

namespace metasync::spec {

/// Without a table, `$index` is the only mark, and any other `$` is text.
enum class Marks : std::uint8_t { none, index, columns };

/// The end of a dependency whose row a mark asks for.
enum class Side : std::uint8_t { either, from, to };
/// Cuts a mark such as `from.bus` into its side and its column.
std::pair<Side, std::string> split_side(const std::string& mark);

/// A text, cut at its marks.
struct MarkedText {
  /// One more than there are names, which stand between them.
  std::vector<std::string> literals{""};
  std::vector<std::string> names{};

  /// Throws SpecError at the node.
  static MarkedText of(const Node& node, Marks marks);
  bool is_one_mark() const {
    return names.size() == 1 && literals[0].empty() && literals[1].empty();
  }
};

/// Adds the name of each mark in the tree, keys included.
void gather_marks(const Node& node, std::set<std::string>& names);

/// The copies that one entry of `simulators` makes. They follow each other in the plan.
struct Copies {
  std::string name;
  std::uint32_t first = 0;
  std::uint32_t count = 0;
  /// Null under `count`.
  std::shared_ptr<CopyTable> table{};

  bool has(const std::string& mark) const;
  /// A sentence, and advice, for a mark that it does not have.
  std::string lacks(const std::string& mark) const;
};

/// One of the copies.
struct Row {
  const Copies* copies = nullptr;
  std::uint32_t index = 0;
  std::string_view name{};

  /// The copies must have the mark.
  Cell cell(const std::string& mark, Reading reading) const;
  /// Nothing for a mark that is no column.
  std::optional<Place> place(const std::string& mark) const;
  /// As in `"abc" in column "bus"`.
  std::string describe(const std::string& mark) const;
};

/// Gives the row that fills a mark in the node, and the mark's name there. Throws SpecError.
using RowFinder = std::function<std::pair<Row, std::string>(const std::string&, const Node&)>;

/// A map of settings with marks in it. Cells become the text of scalars, and never structure.
class Template {
 public:
  /// A scalar with marks.
  struct Slot {
    Node* node = nullptr;
    MarkedText text;
    /// The keys that lead to it; empty for an element of a list.
    std::vector<std::string> path;
    enum class Use : std::uint8_t { name, words, value, duration, expression } use = Use::value;
    bool may_be_number = false;
    bool was_plain = false;
    /// An empty cell leaves its key out.
    bool optional = false;
  };

  /// The `omitted` keys are dropped.
  Template(const Node& map, Marks marks, const std::vector<std::string>& omitted);
  Template(const Template&) = delete;
  Template& operator=(const Template&) = delete;

  const std::vector<Slot>& slots() const { return slots_; }
  /// Calls `read` with the map filled in. An error at a filled scalar goes on to name its cells.
  void with_cells(const RowFinder& find, const std::function<void(const Node&)>& read);

 private:
  void find_slots(Node& node, Marks marks, std::vector<std::string>& path, bool is_key);

  Node map_;
  std::vector<Slot> slots_;
  bool has_marked_keys_ = false;
};

}  // namespace metasync::spec
