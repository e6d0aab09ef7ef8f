#include "metasync/daemon/driver.hpp"

#include <cmath>
#include <filesystem>

#include "metasync/spec/changes.hpp"
#include "metasync/sync/kernel/present.hpp"

namespace metasync::daemon {
namespace {

Value text(const std::string& words) { return Value::string(as_utf8(words)); }

Value list_of(const std::vector<std::string>& names) {
  std::vector<Value> values(names.size());
  std::ranges::transform(names, values.begin(), text);
  return Value::array(values);
}

}  // namespace

Driver::Driver(EventLoop& loop, const DriverEnds& ends, const spec::Spec& spec,
               sync::MetaSynchronizer& synchronizer, record::Recorder& recorder, std::string record,
               DriverHost host)
    : loop_(loop),
      spec_(spec),
      synchronizer_(synchronizer),
      recorder_(recorder),
      host_(std::move(host)),
      record_(std::move(record)),
      temporary_(ends.temporary),
      link_(loop, ends) {
  link_.say("hello", {Value::integer(spec.plan.until)});
}

sync::Present& Driver::present() {
  sync::Present* present = synchronizer_.present();
  if (present == nullptr) throw Error("the run has not started");
  return *present;
}

// A request is a word, the changes that need no answer of their own, and an argument.
void Driver::take_requests() {
  while (!is_closed_) {
    const std::optional<std::vector<Value>> request = link_.take();
    if (!request) break;
    try {
      if (!synchronizer_.ending()) {
        for (const Value& queued : request->at(1).elements()) change(queued);
      }
      obey(request->at(0).as_string(), request->at(2));
    } catch (const Error& error) {
      const bool is_users = dynamic_cast<const SpecError*>(&error) != nullptr;
      link_.say(is_users ? "refused" : "failed", {text(error.what())});
    }
  }
  if (is_closed_ || !link_.is_gone()) return;
  is_orphaned_ = true;
  close();
}

void Driver::obey(std::string_view word, const Value& argument) {
  if (word == "advance" || word == "finish") {
    target_ = word == "finish" ? forever : argument.as_integer();
    wants_result_ |= word == "finish";
    if (synchronizer_.present() != nullptr && !synchronizer_.ending()) present().move_to(*target_);
  } else if (word == "change" && synchronizer_.ending()) {
    target_ = forever;
  } else if (word == "change") {
    link_.say("ok", {limits_of(change(argument))});
  } else if (word == "get") {
    get(std::string(argument.as_string()));
  } else if (word == "items") {
    link_.say("ok", {list_of(present().names())});
  } else if (word == "declaration") {
    const std::vector<Value> fields = argument.elements();
    const Item item = present().declaration(std::string(fields.at(0).as_string()),
                                            static_cast<sync::Role>(fields.at(1).as_bool()));
    link_.say("ok", {to_value(Items{{"item", item}})["item"]});
  } else if (word == "time") {
    try {
      link_.say("ok", {Value::integer(spec::parse_time(argument.as_string(), spec_.calendar))});
    } catch (const Error& error) {
      throw SpecError(error.what());
    }
  } else if (word == "branch") {
    begin_branch(argument);
  } else if (word == "record") {
    recorder_.need_file();
    recorder_.flush(os::now(), synchronizer_, host_.messages());
    link_.say("ok");
  } else if (word == "close") {
    close();
  } else {
    throw Error(cat("unknown request ", quote(word)));
  }
}

void Driver::close() {
  is_closed_ = true;
  if (synchronizer_.ending()) return;
  if (branching_) {
    synchronizer_.finish_copying();
    synchronizer_.release_copies(std::exchange(branching_, std::nullopt)->ticket);
  }
  // Nothing is kept of a temporary branch, so its simulators need not end in order.
  const bool is_thrown_away = !lineage_.empty() && !temporary_.empty();
  is_thrown_away ? synchronizer_.end({sync::Ending::Kind::failed, "the branch was closed"})
                 : host_.interrupt();
}

// The request has the input, the kind, the value and its unit.
std::vector<ChangePlan> Driver::change(const Value& request) {
  const std::vector<Value> fields = request.elements();
  const std::string_view name = fields.at(0).as_string();
  auto known = inputs_.find(name);
  if (known == inputs_.end())
    known = inputs_.emplace(name, spec::changes_to(std::string(name), {}, spec_.plan)).first;
  std::vector<ChangePlan> changes = known->second;
  for (ChangePlan& one : changes) {
    one.kind = static_cast<ChangePlan::Kind>(fields.at(1).as_integer());
    one.value = fields.at(2);
    one.unit = fields.at(3).as_string();
  }
  changes = present().change(std::move(changes));
  for (const ChangePlan& made : changes) recorder_.change(made);
  return changes;
}

// Between these, the driver knows that another number of the same type will be taken too.
Value Driver::limits_of(const std::vector<ChangePlan>& changes) {
  std::array limits = {-HUGE_VAL, HUGE_VAL};
  for (const ChangePlan& change : changes) {
    const Item item = present().declaration(
        cat(spec_.plan.simulators[change.simulator].name, '.', change.input), sync::Role::input);
    limits = {std::max(limits[0], item.min.value_or(-HUGE_VAL)),
              std::min(limits[1], item.max.value_or(HUGE_VAL))};
  }
  return Value::reals(limits);
}

void Driver::get(const std::string& name) {
  const Value value = present().value_of(name);
  const std::optional<ItemId> item = present().find(name);
  const bool is_watched = item && (value.is_number() || value.kind() == Value::Kind::boolean) &&
                          std::ranges::count(watched_, *item) == 0;
  if (is_watched) watched_.push_back(*item);
  link_.say("ok", {value, Value::boolean(is_watched)});
}

void Driver::answer() {
  if (branching_) continue_branch();
  if (!target_) return;
  if (ending_) return say_ending();
  const sync::Present* present = synchronizer_.present();
  if (synchronizer_.ending() || present == nullptr || !present->is_reached()) return;
  std::vector<Value> values;
  values.reserve(watched_.size());
  for (const ItemId item : watched_) values.push_back(present->value_of(item).value_or(Value()));
  link_.say("ok", {Value::array(values)});
  target_.reset();
}

void Driver::say_ending() {
  try {
    if (wants_result_ && recorder_.lacks_file() && ending_->kind == sync::Ending::Kind::finished) {
      recorder_.need_file();
      recorder_.close(os::now(), synchronizer_, host_.messages());
    }
  } catch (const Error& error) {
    ending_ = {sync::Ending::Kind::failed, error.what()};
  }
  constexpr std::array kinds = {"finished", "failed", "bad spec", "interrupted"};
  link_.say(
      "ended",
      {text(kinds.at(static_cast<std::size_t>(ending_->kind))), text(ending_->message),
       Value::integer(std::clamp<Nanos>(synchronizer_.progress().time, 0, spec_.plan.until))});
  target_.reset();
}

void Driver::report_progress() {
  if (!target_ || !synchronizer_.started_at()) return;
  link_.say("progress", {Value::integer(std::min(synchronizer_.progress().time, spec_.plan.until)),
                         text(spec_.plan.simulators[synchronizer_.laggard()].name)});
}

void Driver::warn(const std::string& message) { link_.say("warning", {text(message)}); }

void Driver::conclude(const sync::Ending& ending) {
  ending_ = ending;
  for (take_requests(); !is_closed_; take_requests()) {
    answer();
    host_.wait();
  }
  link_.say("closed");
  while (has_branches()) host_.wait();
  std::error_code ignored;
  if (is_orphaned_ && !temporary_.empty()) std::filesystem::remove_all(temporary_, ignored);
}

}  // namespace metasync::daemon
