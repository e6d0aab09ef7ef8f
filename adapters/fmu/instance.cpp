#include "adapters/fmu/instance.hpp"

#include <cstdlib>

#include "adapters/fmu/encodings.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

/// The truth values of FMI 1 and 2. FMI 3 has bool.
using Boolean1 = char;
using Boolean2 = int;

struct EventInfo2 {
  Boolean2 again = 0;
  Boolean2 terminated = 0;
  Boolean2 nominals_changed = 0;
  Boolean2 states_changed = 0;
  Boolean2 has_next = 0;
  double next_time = 0;
};

/// Values of fmi2StatusKind.
constexpr int last_successful_time = 2;
constexpr int wants_to_terminate = 3;

template <class Result, class... Arguments>
Result call_at(void* address, Arguments... arguments) {
  return reinterpret_cast<Result (*)(Arguments...)>(address)(arguments...);
}

Values with_causality(const Values& values, std::initializer_list<std::string_view> causalities) {
  Values chosen;
  for (const Assignment& one : values) {
    if (std::ranges::count(causalities, one.variable->causality) > 0) chosen.push_back(one);
  }
  return chosen;
}

std::string location_of(const std::filesystem::path& folder, int version) {
  if (version == 3) return folder / "resources/";
  return uri_of((version == 1 ? folder : folder / "resources").string());
}

}  // namespace

Instance::Instance(const Settings& settings, Library& library, std::string name)
    : messages(settings.model),
      settings_(settings),
      model_(settings.model),
      library_(library),
      name_(std::move(name)),
      location_(location_of(library.folder(), model_.version)),
      callbacks_{{Messages::log_format, std::calloc, std::free, nullptr}, nullptr} {
  instantiate();
}

Instance::~Instance() {
  messages.listen();
  try {
    free();
  } catch (const std::exception& error) {
    print(error.what());
  }
}

void* Instance::make_component() {
  const bool logs = settings_.log.has_value();
  const char* name = name_.c_str();
  const char* token = model_.token.c_str();
  const char* location = location_.c_str();
  void* const nothing = nullptr;
  if (model_.version == 3 && model_.exchange) {
    return call_at<void*>(library_.address_of(Function::instantiate_exchange), name, token,
                          location, false, logs, nothing, Messages::log);
  }
  void* address = library_.address_of(Function::instantiate);
  if (model_.version == 1) {
    return call_at<void*>(address, name, token, location, "application/x-fmu-sharedlibrary", 0.0,
                          Boolean1{}, Boolean1{}, callbacks_.common, static_cast<Boolean1>(logs));
  }
  if (model_.version == 2) {
    return call_at<void*>(address, name, model_.exchange ? 0 : 1, token, location, &callbacks_,
                          Boolean2{}, Boolean2{logs});
  }
  const Abilities& can = model_.abilities;
  const bool may_return_early = can.varies_step && (can.has_event_mode || can.returns_early);
  return call_at<void*>(address, name, token, location, false, logs, can.has_event_mode,
                        may_return_early, nothing, std::size_t{0}, nothing, Messages::log, nothing);
}

void Instance::instantiate() {
  component_ = make_component();
  if (component_ == nullptr) fail("could not be instantiated");
  if (!settings_.log || model_.version == 1) return;
  std::vector<const char*> categories;
  for (const std::string& category : *settings_.log) categories.push_back(category.c_str());
  // The list is never a null pointer, even if it is empty.
  categories.push_back(nullptr);
  const std::size_t count = settings_.log->size();
  if (model_.version == 2) {
    call(Function::set_debug_logging, Boolean2{1}, count, categories.data());
  } else {
    call(Function::set_debug_logging, true, count, categories.data());
  }
}

void Instance::free() {
  void* component = std::exchange(component_, nullptr);
  if (component != nullptr && !fatal_ && !is_copy)
    call_at<void>(library_.address_of(Function::free_instance), component);
}

void Instance::renew() {
  never_before = -never;
  const bool only_once = model_.abilities.once_per_process;
  if (only_once && !fatal_ && component_ != nullptr && resets()) return;
  free();
  if (only_once) library_.reload();
  fatal_ = false;
  instantiate();
}

// Some tools' FMUs answer every reset with an error.
bool Instance::resets() {
  try {
    if (can_reset_) call(Function::reset);
  } catch (const Error&) {
    can_reset_ = false;
    messages.listen();
  }
  return can_reset_;
}

std::string Instance::explained(std::string_view what, std::string_view advice) const {
  std::vector<std::string> lines = messages.complaints();
  const bool may_say_more = lines.empty() && !settings_.log;
  lines.insert(lines.begin(), cat(model_.file_name, ' ', what));
  lines.emplace_back(advice);
  if (may_say_more) lines.emplace_back("it may say more with `log: true`");
  std::erase(lines, "");
  return join(lines, "\n");
}

void Instance::fail(std::string_view what, std::string_view advice) const {
  throw Error(explained(what, advice));
}

void Instance::refused(Function function, int status) {
  fatal_ |= status == static_cast<int>(Status::fatal);
  const std::string what = cat("answered fmi", model_.version, stem_of(function, model_.version),
                               " with `", name_of_status(status), '`');
  if (status == static_cast<int>(Status::discard)) throw Discarded(explained(what, ""));
  fail(what);
}

void Instance::enter_initialization(const Values& values) {
  if (model_.version == 1) return write(values);
  if (const Values structural = with_causality(values, {"structuralParameter"});
      !structural.empty()) {
    call(Function::enter_configuration);
    write(structural);
    call(Function::exit_configuration);
  }
  const double start = settings_.own_time({});
  const bool has_stop = settings_.stop_time.has_value();
  const double stop = settings_.stop_time.value_or(0) / model_.time_unit;
  const bool has_tolerance = settings_.tolerance.has_value();
  const double tolerance = settings_.tolerance.value_or(0);
  if (model_.version == 2) {
    call(Function::setup_experiment, Boolean2{has_tolerance}, tolerance, start, Boolean2{has_stop},
         stop);
  }
  write(with_causality(values, {"parameter", "calculatedParameter", "local", "output"}));
  if (model_.version == 2) {
    call(Function::enter_initialization);
  } else {
    call(Function::enter_initialization, has_tolerance, tolerance, start, has_stop, stop);
  }
  write(with_causality(values, {"input"}));
}

void Instance::exit_initialization() {
  if (model_.version > 1) return call(Function::exit_initialization);
  call(Function::exit_initialization, settings_.own_time({}),
       static_cast<Boolean1>(settings_.stop_time.has_value()),
       settings_.stop_time.value_or(0) / model_.time_unit);
}

void Instance::enter_event(double /*time*/) { call(Function::enter_event); }

EventRound Instance::update_event() {
  if (model_.version == 2) {
    EventInfo2 info;
    call(Function::update_event, &info);
    return {info.again != 0, info.terminated != 0, info.has_next != 0 ? info.next_time : never};
  }
  EventRound round;
  bool nominals_changed = false;
  bool states_changed = false;
  bool has_next = false;
  call(Function::update_event, &round.again, &round.terminated, &nominals_changed, &states_changed,
       &has_next, &round.next_time);
  if (!has_next) round.next_time = never;
  return round;
}

void Instance::leave_event() { call(Function::enter_step_mode); }

Step Instance::do_step(double time, double length, double end, Ramps& ramps) {
  if (!ramps.empty()) follow(ramps, time, end);
  if (promises) never_before = time;
  Step step;
  bool early = false;
  const int status = model_.version == 1 ? status_of(Function::do_step, time, length, Boolean1{1})
                     : model_.version == 2
                         ? status_of(Function::do_step, time, length, Boolean2{promises})
                         : status_of(Function::do_step, time, length, promises, &step.event,
                                     &step.terminated, &early, &step.reached);
  if (status == static_cast<int>(Status::discard)) return ask_why_discarded(time, end);
  check(Function::do_step, status);
  if (!early && !(step.terminated && time < step.reached && step.reached < end)) step.reached = end;
  return step;
}

// Sets the inputs that have a slope, as closely as the FMU allows.
void Instance::follow(Ramps& ramps, double time, double end) {
  if (!model_.abilities.interpolates_inputs) {
    // Outside event mode, no output may be read between setting an input and the next step.
    const double middle = (time + end) / 2;
    return write(ramps.at(middle, model_.abilities.has_event_mode ? middle : end));
  }
  write(ramps.at(time));
  static std::vector<Reference> references;
  static std::vector<int> orders;
  static std::vector<double> slopes;
  references.clear();
  slopes = ramps.slopes();
  orders.assign(slopes.size(), 1);
  for (const auto& [variable, start] : ramps.starts()) {
    if (variable->is_negated) slopes[references.size()] *= -1;
    references.push_back(variable->reference);
  }
  call(Function::set_input_derivatives, references.data(), references.size(), orders.data(),
       slopes.data());
}

// FMI 2 says `discard` also when it wants to end, and need not answer either question.
Step Instance::ask_why_discarded(double time, double end) {
  const auto answers = [this](Function function, int question, auto* answer) {
    try {
      return model_.version == 2 &&
             status_of(function, question, answer) <= static_cast<int>(Status::warning);
    } catch (const Error&) {
      return false;
    }
  };
  Boolean2 ends = 0;
  const bool terminated =
      answers(Function::get_boolean_status, wants_to_terminate, &ends) && ends != 0;
  double reached = 0;
  if (!answers(Function::get_real_status, last_successful_time, &reached))
    reached = terminated ? end : time;
  return {.reached = reached, .terminated = terminated, .discarded = !terminated};
}

Instance::State::State(Instance& instance) : instance_(instance) {
  instance.call(Function::get_state, &state_);
}

Instance::State::~State() {
  try {
    if (!is_freed_ && !instance_.fatal_) free();
  } catch (const Error&) {
    // Ignored, since the failure that ended its use says more.
  }
}

void Instance::State::free() {
  is_freed_ = true;
  instance_.call(Function::free_state, &state_);
}

std::string Instance::serialize() {
  State state(*this);
  std::size_t size = 0;
  call(Function::serialized_size, state.get(), &size);
  std::string bytes(size, '\0');
  call(Function::serialize, state.get(), bytes.data(), size);
  state.free();
  return bytes;
}

void Instance::deserialize(std::string_view bytes) {
  void* made = nullptr;
  call(Function::deserialize, bytes.data(), bytes.size(), &made);
  State state(*this, made);
  state.put_back();
  state.free();
}

}  // namespace metasync::fmu
