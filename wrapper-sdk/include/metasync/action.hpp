// What a simulator is handed: a Setup at start-up, an Action for each step or event, and Commits.
#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "metasync/convert.hpp"
#include "metasync/model/array.hpp"
#include "metasync/model/item.hpp"
#include "metasync/model/step_size.hpp"

namespace metasync {

using Time = std::chrono::nanoseconds;
inline double to_seconds(Time time) { return std::chrono::duration<double>(time).count(); }

class Objects;
class Worker;

namespace detail {
/// Converts, and says in an error which input or parameter had the wrong type.
template <class T>
T read_as(const Value& value, std::string_view role, std::string_view name) {
  try {
    return from_value<T>(value);
  } catch (const std::exception& error) {
    throw Error(std::string(role) + " \"" + std::string(name) + "\": " + error.what());
  }
}
}  // namespace detail

/// The part of a reply that start-up and actions share.
class Reply {
 public:
  explicit Reply(Worker& worker) : worker_(&worker) {}

  /// Writes an output. For a message output, the value is the list of messages.
  template <class T>
  void output(std::string_view name, const T& value) {
    write(name, to_value(value));
  }
  /// Writes an array that keeps its element type, from a vector, a span or the like. With no shape
  /// it has one dimension; otherwise the last index runs fastest.
  template <class Elements>
  void output_array(std::string_view name, const Elements& elements, const Shape& shape = {}) {
    using T = std::remove_cvref_t<decltype(*std::data(elements))>;
    write_array(name, element_of<T>(), shape, std::data(elements), std::size(elements));
  }
  /// Writes an array in place: `fill` gets a std::span<T> of zeros, in the memory from which the
  /// consumers will read it. The span ends with that call.
  template <class T, class Fill>
  void fill_output(std::string_view name, const Shape& shape, Fill&& fill) {
    write(name, fill_array(element_of<T>(), shape, [&](std::span<char> bytes) {
            fill(std::span(reinterpret_cast<T*>(bytes.data()), bytes.size() / sizeof(T)));
          }));
  }
  /// Adds one message to a message output.
  template <class T>
  void send(std::string_view name, const T& message) {
    append(name, to_value(message));
  }
  /// Names an event-based simulator's next event. Without it, the simulator waits for input.
  void next_event(Time time);
  /// Promises to read no input before this time. Until then, deliveries wait.
  void read_nothing_before(Time time);
  /// Ends the run at the tag of this reply's outputs. Needs Setup::allow_stop.
  void stop();
  /// Declares that this simulator acts no more. Its last outputs hold while the others go on.
  void finish();
  /// See metasync/objects.hpp. Throws Error unless the spec lists this simulator under `objects`.
  Objects objects() const;
  bool shares_objects() const;

 protected:
  Worker& worker() const { return *worker_; }

 private:
  void write(std::string_view name, Value value);
  void write_array(std::string_view name, Element element, const Shape& shape, const void* elements,
                   std::size_t count);
  void append(std::string_view name, Value message);

  Worker* worker_;
};

/// Start-up. The working folder is the spec's. Outputs written here are stamped (0, 0).
class Setup : public Reply {
 public:
  using Reply::Reply;

  const std::string& name() const;
  /// Zero for an event-based simulator. A step such as 1/60 s is rounded here, and exact below.
  Time step() const;
  StepSize step_size() const;
  Time until() const;
  /// True when only the declarations are wanted, and no action will follow.
  bool describing() const;
  /// A private folder that outlasts restarts of the simulator and is removed after the run.
  static std::string scratch();

  /// The spec's `params`, as an object. One that is never asked for draws a warning at the end of
  /// the run, and this call counts as asking for all.
  const Value& params() const;
  /// The same for a binding to another language. It counts as asking for none.
  const Value& params_unasked() const;
  template <class T>
  T param(std::string_view name) const {
    return detail::read_as<T>(required_param(name), "parameter", name);
  }
  template <class T>
  T param(std::string_view name, T fallback) const {
    return optional_param(name).is_null() ? std::move(fallback) : param<T>(name);
  }

  /// Once one item is declared, all must be. A name may hold `*`.
  void declare_input(const std::string& name, const Item& item = {});
  void declare_output(const std::string& name, const Item& item = {});
  /// Once one parameter is declared, the spec may give no other. Checks the value at once.
  void declare_param(const std::string& name, const Item& item = {});
  /// Whether a dependency of the spec reads this output.
  bool is_read(std::string_view output) const;
  /// Declares that this simulator may end the run early.
  void allow_stop();
  /// Chooses the way back where the spec does not.
  void roll_back_by(WayBack way);
  /// Asks for calls before the first action, in which Action::initializing is true. Each has the
  /// inputs' first values, and its outputs replace those of start-up. They must depend on those
  /// inputs alone, since the call is repeated until a chain or loop agrees.
  void ask_for_first_inputs();
  /// Declares that it may end any step early. Its consumers then have a lookahead of 1 ns.
  void allow_early_end();
  /// Declares that it has a root finder, with which it ends a step where one of Action::margins
  /// turns negative. Gives the number of margins, which is that of its conditions with a tolerance.
  std::size_t locate_crossings();

 private:
  Value optional_param(std::string_view name) const;
  Value required_param(std::string_view name) const;
};

/// One step or event.
class Action : public Reply {
 public:
  using Reply::Reply;

  Time time() const;
  double seconds() const { return to_seconds(time()); }
  /// Zero in a step.
  std::uint32_t microstep() const;
  /// Zero in an event. The last step of a run may be short.
  Time step() const;
  double step_seconds() const { return to_seconds(step()); }

  /// Whether this step may be taken back and done again, as a pass of a loop is.
  bool trial() const;
  /// See Setup::ask_for_first_inputs.
  bool initializing() const;

  /// Whether the input has had any delivery.
  bool has(std::string_view name) const { return find(name) != nullptr; }
  /// The latest value of an input. Throws Error if it has had no delivery.
  template <class T>
  T input(std::string_view name) const {
    return detail::read_as<T>(required_input(name), "input", name);
  }
  template <class T>
  T input(std::string_view name, T fallback) const {
    const Value* value = find(name);
    return value != nullptr ? detail::read_as<T>(*value, "input", name) : std::move(fallback);
  }
  /// The elements of an array or of nested lists, the last index fastest. They last until the
  /// action ends. Another element type is converted, and it is an error if that would change a
  /// number.
  template <class T>
  std::span<const T> array(std::string_view name) const {
    const std::span<const char> bytes = read_array(name, element_of<T>());
    return {reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T)};
  }
  Shape shape(std::string_view name) const;
  /// The type that the supplier gave the elements.
  Element element(std::string_view name) const;
  /// The messages delivered to an input since the last action, in order.
  template <class T = Value>
  std::vector<T> messages(std::string_view name) const {
    std::vector<T> list;
    if (const Value* mail = find(name)) {
      for (const Value& one : mail->elements())
        list.push_back(detail::read_as<T>(one, "input", name));
    }
    return list;
  }
  /// Whether the input has had a delivery since the last action.
  bool delivered(std::string_view name) const;
  /// Every input with a delivery since the last action, sorted by name.
  Value::Members deliveries() const;

  /// Per second. Zero unless the input's dependency has `read: linear` or `extrapolate: linear`.
  template <class T = double>
  T slope(std::string_view name) const {
    return detail::read_as<T>(slope_of(name), "input", name);
  }
  /// Every input with one of those that has had a delivery, with its slope.
  Value::Members slopes() const;

  /// Says that only this much of the step was taken. Outputs are stamped there.
  void end_early(Time elapsed);
  /// How far each located condition would be from changing if these outputs had these values.
  std::vector<double> margins(
      const std::vector<std::pair<std::string_view, double>>& outputs) const;
  /// The located conditions by name, for a program that evaluates them itself.
  Value conditions() const;

  /// Attaches a value that comes back in this action's Commit. It is not part of the history.
  template <class T>
  void note(const T& value) {
    set_note(to_value(value));
  }

 private:
  const Value* find(std::string_view name) const;
  const Value& required_input(std::string_view name) const;
  Value slope_of(std::string_view name) const;
  std::span<const char> read_array(std::string_view name, Element element) const;
  void set_note(Value note);

  /// The inputs that array() has had to copy, each with the value that it was made from.
  mutable std::map<std::pair<std::string, Element>, std::pair<Value, Array>> copies_;
};

/// An action that can no longer be undone. After a crash, one may be announced again.
struct Commit {
  /// The action's own tag.
  Time time{};
  std::uint32_t microstep = 0;
  /// The updates that it wrote, as an object.
  Value outputs;
  /// What it gave to Action::note, or null.
  Value note;
};

/// What a simulator offers besides acting. Give save and restore together, or neither.
struct Hooks {
  std::function<Value()> save{};
  std::function<void(const Value&)> restore{};
  std::function<void(const Commit&)> commit{};
};

}  // namespace metasync
