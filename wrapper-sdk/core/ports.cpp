#include "wrapper-sdk/core/ports.hpp"

namespace metasync {
namespace {

void write_optional(wire::Writer& writer, const std::optional<Value>& value) {
  writer(value.has_value(), value.value_or(Value()));
}

std::optional<Value> read_optional(wire::Reader& reader) {
  bool present = false;
  Value value;
  reader(present, value);
  return present ? std::optional(value) : std::nullopt;
}

template <class T>
T read(wire::Reader& reader) {
  T field{};
  reader(field);
  return field;
}

}  // namespace

std::optional<std::uint32_t> NameTable::search(std::string_view name) const {
  if (numbers_.empty()) {
    const auto found = std::ranges::find(names_, name);
    return found == names_.end() ? std::nullopt : std::optional(last_ = found - names_.begin());
  }
  // A simulator that asks whether an input has a value reads it next.
  if (names_[last_] == name) return last_;
  const auto found = numbers_.find(name);
  return found == numbers_.end() ? std::nullopt : std::optional(last_ = found->second);
}

void NameTable::add(std::string name) {
  constexpr std::size_t few = 4;
  names_.push_back(std::move(name));
  while (names_.size() > few && numbers_.size() < names_.size())
    numbers_.emplace(names_[numbers_.size()], numbers_.size());
}

Declared::Declared(const Items& items, std::string_view name) {
  const Item* item = find_item(items, name);
  if (item == nullptr) return;
  item_ =
      std::make_shared<const Item>(Item{.type = item->type, .min = item->min, .max = item->max});
  takes_any_number_ = (item->type.empty() || item->type == "number") && !item->min && !item->max;
}

std::uint32_t Inputs::number_of(const std::string& name) {
  if (const auto known = names_.find(name)) return *known;
  names_.add(name);
  inputs_.push_back({.declared = Declared(declared, name)});
  return inputs_.size() - 1;
}

void Inputs::hide(const std::string& name) {
  Input& input = inputs_[number_of(name)];
  input.hidden = true;
  input.declared = {};
}

void Inputs::name_slot(const wire::Slot& slot) {
  constexpr std::uint32_t most_slots = 1 << 24;
  if (slot.number > most_slots) throw wire::Malformed("too many slots");
  if (slot.number >= routes_.size()) routes_.resize(slot.number + 1);
  const std::uint32_t number = number_of(slot.input);
  routes_[slot.number] = Route{number, slot.wake, slot.source == wire::trend_source,
                               slot.source == wire::change_source, slot.source};
  if (routes_[slot.number]->is_change) return;
  inputs_[number].message = slot.message;
  inputs_[number].combine = slot.combine;
}

bool Inputs::wakes(std::uint32_t slot) const {
  if (slot >= routes_.size() || !routes_[slot]) throw wire::Malformed("a delivery has no input");
  const Route& route = *routes_[slot];
  return route.wake && (route.is_change || !inputs_[route.input].fixed);
}

void Inputs::begin_action() {
  for (const std::uint32_t number : delivered_) {
    Input& input = inputs_[number];
    input.delivered = false;
    if (!input.message) continue;
    input.mail.clear();
    input.held.reset();
  }
  delivered_.clear();
}

void Inputs::mark_delivered(std::uint32_t number) {
  if (inputs_[number].fixed) return;
  if (!std::exchange(inputs_[number].delivered, true)) delivered_.push_back(number);
}

void Inputs::take(wire::Arrival&& arrival) {
  const Route& route = *routes_[arrival.slot];
  if (route.is_change) return take_change(route.input, arrival.value);
  Input& input = inputs_[route.input];
  mark_delivered(route.input);
  if (input.message) {
    input.mail.push_back(std::move(arrival.value));
  } else if (input.combine != Combine::none) {
    input.parts[route.source] = std::move(arrival.value);
  } else if (route.is_trend) {
    input.held = (trends_[route.input] = Trend::unpack(arrival.value)).value;
  } else {
    input.held = std::move(arrival.value);
  }
}

void Inputs::mark_start_of_step() {
  for (auto& [number, span] : spans_) {
    const Input& input = inputs_[number];
    span.start.clear();
    // A new process learns how a restored input is combined only with its next delivery.
    if (input.combine == Combine::none) {
      if (input.held) span.start.push_back(*input.held);
      continue;
    }
    for (const auto& [source, part] : input.parts) span.start.push_back(part);
  }
}

void Inputs::deliver_all() {
  for (std::uint32_t number = 0; number < inputs_.size(); ++number) {
    Input& input = inputs_[number];
    if ((input.held || input.fixed) && !std::exchange(input.delivered, true))
      delivered_.push_back(number);
  }
}

void Inputs::settle_span(const Input& input, Span& span, Nanos step) {
  std::optional<Value> start;
  if (!span.start.empty())
    start = input.combine == Combine::none ? span.start[0] : combine(input.combine, span.start);
  const Item* item = input.declared.item();
  span.reading.set(start, *input.held, step, item == nullptr || item->type != "integer");
}

void Inputs::settle_input(std::uint32_t number, Nanos step) {
  Input& input = inputs_[number];
  std::vector<Value> all;
  if (input.mail.size() == 1) {
    input.held = input.mail[0];
  } else if (input.message) {
    for (const Value& list : input.mail) {
      for (Value& message : list.elements()) all.push_back(std::move(message));
    }
    input.held = Value::array(all);
  } else if (input.combine != Combine::none) {
    for (const auto& [source, part] : input.parts) all.push_back(part);
    input.held = combine(input.combine, all);
  }
  if (const auto span = spans_.find(number); span != spans_.end())
    settle_span(input, span->second, step);
  if (input.declared.surely_admits(*input.held)) return;
  if (const std::string why = violation(*input.declared.item(), *input.held); !why.empty())
    throw Error(why);
}

void Inputs::settle(Nanos time, Nanos step) {
  // What a step gets of these can change with no delivery, so each step gets them.
  for (const auto& [number, span] : spans_) {
    if (inputs_[number].held) mark_delivered(number);
  }
  for (const auto& [number, trend] : trends_) {
    if (!trend.moves()) continue;
    inputs_[number].held = trend.at(time);
    mark_delivered(number);
  }
  // By name, so that the first of two faults does not depend on which deliveries were skipped.
  std::optional<std::pair<std::string, std::string>> fault;
  for (const std::uint32_t number : delivered_) {
    const Input& input = inputs_[number];
    if (input.fixed) continue;
    if (!input.message && input.combine == Combine::none && spans_.empty() &&
        (!input.held || input.declared.surely_admits(*input.held)))
      continue;
    try {
      settle_input(number, step);
    } catch (const Error& error) {
      if (!fault || names_[number] < fault->first) fault.emplace(names_[number], error.what());
    }
  }
  if (fault) throw Error(cat("input ", quote(fault->first), ": ", fault->second));
}

const Value* Inputs::value_of(std::uint32_t number) const {
  if (const auto& fixed = inputs_[number].fixed) return &fixed->value;
  const auto span = spans_.find(number);
  const std::optional<Value>& held = inputs_[number].held;
  const std::optional<Value>& value =
      held && span != spans_.end() ? span->second.reading.value() : held;
  return value ? &*value : nullptr;
}

const Value* Inputs::find(std::string_view name) const {
  const auto number = names_.find(name);
  return number ? value_of(*number) : nullptr;
}

bool Inputs::delivered(std::string_view name) const {
  const auto number = names_.find(name);
  return number && inputs_[*number].delivered && value_of(*number) != nullptr;
}

Value::Members Inputs::deliveries() const {
  Value::Members members;
  members.reserve(delivered_.size());
  each_delivery([&](std::uint32_t, const std::string& name, const Value& value, const Value*) {
    members.emplace_back(name, value);
  });
  std::ranges::sort(members, {}, &Value::Members::value_type::first);
  return members;
}

const Trend* Inputs::trend_of(std::uint32_t number) const {
  if (const Trend* fixed = inputs_[number].fixed.get())
    return fixed->slope.is_null() ? nullptr : fixed;
  if (const auto span = spans_.find(number); span != spans_.end()) {
    const std::optional<Trend>& trend = span->second.reading.trend();
    return trend && inputs_[number].held ? &*trend : nullptr;
  }
  const auto found = trends_.find(number);
  return found != trends_.end() ? &found->second : nullptr;
}

const Trend* Inputs::trend(std::string_view name) const {
  const auto number = names_.find(name);
  return number ? trend_of(*number) : nullptr;
}

Value::Members Inputs::slopes() const {
  Value::Members members;
  for (std::uint32_t number = 0; number < inputs_.size(); ++number) {
    if (const Trend* line = trend_of(number)) members.emplace_back(names_[number], line->slope);
  }
  std::ranges::sort(members, {}, &Value::Members::value_type::first);
  return members;
}

void Inputs::save_trends(wire::Writer& writer) const {
  writer(trends_.size());
  for (const auto& [number, trend] : trends_) writer(names_[number], trend.pack());
}

void Inputs::load_trends(wire::Reader& reader) {
  trends_.clear();
  for (auto left = read<std::size_t>(reader); left > 0; --left) {
    const std::uint32_t number = number_of(read<std::string>(reader));
    trends_[number] = Trend::unpack(read<Value>(reader));
  }
}

void Inputs::save(wire::Writer& writer) const {
  writer(inputs_.size());
  for (const Input& input : inputs_) {
    writer(names_[&input - inputs_.data()], input.parts.size());
    for (const auto& [source, part] : input.parts) writer(source, part);
    write_optional(writer, input.message ? std::nullopt : input.held);
  }
}

void Inputs::load(wire::Reader& reader) {
  begin_action();
  for (Input& input : inputs_) {
    input.held.reset();
    input.parts.clear();
    input.fixed.reset();
  }
  for (auto left = read<std::size_t>(reader); left > 0; --left) {
    const std::uint32_t number = number_of(read<std::string>(reader));
    for (auto parts = read<std::size_t>(reader); parts > 0; --parts) {
      const auto source = read<std::string>(reader);
      inputs_[number].parts[source] = read<Value>(reader);
    }
    inputs_[number].held = read_optional(reader);
  }
}

Outputs::Output& Outputs::named(std::string_view name) {
  const auto known = names_.find(name);
  return known ? outputs_[*known] : add(name);
}

Outputs::Output& Outputs::add(std::string_view name) {
  if (name.empty() || !is_utf8(name) || name.find('\0') != std::string_view::npos) {
    throw Error("the name of an output is empty or not UTF-8 text");
  }
  names_.add(std::string(name));
  Output& output = outputs_.emplace_back(Output{});
  for (const std::string_view key : {name, std::string_view("*")}) {
    for (auto [entry, end] = readings_.equal_range(key); entry != end; ++entry) {
      const auto& [pattern, rules] = entry->second;
      if (!match(pattern, name)) continue;
      output.message |= rules->message;
      output.urgent |= !rules->relaxation;
      if (rules->relaxation) output.holds.push_back({rules});
    }
  }
  return output;
}

void Outputs::add_reading(const wire::Reading& reading) {
  DeliveryRules rules{.message = reading.message};
  if (!reading.relaxation.empty()) {
    rules.relaxation = wire::unflatten(reading.relaxation);
    rules.relaxation->lone_t_bound = reading.lone_t_bound;
  }
  readings_.emplace(
      has_star(reading.pattern) ? "*" : reading.pattern,
      std::pair(reading.pattern, std::make_shared<const DeliveryRules>(std::move(rules))));
}

bool Outputs::lets_through(Output& output, Tag stamp) {
  if (output.holds.empty()) return false;
  if (!holds_valid_) return true;
  const auto update = std::make_shared<Update>(Update{stamp, output.written});
  std::vector<Delivery> deliveries;
  for (Hold& hold : output.holds) {
    hold.carrier.feed(*hold.rules, update, deliveries);
    if (const auto old = releases_.find(hold.release);
        old != releases_.end() && hold.release >= stamp)
      releases_.erase(old);
    const auto pending = hold.carrier.pending(*hold.rules);
    hold.release = pending ? pending->tag : Tag::never();
    if (pending) releases_.insert(hold.release);
  }
  return !deliveries.empty();
}

Outputs::Output& Outputs::touch(std::string_view name) {
  Output& output = named(name);
  if (!std::exchange(output.touched, true)) touched_.push_back(&output - outputs_.data());
  return output;
}

const Value* Outputs::last(std::string_view name) const {
  const auto number = names_.find(name);
  return number && outputs_[*number].last ? &*outputs_[*number].last : nullptr;
}

const Value* Outputs::current(std::string_view name) const {
  const auto number = names_.find(name);
  return number && outputs_[*number].touched ? &outputs_[*number].written : last(name);
}

void Outputs::write(std::string_view name, Value value) {
  Output& output = touch(name);
  output.written = std::move(value);
  output.sent.clear();
}

void Outputs::append(std::string_view name, Value message) {
  Output& output = touch(name);
  if (output.sent.empty() && output.written.kind() == Value::Kind::array) {
    output.sent = output.written.elements();
  }
  output.sent.push_back(std::move(message));
}

Value::Members Outputs::written() const {
  Value::Members members;
  for (const std::uint32_t index : touched_) {
    const Output& output = outputs_[index];
    if (output.message || !output.sent.empty() || output.last != output.written)
      members.emplace_back(name_of(output),
                           output.sent.empty() ? output.written : Value::array(output.sent));
  }
  return members;
}

void Outputs::check(Output& output) const {
  if (!output.looked_up) output.declared = Declared(declared, name_of(output));
  output.looked_up = true;
  const Item* item = output.declared.item();
  std::string why;
  if (closed && item == nullptr) {
    why = "it is not declared" + suggestion(name_of(output), keys_of(declared));
  } else if (output.message && output.written.kind() != Value::Kind::array) {
    why = cat("a message dependency reads it, so write a list of messages, not ",
              output.written.brief());
  } else if (item != nullptr) {
    why = violation(*item, output.written);
  }
  if (!why.empty()) throw Error(cat("output ", quote(name_of(output)), ": ", why));
}

void Outputs::finish(Output& output) const {
  if (!output.sent.empty()) output.written = Value::array(output.sent);
  const bool is_known = output.looked_up && (!closed || output.declared.item() != nullptr);
  if (!is_known || output.message || !output.declared.surely_admits(output.written)) check(output);
}

Value::Members Outputs::updates() {
  Value::Members members;
  for (const std::uint32_t index : touched_) {
    Output& output = outputs_[index];
    finish(output);
    if (output.message ? output.written.size() > 0 : output.last != output.written)
      members.emplace_back(name_of(output), output.written);
  }
  return members;
}

void Outputs::adopt(const Value::Members& updates) {
  holds_valid_ = false;
  for (const auto& [name, value] : updates) {
    if (Output& output = named(name); !output.message) output.last = value;
  }
}

bool Outputs::collect(wire::Done& done, Tag stamp) {
  if (!releases_.empty()) releases_.erase(releases_.begin(), releases_.lower_bound(stamp));
  bool delivered = false;
  for (const std::uint32_t index : touched_) finish(outputs_[index]);
  for (const std::uint32_t index : touched_) {
    Output& output = outputs_[index];
    if (output.message ? output.written.size() == 0 : output.last == output.written) continue;
    if (!output.message) output.last = output.written;
    delivered |= output.urgent || lets_through(output, stamp);
    if (!output.number) {
      output.number = numbered_++;
      done.names.push_back(name_of(output));
    }
    done.writes.push_back({*output.number, std::move(output.written)});
  }
  discard();
  return delivered;
}

void Outputs::discard() {
  for (const std::uint32_t index : touched_) {
    Output& output = outputs_[index];
    output.touched = false;
    output.written = {};
    output.sent.clear();
  }
  touched_.clear();
}

void Outputs::forget_numbers() {
  for (Output& output : outputs_) output.number.reset();
  numbered_ = 0;
}

void Outputs::save(wire::Writer& writer) const {
  writer(outputs_.size());
  for (const Output& output : outputs_) {
    writer(name_of(output));
    write_optional(writer, output.last);
  }
}

void Outputs::load(wire::Reader& reader) {
  holds_valid_ = false;
  for (Output& output : outputs_) output.last.reset();
  for (auto left = read<std::size_t>(reader); left > 0; --left) {
    Output& output = named(read<std::string>(reader));
    output.last = read_optional(reader);
  }
}

}  // namespace metasync
