// What one dependency does to one item, with every list that the definitions speak of.
#pragma once

#include <set>

#include "metasync/model/plan.hpp"

namespace metasync::testing {

struct Written {
  Tag tag;
  std::size_t simulator = 0;
  std::string item;
  Value value;
};

struct Line {
  Value value{};
  double slope = 0;
  Nanos time = 0;

  Value at(Nanos when) const {
    if (slope == 0 || when == time) return value;
    return Value::real(value.as_real() + slope * (static_cast<double>(when - time) / 1e9));
  }
};

struct Letter {
  /// Tag, place of the dependency, tag of the update, item.
  std::tuple<Tag, std::size_t, Tag, std::string> order;
  std::string input;
  Line line;

  Tag tag() const { return std::get<0>(order); }
  std::size_t place() const { return std::get<1>(order); }
  bool operator==(const Letter& other) const {
    return order == other.order && line.value == other.line.value;
  }
};

/// The starts of the step that is under way at `time` and of the next, found by counting steps.
std::pair<Nanos, Nanos> step_around(StepSize step, Nanos time);

class Pipe {
 public:
  Pipe(const Plan& plan, std::size_t place, std::string input)
      : place_(place),
        rules_(plan.dependencies[place].rules),
        input_(std::move(input)),
        step_(plan.simulators[plan.dependencies[place].supplier].step) {}

  void take(const Written& update, std::vector<Letter>& letters);
  Tag next_check() const { return checks_.empty() ? Tag::never() : *checks_.begin(); }
  void check(Tag now, std::vector<Letter>& letters);

 private:
  bool holds(const Relaxation& relaxation, Nanos now) const;
  void add_checks(const Relaxation& relaxation, Tag tag);
  Line line_of(const Written& update, Tag now, bool adapted) const;
  void let_through(const Written& update, Tag now, std::vector<Letter>& letters);

  std::size_t place_;
  DeliveryRules rules_;
  std::string input_;
  StepSize step_;
  std::vector<Written> all_;
  Line through_;
  std::optional<Value> delivered_;
  std::vector<Written> missed_;
  std::set<Tag> checks_;
};

}  // namespace metasync::testing
