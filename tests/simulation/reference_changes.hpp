// What changes do to one simulator's inputs, by the words of docs/changes.md.
#pragma once

#include <algorithm>
#include <set>

#include "metasync/model/plan.hpp"

namespace metasync::testing {

class ReferenceChanges {
 public:
  using Values = std::map<std::string, Value>;
  using Kind = ChangePlan::Kind;

  ReferenceChanges(const Plan& plan, std::size_t id) : plan_(&plan), id_(id) {
    for (const ChangePlan& change : plan.changes) {
      if (change.simulator == id && (change.kind != Kind::release || any_into(change.input, any)))
        all_.push_back(&change);
    }
  }

  bool is_held(const std::string& input, Nanos time) const {
    bool held = false;
    for (const ChangePlan* change : all_) {
      if (change->input == input && change->at <= time && !is_message(*change))
        held = change->kind == Kind::value;
    }
    return held;
  }

  Tag next_waking() const {
    for (const ChangePlan* change : std::span(all_).subspan(read_)) {
      if (!any_into(change->input, any) || any_into(change->input, &DependencyPlan::wake))
        return {change->at, 0};
    }
    return Tag::never();
  }

  /// Reads the changes before a tag.
  void read(Tag before, Values& inputs, std::map<std::string, std::vector<Value>>& mail) {
    for (; read_ < all_.size() && Tag{all_[read_]->at, 0} < before; ++read_) {
      const ChangePlan& change = *all_[read_];
      if (is_message(change)) {
        std::vector<Value>& list = mail[change.input];
        for (const Value& message :
             change.kind == Kind::send ? std::vector{change.value} : change.value.elements())
          list.push_back(message);
        inputs[change.input] = Value::array(list);
        continue;
      }
      fresh_.insert(change.input);
      change.kind == Kind::value ? void(held_[change.input] = change.value)
                                 : void(held_.erase(change.input));
    }
  }

  /// `inputs` has what the dependencies have delivered. An input that was released gets its latest.
  void catch_up(Values& inputs) {
    for (const auto& [input, value] : inputs) latest_[input] = value;
    for (const std::string& input : fresh_) {
      if (latest_.contains(input)) inputs[input] = latest_[input];
    }
  }

  /// `inputs` has all that the action would get if nothing were held.
  void hold(Values& inputs) {
    for (const auto& [input, value] : held_) {
      fresh_.contains(input) ? void(inputs[input] = value) : void(inputs.erase(input));
      if (input.starts_with("line")) inputs["slope of " + input] = Value::real(0);
    }
    fresh_.clear();
  }

 private:
  static bool any(const DependencyPlan& /*dependency*/) { return true; }
  bool any_into(const std::string& input,
                const std::function<bool(const DependencyPlan&)>& test) const {
    return std::ranges::any_of(plan_->dependencies, [&](const DependencyPlan& one) {
      return one.consumer == id_ && match(one.input, input) && test(one);
    });
  }
  bool is_message(const ChangePlan& change) const {
    return change.kind == Kind::send ||
           any_into(change.input, [](const DependencyPlan& one) { return one.rules.message; });
  }

  const Plan* plan_;
  std::size_t id_;
  std::vector<const ChangePlan*> all_;
  std::size_t read_ = 0;
  Values held_;
  Values latest_;
  /// Those that the open action has read a change to.
  std::set<std::string> fresh_;
};

}  // namespace metasync::testing
