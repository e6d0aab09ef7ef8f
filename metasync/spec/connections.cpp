#include "metasync/spec/connections.hpp"

#include <span>

#include "metasync/spec/fields.hpp"

namespace metasync::spec {
namespace {

using Ids = std::vector<std::uint32_t>;

/// In the order of `connect_names`.
enum class Connect : std::uint8_t { all, pairs, chain, ring };

/// `from` or `to`. It is cut at its dot before any cell is filled in.
struct End {
  End(const Node& written, Marks marks) : node(written) {
    text_of(node);
    simulator = MarkedText::of(node, marks);
    const auto dotted = std::ranges::find_if(simulator.literals, [](const std::string& literal) {
      return literal.find('.') != std::string::npos;
    });
    if (dotted != simulator.literals.end()) {
      const std::ptrdiff_t at = dotted - simulator.literals.begin();
      item = {{dotted, simulator.literals.end()},
              {simulator.names.begin() + at, simulator.names.end()}};
      item.literals[0].erase(0, dotted->find('.') + 1);
      dotted->erase(dotted->find('.'));
      simulator.literals.resize(at + 1);
      simulator.names.resize(at);
    }
    const auto is_empty = [](const MarkedText& part) {
      return part.names.empty() && part.literals[0].empty();
    };
    if (is_empty(simulator) || is_empty(item)) {
      node.refuse(cat("expected a simulator, a dot and an item, such as fire.smoke, but here is ",
                      quote(node.text)));
    }
  }

  /// Whether every row names the same simulators here.
  bool is_fixed() const { return simulator.names.empty(); }

  const Node& node;
  MarkedText simulator;
  MarkedText item;
};

std::ptrdiff_t stars(const MarkedText& text) {
  std::ptrdiff_t count = 0;
  for (const std::string& literal : text.literals) count += std::ranges::count(literal, '*');
  return count;
}

/// Part of an end with its cells in it, and the place to name if the result does not exist.
struct Filled {
  std::string text;
  Place place;
};

class Connector {
 public:
  Connector(const Node& entry, const DependencyReader& read, const Groups& groups,
            const std::vector<Copies>& copies, Marks marks, Plan& plan)
      : entry_(entry),
        read_(read),
        groups_(groups),
        copies_(copies),
        plan_(plan),
        settings_(entry, marks, {"from", "to", "unmatched", "connect", "stride"}),
        from_(required(entry, "from", "fire.smoke"), marks),
        to_(required(entry, "to", "crowd.smoke"), marks) {
    for (const MarkedText* part : {&from_.simulator, &from_.item, &to_.simulator, &to_.item})
      marks_.insert(part->names.begin(), part->names.end());
    read_pattern();
    for (const Template::Slot& slot : settings_.slots())
      marks_.insert(slot.text.names.begin(), slot.text.names.end());
    if (settings_.slots().empty()) read_settings();
  }

  void add_all() {
    if (from_.is_fixed() && to_.is_fixed()) return add_for_row(nullptr);
    const auto [owners, end] = find_owners();
    make_room(owners.size());
    for (const std::uint32_t owner : owners) {
      owner_ = owner;
      add_for_row(end);
    }
  }

 private:
  void read_pattern() {
    if (stars(to_.simulator) + stars(to_.item) > stars(from_.simulator) + stars(from_.item))
      to_.node.refuse("`to` has more stars than `from`, which fills them");
    if (stars(to_.simulator) > stars(from_.simulator))
      to_.node.refuse(
          "a star in a simulator's name is filled only from one in the supplier's name");
    if (const Node* unmatched = entry_.find("unmatched")) {
      skips_ = choice_of(*unmatched, unmatched_names, "rule") == 1;
      if (!matches_items() && marks_.empty()) {
        unmatched->refuse(
            "`unmatched` needs a `*` in the names of both the output and the input, or a `$COLUMN` "
            "in either");
      }
    }
    if (const Node* connect = entry_.find("connect")) {
      connect_ = static_cast<Connect>(choice_of(*connect, connect_names, "way to connect"));
      if (connect_ != Connect::all &&
          (!from_.is_fixed() || !to_.is_fixed() || stars(to_.simulator) > 0))
        connect->refuse(
            "a `$` or `*` in a simulator's name already says which copies are connected");
    }
    stride_ = connect_ == Connect::pairs ? 0 : 1;
    if (const Node* stride = entry_.find("stride")) {
      if (connect_ != Connect::chain && connect_ != Connect::ring)
        stride->refuse("`stride` needs `connect: chain` or `connect: ring`");
      constexpr auto most = static_cast<std::int64_t>(max_simulators);
      stride_ = integer_of(*stride, -most, most);
    }
  }

  bool matches_items() const { return stars(from_.item) > 0 && stars(to_.item) > 0; }

  void read_settings() {
    settings_.with_cells(
        [this](const std::string& mark, const Node& node) { return row_for(mark, node); },
        [this](const Node& filled) { dependency_ = read_(filled); });
    dependency_.skips_unmatched = skips_ && matches_items();
  }

  Row row_of(std::uint32_t id) const {
    const auto after = std::ranges::upper_bound(copies_, id, {}, &Copies::first);
    if (after == copies_.begin() || id - after[-1].first >= after[-1].count) return {};
    return {&after[-1], id - after[-1].first, plan_.simulators[id].name};
  }

  bool has_all_marks(const Copies* copies) const {
    return copies != nullptr && std::ranges::all_of(marks_, [&](const std::string& mark) {
             return split_side(mark).first != Side::either || copies->has(mark);
           });
  }

  /// Whether a fixed end names one simulator, and not copies or a pattern.
  bool names_one(const End& end) const {
    const auto group = groups_.find(end.simulator.literals[0]);
    return group != groups_.end() && plan_.simulators[group->second[0]].name == group->first;
  }

  /// Whether the end, filled from a row, is that row's own copy.
  bool names_itself(const End& end, const Copies& copies) const {
    const Row row = row_of(copies.first);
    std::string name = end.simulator.literals[0];
    for (std::size_t i = 0; i < end.simulator.names.size(); ++i) {
      if (!copies.has(end.simulator.names[i])) return false;
      name +=
          row.cell(end.simulator.names[i], Reading::literal).text + end.simulator.literals[i + 1];
    }
    return name == row.name;
  }

  /// The copies whose rows fill a mark in a simulator's name, and the end that names them, if any.
  std::pair<Ids, const End*> find_owners() const {
    const End& marked = from_.is_fixed() ? to_ : from_;
    const End* fixed = from_.is_fixed()                              ? &from_
                       : to_.is_fixed() && stars(to_.simulator) == 0 ? &to_
                                                                     : nullptr;
    const Ids named = fixed != nullptr ? simulators_named(fixed->simulator.literals[0], groups_,
                                                          plan_, fixed->node)
                                       : Ids();
    const Copies* own = named.empty() ? nullptr : row_of(named[0]).copies;
    if (has_all_marks(own) && !names_one(*fixed)) return {named, fixed};

    std::vector<const Copies*> fitting;
    for (const Copies& copies : copies_) {
      if (has_all_marks(&copies)) fitting.push_back(&copies);
    }
    const auto is_named = [&](const Copies* copies) {
      return names_itself(from_, *copies) || names_itself(to_, *copies);
    };
    if (std::ranges::any_of(fitting, is_named)) {
      std::erase_if(fitting, std::not_fn(is_named));
    } else if (has_all_marks(own)) {
      return {named, fixed};
    }
    if (fitting.empty()) refuse_marks(own, marked.node);
    // Both ends of house_$index and meter_$index give the same pairs.
    const bool alike = marks_ == std::set<std::string>{"index"} &&
                       std::ranges::all_of(fitting, [&](const Copies* copies) {
                         return copies->count == fitting[0]->count && !copies->table;
                       });
    if (fitting.size() > 1 && !alike) {
      marked.node.refuse(cat("the marks here could be those of ", quote(fitting[0]->name),
                             " or of ", quote(fitting[1]->name),
                             "\nlet one end name the copies, as in ", fitting[0]->name, ".ITEM"));
    }
    return {groups_.at(fitting[0]->name), nullptr};
  }

  /// Names what is lacking in the likeliest table.
  [[noreturn]] void refuse_marks(const Copies* named, const Node& node) const {
    const auto has = [&](const Copies& copies) {
      return std::pair(
          std::ranges::count_if(marks_, [&](const auto& mark) { return copies.has(mark); }),
          copies.table != nullptr);
    };
    const Copies& likeliest =
        named != nullptr ? *named : *std::ranges::max_element(copies_, {}, has);
    node.refuse(likeliest.lacks(*std::ranges::find_if(marks_, [&](const std::string& mark) {
      return split_side(mark).first == Side::either && !likeliest.has(mark);
    })));
  }

  std::pair<Row, std::string> row_for(const std::string& mark, const Node& node) const {
    const auto [side, column] = split_side(mark);
    if (side == Side::either && owner_) {
      const Row row = row_of(*owner_);
      if (row.copies != nullptr && row.copies->has(mark)) return {row, mark};
      node.refuse(row.copies != nullptr ? row.copies->lacks(mark)
                                        : cat("simulator ", quote(plan_.simulators[*owner_].name),
                                              " is no copy, so it has no $", mark));
    }
    if (!pair_) node.refuse("a simulator's name cannot have a mark with `from.` or `to.`");
    const Row supplier = side != Side::to ? row_of(pair_->first) : Row();
    const Row consumer = side != Side::from ? row_of(pair_->second) : Row();
    const auto has = [&, &column = column](const Row& row) {
      return row.copies != nullptr && row.copies->has(column);
    };
    if (has(supplier) && has(consumer)) {
      if (names_one(from_) != names_one(to_)) return {names_one(to_) ? supplier : consumer, column};
      if (supplier.cell(column, Reading::literal).text !=
              consumer.cell(column, Reading::literal).text ||
          (supplier.copies != consumer.copies && column != "index")) {
        node.refuse(cat("both ends are copies with a $", column, "\nwrite $(from.", column,
                        ") or $(to.", column, ')'));
      }
    }
    if (has(supplier) || has(consumer)) return {has(supplier) ? supplier : consumer, column};
    const Row& likelier =
        consumer.copies == nullptr || (supplier.copies != nullptr && supplier.copies->table)
            ? supplier
            : consumer;
    if (likelier.copies != nullptr) node.refuse(likelier.copies->lacks(column));
    node.refuse(cat("$", mark, " stands for a cell of a copy, and ",
                    side == Side::either ? "neither end is one" : "that end is none",
                    "\nwrite $$ for a $ itself"));
  }

  /// Nothing if an empty cell leaves the dependency out.
  std::optional<Filled> filled(const MarkedText& part, const End& end) const {
    Filled result{part.literals[0], end.node.place};
    for (std::size_t i = 0; i < part.names.size(); ++i) {
      const auto [row, mark] = row_for(part.names[i], end.node);
      const std::string cell = row.cell(mark, Reading::literal).text;
      if (std::optional<Place> place = row.place(mark)) result.place = std::move(*place);
      if (cell.empty() && skips_) return std::nullopt;
      if (cell.empty() || has_star(cell)) {
        throw SpecError(
            result.place,
            cat(row.describe(mark), " cannot stand in ", end.node.text, '\n',
                cell.empty()
                    ? "fill it, or give the dependency `unmatched: skip` to leave out such rows"
                    : "a name has no star"));
      }
      result.text += cell + part.literals[i + 1];
    }
    return result;
  }

  Ids named(const Filled& name) const {
    if (const auto group = groups_.find(name.text); group != groups_.end()) return group->second;
    return simulators_named(name.text, groups_, plan_, {.place = name.place});
  }

  /// `owning` is the end that stands for the copy whose row it is.
  void add_for_row(const End* owning) {
    pair_.reset();
    const std::optional<Filled> from = filled(from_.simulator, from_);
    const std::optional<Filled> to = filled(to_.simulator, to_);
    if (!from || !to) return;
    const Ids own = owner_ ? Ids{*owner_} : Ids();
    const Ids suppliers = owning == &from_ ? own : named(*from);
    const std::ptrdiff_t used_stars = stars(to_.simulator);
    Ids consumers = owning == &to_ ? own : used_stars == 0 ? named(*to) : Ids();
    check_counts(suppliers.size(), consumers.size());
    for (std::size_t i = 0; i < suppliers.size(); ++i) {
      Words captures = match(from->text, plan_.simulators[suppliers[i]].name).value_or(Words());
      if (used_stars > 0) consumers = named({fill(to->text, captures), to->place});
      captures.erase(captures.begin(), captures.begin() + used_stars);
      for (const std::uint32_t consumer : partners(i, consumers))
        add(suppliers[i], consumer, captures);
    }
  }

  void check_counts(std::size_t suppliers, std::size_t consumers) {
    if (connect_ == Connect::all) return make_room(suppliers * std::max<std::size_t>(consumers, 1));
    if (suppliers != consumers) {
      entry_.find("connect")->refuse(
          cat("this needs as many simulators at one end as at the other, but `from` names ",
              suppliers, " and `to` names ", consumers));
    }
    make_room(suppliers);
  }

  std::span<const std::uint32_t> partners(std::size_t supplier, const Ids& consumers) const {
    if (connect_ == Connect::all) return consumers;
    const std::int64_t count = std::ssize(consumers);
    std::int64_t at = static_cast<std::int64_t>(supplier) + stride_;
    if (connect_ == Connect::ring) at = (at % count + count) % count;
    if (at < 0 || at >= count) return {};
    return std::span(consumers).subspan(at, 1);
  }

  void make_room(std::size_t more) {
    std::vector<DependencyPlan>& all = plan_.dependencies;
    if (all.size() + more > max_dependencies)
      entry_.refuse(cat("the spec passes the limit of ", max_dependencies, " dependencies"));
    if (more > all.size()) all.reserve(all.size() + more);
  }

  void add(std::uint32_t supplier, std::uint32_t consumer, const Words& captures) {
    if (plan_.simulators[consumer].builtin != Builtin::none) {
      to_.node.refuse(cat(quote(plan_.simulators[consumer].name),
                          " is built in, and has no inputs to connect"));
    }
    pair_ = {supplier, consumer};
    std::optional<Filled> output = filled(from_.item, from_);
    std::optional<Filled> input = filled(to_.item, to_);
    if (!output || !input) return;
    if (!settings_.slots().empty()) read_settings();
    make_room(1);
    DependencyPlan& added = plan_.dependencies.emplace_back(dependency_);
    added.supplier = supplier;
    added.consumer = consumer;
    added.output = std::move(output->text);
    added.input = fill(input->text, captures);
    added.rules.supplier_step = plan_.simulators[supplier].step;
    added.from = std::move(output->place);
    added.to = std::move(input->place);
  }

  const Node& entry_;
  const DependencyReader& read_;
  const Groups& groups_;
  const std::vector<Copies>& copies_;
  Plan& plan_;
  Template settings_;
  End from_;
  End to_;
  std::set<std::string> marks_;
  bool skips_ = false;
  Connect connect_ = Connect::all;
  std::int64_t stride_ = 1;
  /// The copy whose row is being filled in, if a simulator's name has a mark.
  std::optional<std::uint32_t> owner_;
  /// The supplier and the consumer that are being connected.
  std::optional<std::pair<std::uint32_t, std::uint32_t>> pair_;
  /// All but the ends.
  DependencyPlan dependency_;
};

/// In a spec with no table, `$index` is a mark only where it could stand for something.
Marks marks_in(const Node& entry, const Groups& groups, const std::vector<Copies>& copies,
               const Plan& plan) {
  if (std::ranges::any_of(copies, [](const Copies& one) { return one.table != nullptr; }))
    return Marks::columns;
  const auto may_be_copy = [&](std::string_view key) {
    const Node* end = entry.find(key);
    if (end == nullptr) return false;
    const auto group = groups.find(end->text.substr(0, end->text.find('.')));
    return group == groups.end() || !plan.simulators[group->second[0]].copy_of.empty();
  };
  return !copies.empty() && (may_be_copy("from") || may_be_copy("to")) ? Marks::index : Marks::none;
}

}  // namespace

void add_connections(const Node& entry, const DependencyReader& read, const Groups& groups,
                     const std::vector<Copies>& copies, Plan& plan) {
  Connector(entry, read, groups, copies, marks_in(entry, groups, copies, plan), plan).add_all();
}

}  // namespace metasync::spec
