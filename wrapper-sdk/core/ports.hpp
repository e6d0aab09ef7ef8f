// A worker's inputs and outputs: what it holds, what has arrived, and what it has written.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <unordered_map>

#include "metasync/model/carrier.hpp"
#include "metasync/model/trend.hpp"
#include "metasync/protocol/frames.hpp"
#include "wrapper-sdk/core/step_span.hpp"

namespace metasync {

/// Numbers names in the order of their first use.
class NameTable {
 public:
  std::optional<std::uint32_t> find(std::string_view name) const {
    // Most simulators go through their names in the same order each time.
    const std::uint32_t guess = last_ + 1 < names_.size() ? last_ + 1 : 0;
    if (guess < names_.size() && names_[guess] == name) return last_ = guess;
    return search(name);
  }
  void add(std::string name);
  const std::string& operator[](std::uint32_t number) const { return names_[number]; }

 private:
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  std::optional<std::uint32_t> search(std::string_view name) const;

  std::vector<std::string> names_;
  mutable std::uint32_t last_ = 0;
  /// Empty while the names are few enough to go through.
  std::unordered_map<std::string, std::uint32_t, Hash, std::equal_to<>> numbers_;
};

/// The declaration that covers one input or output, if any does.
class Declared {
 public:
  Declared() = default;
  Declared(const Items& items, std::string_view name);

  const Item* item() const { return item_.get(); }
  /// True if the value is right at a glance. If not, ask violation().
  bool surely_admits(const Value& value) const {
    return !item_ || (takes_any_number_ && value.is_number());
  }

 private:
  std::shared_ptr<const Item> item_;
  bool takes_any_number_ = false;
};

class Inputs {
 public:
  Items declared;

  /// Keeps an input that the SDK itself reads from the simulator and its declarations.
  void hide(const std::string& name);
  void name_slot(const wire::Slot& slot);
  void interpolate(const wire::Interpolate& rule) {
    spans_.insert_or_assign(number_of(rule.input), Span{StepSpan(rule)});
  }
  /// Throws Malformed for a slot that has no name.
  bool wakes(std::uint32_t slot) const;
  /// Forgets what the last action was given.
  void begin_action();
  void take(wire::Arrival&& arrival);
  /// Call between the arrivals from before a step and those from within it.
  void mark_start_of_step();
  /// Has the action get every input that holds a value.
  void deliver_all();
  /// Joins messages and combined values, extrapolates to `time` and interpolates over `step`, and
  /// checks declarations. Throws Error.
  void settle(Nanos time, Nanos step);

  const Value* find(std::string_view name) const;
  bool delivered(std::string_view name) const;
  Value::Members deliveries() const;
  /// Calls `visit(number, name, value, slope)` for the same inputs, in no set order. A number lasts
  /// as long as the process, and the slope may be null.
  template <class Visit>
  void each_delivery(const Visit& visit) const {
    for (const std::uint32_t number : delivered_) {
      const Value* value = value_of(number);
      if (inputs_[number].hidden || value == nullptr) continue;
      const Trend* trend = trend_of(number);
      visit(number, names_[number], *value, trend != nullptr ? &trend->slope : nullptr);
    }
  }
  const Trend* trend(std::string_view name) const;
  Value::Members slopes() const;

  /// Only what outlasts an action: held values, and each supplier's part of a combined input.
  void save(wire::Writer& writer) const;
  void load(wire::Reader& reader);
  void save_trends(wire::Writer& writer) const;
  void load_trends(wire::Reader& reader);
  void save_changes(wire::Writer& writer) const;
  void load_changes(wire::Reader& reader);

 private:
  struct Input {
    bool message = false;
    Combine combine = Combine::none;
    bool delivered = false;
    bool hidden = false;
    std::optional<Value> held{};
    /// Set while a change holds it. The slope is null unless its dependencies give one.
    std::shared_ptr<const Trend> fixed{};
    Declared declared{};
    std::vector<Value> mail{};
    std::map<std::string, Value> parts{};
  };
  struct Route {
    std::uint32_t input = 0;
    bool wake = true;
    bool is_trend = false;
    bool is_change = false;
    std::string source;
  };

  struct Span {
    StepSpan reading;
    /// The value at the start of the step, or each supplier's part of it.
    std::vector<Value> start{};
  };

  std::uint32_t number_of(const std::string& name);
  void mark_delivered(std::uint32_t number);
  void take_change(std::uint32_t number, const Value& change);
  void settle_input(std::uint32_t number, Nanos step);
  void settle_span(const Input& input, Span& span, Nanos step);
  const Value* value_of(std::uint32_t number) const;
  const Trend* trend_of(std::uint32_t number) const;

  NameTable names_;
  std::vector<Input> inputs_;
  std::vector<std::optional<Route>> routes_;
  std::vector<std::uint32_t> delivered_;
  std::map<std::uint32_t, Trend> trends_;
  std::map<std::uint32_t, Span> spans_;
};

class Outputs {
 public:
  Items declared;
  /// Whether writing an undeclared output is an error.
  bool closed = false;
  /// Says which outputs others read, and how.
  void add_reading(const wire::Reading& reading);

  /// The last update, or null; and the same unless the open action has written the output.
  const Value* last(std::string_view name) const;
  const Value* current(std::string_view name) const;
  void write(std::string_view name, Value value);
  void append(std::string_view name, Value message);
  /// All that the open action has written.
  Value::Members written() const;
  /// The same as collect() would give, with nothing changed. Throws Error.
  Value::Members updates();
  /// Takes these as the last updates.
  void adopt(const Value::Members& updates);
  /// Moves this action's updates into the reply, leaving out unchanged values. True if a dependency
  /// lets one of them through. Throws Error.
  bool collect(wire::Done& done, Tag stamp);
  /// No update that is held back goes through by itself before this tag.
  Tag earliest_release() const { return releases_.empty() ? Tag::never() : *releases_.begin(); }
  void discard();
  /// The daemon's numbers for the outputs last only for one epoch.
  void forget_numbers();

  void save(wire::Writer& writer) const;
  void load(wire::Reader& reader);

 private:
  /// The supplier's copy of a relaxed dependency. It only tells which updates are urgent.
  struct Hold {
    std::shared_ptr<const DeliveryRules> rules;
    Carrier carrier{};
    Tag release = Tag::never();
  };
  struct Output {
    /// Whether some dependency takes every update.
    bool urgent = false;
    bool message = false;
    bool looked_up = false;
    bool touched = false;
    std::optional<std::uint32_t> number{};
    Value written{};
    std::optional<Value> last{};
    std::vector<Value> sent{};
    Declared declared{};
    std::vector<Hold> holds{};
  };

  Output& named(std::string_view name);
  Output& add(std::string_view name);
  const std::string& name_of(const Output& output) const {
    return names_[&output - outputs_.data()];
  }
  Output& touch(std::string_view name);
  /// Joins the messages that were sent, and checks the value. Throws Error.
  void finish(Output& output) const;
  void check(Output& output) const;
  bool lets_through(Output& output, Tag stamp);

  /// By the name of the output, or under "*" with the pattern.
  std::multimap<std::string, std::pair<std::string, std::shared_ptr<const DeliveryRules>>,
                std::less<>>
      readings_;
  std::multiset<Tag> releases_;
  /// A saved state leaves the holds out, so after one is loaded they cannot be believed.
  bool holds_valid_ = true;
  NameTable names_;
  std::vector<Output> outputs_;
  std::vector<std::uint32_t> touched_;
  std::uint32_t numbered_ = 0;
};

}  // namespace metasync
