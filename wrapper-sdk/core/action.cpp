#include "metasync/action.hpp"

#include <cstdlib>

#include "metasync/model/array_layout.hpp"
#include "metasync/model/trend.hpp"
#include "wrapper-sdk/core/worker.hpp"

namespace metasync {
namespace {

Worker& open(Worker& worker) {
  if (!worker.acting()) throw Error("outputs can be written only at start-up or in an action");
  return worker;
}

/// Goes through the same checks as a declaration in the spec.
Item checked(const std::string& name, const Item& item) {
  try {
    return items_from(to_value(Items{{name, item}})).at(name);
  } catch (const Error& error) {
    throw Error(cat("the declaration of ", quote(name), ": ", error.what()));
  }
}

}  // namespace

void Reply::write(std::string_view name, Value value) {
  open(*worker_).outputs.write(name, std::move(value));
}
void Reply::write_array(std::string_view name, Element element, const Shape& shape,
                        const void* elements, std::size_t count) {
  const std::size_t room =
      shape.empty() ? count : layout::data_size(element, shape) / width_of(element);
  if (room != count) {
    throw Error(cat("output ", quote(name), ": ", describe_array(element, shape), " has ", room,
                    " elements, and it was given ", count));
  }
  write(name, make_array(element, shape.empty() ? Shape{count} : shape, elements));
}
void Reply::append(std::string_view name, Value message) {
  open(*worker_).outputs.append(name, std::move(message));
}
void Reply::next_event(Time time) { open(*worker_).next_event(time.count()); }
void Reply::read_nothing_before(Time time) { open(*worker_).read_nothing_before(time.count()); }
void Reply::stop() { open(*worker_).stop(); }
void Reply::finish() { open(*worker_).finish(); }

bool Reply::shares_objects() const { return worker_->begin.more.shares_objects; }

Objects Reply::objects() const {
  if (!shares_objects()) {
    throw Error(cat("it uses shared objects\nlist it in the spec, as in `objects: [",
                    worker_->begin.name, "]`"));
  }
  return Objects(worker_->objects);
}

const std::string& Setup::name() const { return worker().begin.name; }
Time Setup::step() const { return Time(step_size().rounded()); }
StepSize Setup::step_size() const { return worker().begin.pace.step; }
Time Setup::until() const { return Time(worker().begin.pace.until); }
bool Setup::describing() const { return worker().begin.describing; }
const Value& Setup::params_unasked() const { return worker().begin.params; }

const Value& Setup::params() const {
  worker().unasked_params.clear();
  return worker().begin.params;
}

Value Setup::optional_param(std::string_view name) const {
  worker().unasked_params.erase(std::string(name));
  return worker().begin.params[name];
}

std::string Setup::scratch() {
  if (scratch_of_seat) return scratch_of_seat();
  const char* folder = std::getenv("METASYNC_SCRATCH");
  return folder != nullptr ? folder : "";
}

Value Setup::required_param(std::string_view name) const {
  Value value = optional_param(name);
  if (!value.is_null()) return value;
  const std::string near = nearest(name, keys_of(worker().begin.params.members()));
  throw Error(cat("the parameter ", quote(name), " is missing from params",
                  near.empty() ? "" : cat("\nis ", quote(near), " a misspelling of it?")));
}

void Setup::declare_input(const std::string& name, const Item& item) {
  worker().description.inputs[name] = checked(name, item);
}

void Setup::declare_output(const std::string& name, const Item& item) {
  worker().description.outputs[name] = checked(name, item);
}

void Setup::declare_param(const std::string& name, const Item& item) {
  worker().description.params[name] = checked(name, item);
  const Value value = params()[name];
  if (const std::string why = value.is_null() ? "" : violation(item, value); !why.empty()) {
    throw Error(cat("parameter ", quote(name), ": ", why));
  }
}

bool Setup::is_read(std::string_view output) const {
  return std::ranges::any_of(worker().begin.readings, [&](const wire::Reading& reading) {
    return match(reading.pattern, output).has_value();
  });
}

void Setup::allow_stop() { worker().description.can_stop = true; }
void Setup::roll_back_by(WayBack way) { worker().description.way_back = way; }

void Setup::ask_for_first_inputs() { worker().description.initializes = true; }

void Setup::allow_early_end() { worker().description.ends_steps_early = true; }

std::size_t Setup::locate_crossings() {
  worker().description.locates = true;
  return worker().conditions.located();
}

Time Action::time() const { return Time(worker().tag().time); }
std::uint32_t Action::microstep() const { return worker().tag().shown_microstep(); }

bool Action::trial() const { return worker().is_trying(); }
bool Action::initializing() const { return worker().is_initializing(); }
Time Action::step() const { return Time(worker().step()); }
void Action::end_early(Time elapsed) { open(worker()).end_early(elapsed.count()); }

std::vector<double> Action::margins(
    const std::vector<std::pair<std::string_view, double>>& outputs) const {
  std::vector<double> all =
      worker().conditions.test(worker().inputs, worker().outputs, outputs).distances;
  // Root finders cannot take infinities.
  constexpr double far = 1e30;
  for (double& margin : all) margin = std::clamp(margin, -far, far);
  return all;
}

Value Action::conditions() const {
  return worker().conditions.describe(worker().inputs, worker().outputs);
}
Value::Members Action::slopes() const { return worker().inputs.slopes(); }

Value Action::slope_of(std::string_view name) const {
  const Value& value = required_input(name);
  const Trend* trend = worker().inputs.trend(name);
  return trend != nullptr ? trend->slope : Trend::at_rest(value, 0).slope;
}

const Value* Action::find(std::string_view name) const {
  const Inputs& inputs = worker().inputs;
  const Value* value = inputs.find(name);
  if (value == nullptr && worker().description.declares_items() &&
      find_item(inputs.declared, name) == nullptr) {
    throw Error(
        cat("input ", quote(name), " is not declared", suggestion(name, keys_of(inputs.declared))));
  }
  return value;
}

const Value& Action::required_input(std::string_view name) const {
  const Value* value = find(name);
  if (value != nullptr) return *value;
  throw Error(cat("input ", quote(name), " has had no delivery yet\n",
                  "give a fallback when reading it, or connect it to an output that is written at "
                  "start-up"));
}

std::span<const char> Action::read_array(std::string_view name, Element element) const {
  const Value& value = required_input(name);
  if (value.block() != nullptr && element_in(value) == element) return Array(value).data();
  const std::pair key(std::string(name), element);
  auto copy = copies_.find(key);
  try {
    if (copy == copies_.end() || copy->second.first != value)
      copy = copies_.insert_or_assign(key, std::pair(value, Array(value, element))).first;
  } catch (const Error& error) {
    throw Error(cat("input ", quote(name), ": ", error.what()));
  }
  return copy->second.second.data();
}

Shape Action::shape(std::string_view name) const { return input<Array>(name).shape(); }
Element Action::element(std::string_view name) const { return input<Array>(name).element(); }

bool Action::delivered(std::string_view name) const { return worker().inputs.delivered(name); }
Value::Members Action::deliveries() const { return worker().inputs.deliveries(); }
void Action::set_note(Value note) { open(worker()).note(std::move(note)); }

}  // namespace metasync
