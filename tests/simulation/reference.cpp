#include "tests/simulation/reference.hpp"

#include "tests/simulation/reference_changes.hpp"
#include "tests/simulation/reference_objects.hpp"
#include "tests/simulation/reference_pipe.hpp"

namespace metasync::testing {
namespace {

using Values = std::map<std::string, Value>;

struct Actor {
  Toy toy;
  ReferenceChanges changes;
  Tag own = Tag::never();
  Nanos reads_from = 0;
  bool stopped = false;
  std::vector<Letter> letters{};
  Values outputs{};
  std::map<std::string, std::map<std::pair<std::size_t, std::string>, Value>> parts{};
  std::map<std::string, Line> lines{};
  /// By the full name of the item.
  Values thresholds{};
  /// Where news of shared objects wakes it.
  std::set<Tag> news{};
  /// The inputs that are read as `mean` or `linear`, with their latest values.
  std::map<std::string, std::pair<Read, Value>> spans{};
};

/// By consumer: all that is delivered to steps that read at their ends.
using Foresight = std::vector<std::vector<Letter>>;

/// Empty while an operand has no value.
std::optional<bool> decide(const Condition& condition, const Values& own, const Values& others) {
  std::vector<double> numbers;
  for (const Operand& operand : condition.operands) {
    const Values& values = operand.simulator.empty() ? own : others;
    const auto found = values.find(
        operand.simulator.empty() ? operand.item : cat(operand.simulator, '.', operand.item));
    if (found == values.end()) return std::nullopt;
    numbers.push_back(found->second.is_number() ? found->second.as_real()
                                                : static_cast<double>(found->second.as_bool()));
  }
  const auto [truth, margin] = condition.when(numbers);
  const bool was = own.contains(condition.name) && own.at(condition.name).as_bool();
  return truth || (was && condition.hysteresis > 0 && margin >= -condition.hysteresis);
}

class Reference {
 public:
  /// A step cannot know what comes by its end, so it takes that from an earlier run.
  Reference(const Plan& plan, const Foresight& foresight)
      : plan_(plan), hindsight_(foresight.size()) {
    truth_.actions.resize(plan.simulators.size());
    for (const SimulatorPlan& simulator : plan.simulators)
      actors_.push_back({.toy = Toy(simulator.name, simulator.params),
                         .changes = {plan, actors_.size()},
                         .letters = foresight[actors_.size()]});
    for (std::size_t id = 0; id < plan.wrapped(); ++id) {
      const ToyReply reply = actors_[id].toy.start();
      answer(id, reply, Tag::before_start(), Tag{});
      if (plan.simulators[id].step > 0) {
        actors_[id].own = Tag::end_of(0);
      } else if (reply.next != forever) {
        actors_[id].own = {reply.next, 0};
      }
    }
    for (std::size_t id = plan.wrapped(); id < actors_.size(); ++id) {
      if (plan.simulators[id].builtin != Builtin::loop) continue;
      actors_[id].own = Tag::end_of(0);
      for (const auto& [name, value] : guessed(id, Tag{})) write(id, name, value, Tag{});
    }
  }

  const Foresight& hindsight() const { return hindsight_; }

  Truth run() {
    for (Tag now; now.time <= plan_.until && now <= stop_; now = earliest()) {
      carry_all(now);
      for (std::size_t id = plan_.wrapped(); id < actors_.size(); ++id) {
        if (plan_.simulators[id].builtin == Builtin::conditions) judge(id, now);
        if (plan_.simulators[id].builtin == Builtin::objects) arbitrate(id, now);
      }
      carry_all(now);
      for (auto& [key, pipe] : pipes_) pipe.check(now, letters_for(plan_.dependencies[key.first]));
      for (std::size_t id = 0; id < actors_.size(); ++id) {
        if (next_action(id) != now || plan_.simulators[id].loop) continue;
        id < plan_.wrapped() ? act(id, now) : iterate(id, now);
      }
    }
    for (const auto& [id, stamp] : stamps_) {
      if (stamp > stop_) truth_.actions[id].pop_back();
    }
    truth_.refusals = objects_.refusals;
    return truth_;
  }

 private:
  Tag next_action(std::size_t id) const {
    const Actor& actor = actors_[id];
    if (actor.stopped) return Tag::never();
    if (plan_.simulators[id].step > 0)
      return actor.own.time < plan_.until ? actor.own : Tag::never();
    Tag woken = actor.news.empty() ? Tag::never() : *actor.news.begin();
    for (const Letter& letter : actor.letters) {
      if (plan_.dependencies[letter.place()].wake &&
          !actor.changes.is_held(letter.input, letter.tag().time))
        woken = std::min(woken, letter.tag());
    }
    woken = std::min(woken, actor.changes.next_waking());
    const Tag tag = std::min(actor.own, std::max(woken, Tag{actor.reads_from, 0}));
    return std::max(tag, Tag{tag.time, plan_.simulators[id].first_microstep});
  }

  bool reads_ahead(const DependencyPlan& dependency) const {
    return dependency.rules.read != Read::start && plan_.simulators[dependency.consumer].step > 0;
  }

  std::vector<Letter>& letters_for(const DependencyPlan& dependency) {
    const bool is_foreseen = reads_ahead(dependency) && !dependency.in_loop;
    return is_foreseen ? hindsight_[dependency.consumer] : actors_[dependency.consumer].letters;
  }

  void stop_at(Tag tag) {
    stop_ = std::min(stop_, plan_.waits_out_instants ? Tag::end_of(tag.time) : tag);
  }

  /// What the loop's guesses stand for, by the names of the guesses: values as they are, and the
  /// messages that are stamped `tag`.
  Values guessed(std::size_t loop, Tag tag) const {
    Values values;
    for (const DependencyPlan& dependency : plan_.dependencies) {
      for (std::size_t id = 0; dependency.supplier == loop && id < plan_.wrapped(); ++id) {
        for (const auto& [item, value] : actors_[id].outputs) {
          const std::string name = cat(guess_prefix, plan_.simulators[id].name, '.', item);
          const auto is_it = [&, &item = item](const Written& one) {
            return one.tag == tag && one.simulator == id && one.item == item;
          };
          if (match(dependency.output, name) &&
              (!dependency.rules.message || std::ranges::any_of(future_, is_it)))
            values[name] = value;
        }
      }
    }
    return values;
  }

  void pass(std::size_t loop, const Values& guess, Tag now, Tag stamp) {
    for (const auto& [name, value] : guess) write(loop, name, value, stamp);
    for (std::size_t id = 0; id < plan_.wrapped(); ++id) {
      if (plan_.simulators[id].loop != loop) continue;
      for (const Written& update : future_) {
        if (update.tag == stamp)
          send(update,
               [&](const DependencyPlan& one) { return one.in_loop && one.consumer == id; });
      }
      if (next_action(id) == now) act(id, now);
    }
  }

  /// The toys write integers, so a pass agrees only if it gives just what was guessed.
  void iterate(std::size_t loop, Tag now) {
    const Tag stamp{
        std::min(step_around(plan_.simulators[loop].step, now.time).second, plan_.until), 0};
    Values guess = guessed(loop, Tag::never());
    std::uint32_t passes = 1;
    for (; passes < plan_.iteration.max_passes; ++passes) {
      Reference trial = *this;
      trial.pass(loop, guess, now, stamp);
      Values result = trial.guessed(loop, stamp);
      if (result == guess) break;
      guess = std::move(result);
      ++truth_.repeated_passes;
    }
    pass(loop, guess, now, stamp);
    write(loop, "passes", Value::integer(passes), stamp);
    write(loop, "residual", Value::real(0), stamp);
    actors_[loop].own = Tag::end_of(stamp.time);
  }

  Tag earliest() const {
    Tag tag = objects_.earliest();
    for (const Written& update : future_) tag = std::min(tag, update.tag);
    for (const auto& [key, pipe] : pipes_) tag = std::min(tag, pipe.next_check());
    for (std::size_t id = 0; id < actors_.size(); ++id) tag = std::min(tag, next_action(id));
    return tag;
  }

  void write(std::size_t id, const std::string& item, const Value& value, Tag tag) {
    const bool message = std::ranges::any_of(plan_.dependencies, [&](const DependencyPlan& one) {
      return one.supplier == id && one.rules.message && match(one.output, item);
    });
    Values& outputs = actors_[id].outputs;
    if (message ? value.size() == 0 : outputs.contains(item) && outputs[item] == value) return;
    outputs[item] = value;
    future_.push_back({tag, id, item, value});
  }

  void answer(std::size_t id, const ToyReply& reply, Tag seen, Tag tag) {
    const SimulatorPlan& simulator = plan_.simulators[id];
    for (const auto& [item, value] : reply.outputs) write(id, item, value, tag);
    for (const Condition& condition : simulator.conditions) {
      const std::size_t before = future_.size();
      if (const auto truth = decide(condition, actors_[id].outputs, actors_[id].thresholds))
        write(id, condition.name, Value::boolean(*truth), tag);
      // No run is long enough for changes to be too far apart for chatter.
      if (condition.tolerance > 0 && future_.size() > before && ++crossings_[&condition] == 20)
        truth_.may_chatter = true;
    }
    if (simulator.shares_objects) objects_.post(simulator.name, reply.requests, seen, tag);
  }

  void judge(std::size_t id, Tag now) {
    for (const ConditionPlan& condition : plan_.simulators[id].conditions) {
      const auto truth = decide(condition, actors_[id].outputs, latest_);
      if (truth && condition.stands_for.empty())
        write(id, condition.name, Value::boolean(*truth), now);
      if (!condition.invariant || truth.value_or(true) || !truth_.breach.empty()) continue;
      truth_.breach = cat("the invariant ", quote(condition.name));
      stop_at(now);
    }
  }

  void arbitrate(std::size_t id, Tag now) {
    const ReferenceObjects::Result result = objects_.decide(now);
    if (!result.changes.empty())
      future_.push_back({now, id, "changes", Value::array(result.changes)});
    for (std::size_t other = 0; other < plan_.wrapped(); ++other) {
      if (result.woken.contains(plan_.simulators[other].name)) actors_[other].news.insert(now);
    }
  }

  void carry_all(Tag now) {
    for (const Written& update : future_) {
      if (update.tag == now) carry(update);
    }
    std::erase_if(future_, [&](const Written& update) { return update.tag == now; });
  }

  void carry(const Written& update) {
    const std::string name = cat(plan_.simulators[update.simulator].name, '.', update.item);
    truth_.history.emplace(update.tag, name, update.value.json());
    latest_[name] = update.value;
    send(update, [&](const DependencyPlan& one) { return !one.in_loop || update.tag == Tag{}; });
  }

  void send(const Written& update, const std::function<bool(const DependencyPlan&)>& along) {
    for (std::size_t place = 0; place < plan_.dependencies.size(); ++place) {
      const DependencyPlan& dependency = plan_.dependencies[place];
      const auto captures = match(dependency.output, update.item);
      if (dependency.supplier != update.simulator || !captures ||
          dependency.consumer >= plan_.wrapped() || !along(dependency))
        continue;
      pipes_.try_emplace({place, update.item}, plan_, place, fill(dependency.input, *captures))
          .first->second.take(update, letters_for(dependency));
    }
  }

  /// `starts` gets the value that each interpolated input had at `now`.
  Values read(Actor& actor, Tag now, Nanos end_of_step, Values& starts) {
    std::ranges::sort(actor.letters, {}, &Letter::order);
    actor.news.clear();
    Values inputs;
    std::map<std::string, std::vector<Value>> mail;
    for (const Letter& letter : std::exchange(actor.letters, {})) {
      const Value& value = letter.line.value;
      const DependencyPlan& dependency = plan_.dependencies[letter.place()];
      if (letter.tag() > (reads_ahead(dependency) ? Tag::end_of(end_of_step) : now)) {
        actor.letters.push_back(letter);
        continue;
      }
      actor.changes.read(std::min(letter.tag(), now.next()), inputs, mail);
      (dependency.implied ? actor.thresholds[plan_.from_name(dependency)] : inputs[letter.input]) =
          value;
      if (dependency.rules.extrapolate) actor.lines[letter.input] = letter.line;
      if (dependency.rules.message) {
        for (const Value& message : value.elements()) mail[letter.input].push_back(message);
        inputs[letter.input] = Value::array(mail[letter.input]);
      } else if (dependency.combine == Combine::sum) {
        actor.parts[letter.input][{letter.place(), std::get<3>(letter.order)}] = value;
        std::int64_t sum = 0;
        for (const auto& [source, part] : actor.parts[letter.input]) sum += part.as_integer();
        inputs[letter.input] = Value::integer(sum);
      }
      if (!dependency.rules.interpolates()) continue;
      actor.spans[letter.input] = {dependency.rules.read, inputs[letter.input]};
      if (letter.tag() <= now) starts[letter.input] = inputs[letter.input];
    }
    actor.changes.read(now.next(), inputs, mail);
    actor.changes.catch_up(inputs);
    return inputs;
  }

  bool has_crossed(std::size_t id, const Values& outputs, bool or_first) const {
    return std::ranges::any_of(plan_.simulators[id].conditions, [&](const Condition& condition) {
      const auto truth = decide(condition, outputs, actors_[id].thresholds);
      const auto was = outputs.find(condition.name);
      return condition.tolerance > 0 && truth &&
             (was == outputs.end() ? or_first : was->second.as_bool() != *truth);
    });
  }

  /// Every tolerance is 1 ns, so a step ends at the very first crossing.
  Nanos length_of_step(std::size_t id, Nanos time) const {
    const Nanos end = step_around(plan_.simulators[id].step, time).second;
    const Toy& toy = actors_[id].toy;
    const Nanos most = std::min({end - time, plan_.until - time, toy.patience()});
    Values outputs = actors_[id].outputs;
    if (has_crossed(id, outputs, true)) return 1;
    for (Nanos length = 1; length < most; ++length) {
      outputs["level"] = Value::real(toy.level_after(length));
      if (has_crossed(id, outputs, false)) return length;
    }
    return most;
  }

  void act(std::size_t id, Tag now) {
    Actor& actor = actors_[id];
    const SimulatorPlan& simulator = plan_.simulators[id];
    const bool stepped = simulator.step > 0;
    const bool reads = now.time >= actor.reads_from;
    const Nanos end =
        stepped ? std::min(step_around(simulator.step, now.time).second, plan_.until) : now.time;
    Values starts;
    for (const auto& [input, span] : actor.spans) starts[input] = span.second;
    Values inputs = reads ? read(actor, now, end, starts) : Values();
    for (const auto& [input, span] : actor.spans) {
      const auto& [kind, last] = span;
      // The spec's default gives way for what is no number.
      if (!last.is_number()) {
        starts.contains(input) ? void(inputs[input] = starts[input]) : void(inputs.erase(input));
        continue;
      }
      const Value first = starts.contains(input) ? starts[input] : last;
      const double rise = last.as_real() - first.as_real();
      inputs[input] = kind == Read::linear || first == last
                          ? first
                          : Value::real((first.as_real() + last.as_real()) / 2);
      if (kind == Read::linear)
        inputs["slope of " + input] =
            Value::real(rise / (static_cast<double>(end - now.time) / 1e9));
    }
    for (const auto& [input, line] : actor.lines) {
      if (line.slope != 0) inputs[input] = line.at(now.time);
    }
    actor.changes.hold(inputs);
    const Tag stamped = stepped ? Tag{now.time + length_of_step(id, now.time), 0}
                                : Tag{now.time, now.microstep + 1};
    const ToyReply reply = actor.toy.act(
        stepped ? Tag{now.time, 0} : now, stamped.time - now.time, {inputs.begin(), inputs.end()},
        reads && simulator.shares_objects ? std::optional(objects_.view(simulator.name))
                                          : std::nullopt);
    truth_.actions[id].emplace_back(now, actor.toy.hash());
    stamps_.emplace_back(id, stamped);
    truth_.cut_steps += stepped && stamped.time < end ? 1 : 0;
    answer(id, reply, now, stamped);
    actor.reads_from = std::max(actor.reads_from, reply.reads_from);
    actor.stopped = reply.stop || reply.finish;
    if (reply.stop) stop_at(stamped);
    if (stepped) {
      actor.own = Tag::end_of(stamped.time);
    } else {
      actor.own = reply.next == forever    ? Tag::never()
                  : reply.next == now.time ? stamped
                                           : Tag{reply.next, 0};
    }
  }

  const Plan& plan_;
  Foresight hindsight_;
  std::vector<Actor> actors_;
  /// By the dependency's place and the item.
  std::map<std::pair<std::size_t, std::string>, Pipe> pipes_;
  std::vector<Written> future_;
  /// By full name.
  Values latest_;
  ReferenceObjects objects_;
  std::vector<std::pair<std::size_t, Tag>> stamps_;
  std::map<const Condition*, int> crossings_;
  Tag stop_ = Tag::never();
  Truth truth_;
};

}  // namespace

// Each run is right for at least one step more than the last, until it foresees its own deliveries.
Truth run_reference(const Plan& plan) {
  for (Foresight foresight(plan.simulators.size());;) {
    Reference reference(plan, foresight);
    Truth truth = reference.run();
    if (reference.hindsight() == foresight) return truth;
    foresight = reference.hindsight();
  }
}

}  // namespace metasync::testing
