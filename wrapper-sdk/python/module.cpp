// metasync._core: binds the C++ session. It keeps to the stable ABI, so one build serves every
// Python from 3.10 on, whichever the spec's command names.
#include "wrapper-sdk/python/values.hpp"
// Python.h must come before any standard header.
#include <optional>

#include "metasync/object_lines.hpp"
#include "metasync/session.hpp"
#include "metasync/text.hpp"

namespace metasync::python {
namespace {

using Arguments = std::span<PyObject* const>;

/// Never destroyed: the hooks hold Python objects, which must not be released after Python ends.
Session* the_session = nullptr;
Action* the_action = nullptr;
/// Set under `serve`, where the_session is that of the simulator which has its turn.
Sessions* the_sessions = nullptr;

Session& session() {
  if (the_session == nullptr) throw Error("there is no session");
  return *the_session;
}

Action& action() {
  if (the_action == nullptr) throw Error("there is no action to read");
  return *the_action;
}

Reply& reply() {
  return the_action != nullptr ? static_cast<Reply&>(*the_action) : session().setup();
}

Time time_of(PyObject* object) {
  if (PyFloat_Check(object)) throw Error("a time is a whole number of nanoseconds, not a float");
  return Time(value_of(object).as_integer());
}

/// Runs Python code from inside Session::next. An exception goes to the log and becomes an Error.
template <class Call>
auto from_hook(const Call& call) {
  try {
    return call();
  } catch (const Raised&) {
    PyObject* type = nullptr;
    PyObject* value = nullptr;
    PyObject* trace = nullptr;
    PyErr_Fetch(&type, &value, &trace);
    PyErr_NormalizeException(&type, &value, &trace);
    const Ref text(PyObject_Repr(value));
    const std::string message(text ? text_of(text.get()) : "an exception");
    PyErr_Restore(type, value, trace);
    PyErr_Print();
    throw Error(message);
  }
}

void exit_by_exception() {
  PyErr_SetNone(PyExc_SystemExit);
  throw Raised{};
}

void require_no_session() {
  if (the_session != nullptr || the_sessions != nullptr) throw Error("a process has one session");
}

void open_session(Arguments) {
  require_no_session();
  the_session = new Session();
  the_session->exit_by(exit_by_exception);
}

/// Gives the number of seats.
Ref open_sessions(Arguments) {
  require_no_session();
  the_sessions = new Sessions();
  the_sessions->exit_by(exit_by_exception);
  return own(PyLong_FromSize_t(the_sessions->seats()));
}

/// Gives the seat, and then an action's time, microstep and step, or else the event's kind.
Ref next_event_of_sessions(Arguments) {
  if (the_sessions == nullptr) throw Error("there is no session");
  const std::optional<Sessions::Event> event = the_sessions->next();
  the_action = event ? event->action : nullptr;
  if (event || the_sessions->are_shared()) the_session = event ? event->session : nullptr;
  if (!event) return object_of({});
  const auto seat = static_cast<Py_ssize_t>(event->seat);
  if (the_action == nullptr) return own(Py_BuildValue("ni", seat, static_cast<int>(event->kind)));
  return own(Py_BuildValue("nLIL", seat, the_action->time().count(), the_action->microstep(),
                           the_action->step().count()));
}

Ref scratch(Arguments) { return own(PyUnicode_DecodeFSDefault(Setup::scratch().c_str())); }
void warn(Arguments a) { session().warn(std::string(text_of(a[0]))); }

Ref connect(Arguments) {
  const Setup& setup = session().setup();
  return own(Py_BuildValue("sN(LL)LN", setup.name().c_str(),
                           object_of(setup.params_unasked()).release(), setup.step_size().numerator,
                           setup.step_size().denominator, setup.until().count(),
                           PyBool_FromLong(setup.describing() ? 1 : 0)));
}

void declare(Arguments arguments) {
  Setup& setup = session().setup();
  const std::string_view role = text_of(arguments[0]);
  const std::string name(text_of(arguments[1]));
  const Item item = item_from(value_of(arguments[2]));
  if (role == "input") setup.declare_input(name, item);
  if (role == "output") setup.declare_output(name, item);
  if (role == "param") setup.declare_param(name, item);
}

void roll_back_by(Arguments arguments) {
  const auto way = way_back_named(text_of(arguments[0]));
  if (!way) throw Error("the ways back are save, fork, replay and never");
  session().setup().roll_back_by(*way);
}

void offer(Arguments arguments) {
  const auto held = [](PyObject* hook) {
    return hook != Py_None ? std::shared_ptr<PyObject>(Py_NewRef(hook), Release()) : nullptr;
  };
  Hooks hooks;
  if (const auto save = held(arguments[0])) {
    hooks.save = [save] {
      return from_hook([&] { return value_of(own(PyObject_CallNoArgs(save.get())).get()); });
    };
  }
  if (const auto restore = held(arguments[1])) {
    hooks.restore = [restore](const Value& state) {
      from_hook(
          [&] { own(PyObject_CallFunction(restore.get(), "(N)", object_of(state).release())); });
    };
  }
  if (const auto callback = held(arguments[2])) {
    hooks.commit = [callback](const Commit& commit) {
      from_hook([&] {
        own(PyObject_CallFunction(callback.get(), "LINN", commit.time.count(), commit.microstep,
                                  object_of(commit.outputs).release(),
                                  object_of(commit.note).release()));
      });
    };
  }
  session().offer(std::move(hooks));
}

Ref next(Arguments) {
  the_action = session().next();
  if (the_action == nullptr) return object_of({});
  return own(Py_BuildValue("LIL", the_action->time().count(), the_action->microstep(),
                           the_action->step().count()));
}

Ref param(Arguments a) { return object_of(session().setup().param<Value>(text_of(a[0]))); }
void ask_param(Arguments a) { session().setup().param(text_of(a[0]), Value()); }
void ask_params(Arguments) { session().setup().params(); }
void finish(Arguments) { reply().finish(); }
Ref is_read(Arguments a) {
  return object_of(Value::boolean(session().setup().is_read(text_of(a[0]))));
}
void allow_stop(Arguments) { session().setup().allow_stop(); }
void fail(Arguments a) { session().fail(text_of(a[0])); }
void output(Arguments a) { reply().output(text_of(a[0]), value_of(a[1])); }
void output_array(Arguments a) { reply().output(text_of(a[0]), array_of(a[1])); }
Ref array(Arguments a) { return parts_of(action().input<Array>(text_of(a[0]))); }
Ref stored_object(Arguments a) { return stored_object_of(a[0], a[1] == Py_True); }
void send(Arguments a) { reply().send(text_of(a[0]), value_of(a[1])); }
void next_event(Arguments a) { reply().next_event(time_of(a[0])); }
void read_nothing_before(Arguments a) { reply().read_nothing_before(time_of(a[0])); }
void stop(Arguments) { reply().stop(); }
void note(Arguments a) { action().note(value_of(a[0])); }
Ref has(Arguments a) { return object_of(Value::boolean(action().has(text_of(a[0])))); }
Ref input(Arguments a) { return object_of(action().input<Value>(text_of(a[0]))); }
Ref reals(Arguments a) {
  const auto value = action().input<Value>(text_of(a[0]));
  const Value packed = value.packed_reals().empty()
                           ? to_value(action().input<std::vector<double>>(text_of(a[0])))
                           : value;
  return own(
      PyBytes_FromStringAndSize(packed.packed_reals().data(), std::ssize(packed.packed_reals())));
}
Ref delivered(Arguments a) { return object_of(Value::boolean(action().delivered(text_of(a[0])))); }
Ref deliveries(Arguments) { return dict_of(action().deliveries()); }

Ref slopes(Arguments) { return dict_of(action().slopes()); }
Ref trial(Arguments) { return object_of(Value::boolean(action().trial())); }
Ref initializing(Arguments) { return object_of(Value::boolean(action().initializing())); }
void ask_for_first_inputs(Arguments) { session().setup().ask_for_first_inputs(); }

void allow_early_end(Arguments) { session().setup().allow_early_end(); }
Ref locate_crossings(Arguments) {
  return object_of(to_value(session().setup().locate_crossings()));
}
void end_early(Arguments a) { action().end_early(time_of(a[0])); }
Ref slope(Arguments a) { return object_of(action().slope<Value>(text_of(a[0]))); }
Ref margins(Arguments a) {
  const Value::Members given = value_of(a[0]).members();
  std::vector<std::pair<std::string_view, double>> outputs;
  outputs.reserve(given.size());
  for (const auto& [name, value] : given) outputs.emplace_back(name, value.as_real());
  return object_of(to_value(action().margins(outputs)));
}

Objects objects() { return reply().objects(); }
Object object(Arguments a) { return objects().at(text_of(a[0])); }
void declare_all(Arguments a) { declare_classes(objects(), value_of(a[0])); }
void request(Arguments a) { apply_request(objects(), value_of(a[0])); }
Ref open_group(Arguments) { return object_of(to_value(objects().open_group())); }
void close_group(Arguments a) { objects().close_group(a[0] == Py_True); }
Ref succeeded(Arguments a) {
  return object_of(to_value(objects().succeeded(value_of(a[0]).as_integer())));
}
Ref object_create(Arguments a) {
  return object_of(to_value(objects().create(std::string(text_of(a[0])), value_of(a[1])).id()));
}
/// Python calls its handlers itself; the core only checks the names.
void check_handler(Arguments a) {
  objects().on_changed(std::string(text_of(a[0])), std::string(text_of(a[1])), {});
}
Ref object_class(Arguments a) { return object_of(to_value(object(a).type())); }
Ref object_exists(Arguments a) { return object_of(to_value(object(a).exists())); }
Ref object_is_a(Arguments a) { return object_of(to_value(object(a).is_a(text_of(a[1])))); }
Ref object_values(Arguments a) { return object_of(object(a).values()); }
Ref object_get(Arguments a) { return object_of(object(a).get(text_of(a[1]))); }
void object_set(Arguments a) { object(a).set(text_of(a[1]), value_of(a[2])); }
void object_add(Arguments a) { object(a).add(text_of(a[1]), value_of(a[2])); }
void object_keep(Arguments a) { object(a).keep(text_of(a[1])); }
void object_remove(Arguments a) { object(a).remove(); }
Ref object_ids(Arguments a) {
  std::vector<Value> ids;
  for (const Object& one : objects().all(text_of(a[0]))) ids.push_back(to_value(one.id()));
  return object_of(Value::array(ids));
}
Ref object_events(Arguments) {
  std::vector<Value> all;
  for (const ObjectEvent& event : objects().events()) {
    all.push_back(Value::array(
        std::vector{to_value(static_cast<int>(event.kind)), to_value(event.id),
                    to_value(event.attribute), event.before, event.value, to_value(event.own),
                    to_value(event.deleted), to_value(event.write), to_value(event.refusal)}));
  }
  return object_of(Value::array(all));
}

Ref read_file(Arguments a) {
  return object_of(Value::string(read_text(std::string(text_of(a[0])))));
}
Ref duration(Arguments a) { return object_of(Value::integer(parse_duration(text_of(a[0])))); }

template <auto function, Py_ssize_t arity>
PyObject* call(PyObject* /*module*/, PyObject* const* arguments, Py_ssize_t count) {
  try {
    if (count != arity) throw Error(cat("expected ", arity, " arguments"));
    if constexpr (std::is_void_v<decltype(function({}))>) {
      function(Arguments(arguments, count));
      return Py_NewRef(Py_None);
    } else {
      return function(Arguments(arguments, count)).release();
    }
  } catch (const Raised&) {
    return nullptr;
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
    return nullptr;
  }
}

template <auto function, Py_ssize_t arity>
PyMethodDef method(const char* name) {
  return {name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(&call<function, arity>)),
          METH_FASTCALL, nullptr};
}

PyMethodDef methods[] = {
    method<open_session, 0>("open_session"),
    method<open_sessions, 0>("open_sessions"),
    method<next_event_of_sessions, 0>("next_event_of_sessions"),
    method<connect, 0>("connect"),
    method<scratch, 0>("scratch"),
    method<warn, 1>("warn"),
    method<param, 1>("param"),
    method<ask_param, 1>("ask_param"),
    method<ask_params, 0>("ask_params"),
    method<finish, 0>("finish"),
    method<declare, 3>("declare"),
    method<is_read, 1>("is_read"),
    method<allow_stop, 0>("allow_stop"),
    method<roll_back_by, 1>("roll_back_by"),
    method<offer, 3>("offer"),
    method<next, 0>("next"),
    method<fail, 1>("fail"),
    method<output, 2>("output"),
    method<output_array, 2>("output_array"),
    method<array, 1>("array"),
    method<stored_object, 2>("stored_object"),
    method<send, 2>("send"),
    method<next_event, 1>("next_event"),
    method<read_nothing_before, 1>("read_nothing_before"),
    method<stop, 0>("stop"),
    method<note, 1>("note"),
    method<has, 1>("has"),
    method<input, 1>("input"),
    method<reals, 1>("reals"),
    method<delivered, 1>("delivered"),
    method<deliveries, 0>("deliveries"),
    method<allow_early_end, 0>("allow_early_end"),
    method<locate_crossings, 0>("locate_crossings"),
    method<end_early, 1>("end_early"),
    method<slope, 1>("slope"),
    method<slopes, 0>("slopes"),
    method<trial, 0>("trial"),
    method<initializing, 0>("initializing"),
    method<ask_for_first_inputs, 0>("ask_for_first_inputs"),
    method<margins, 1>("margins"),
    method<request, 1>("request"),
    method<open_group, 0>("open_group"),
    method<close_group, 1>("close_group"),
    method<succeeded, 1>("succeeded"),
    method<object_create, 2>("object_create"),
    method<check_handler, 2>("check_handler"),
    method<object_class, 1>("object_class"),
    method<object_exists, 1>("object_exists"),
    method<object_is_a, 2>("object_is_a"),
    method<object_values, 1>("object_values"),
    method<object_get, 2>("object_get"),
    method<object_set, 3>("object_set"),
    method<object_add, 3>("object_add"),
    method<object_keep, 2>("object_keep"),
    method<object_remove, 1>("object_remove"),
    method<object_ids, 1>("object_ids"),
    method<object_events, 0>("object_events"),
    method<declare_all, 1>("declare_classes"),
    method<read_file, 1>("read_text"),
    method<duration, 1>("parse_duration"),
    {},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT,
                          "metasync._core",
                          nullptr,
                          -1,
                          methods,
                          nullptr,
                          nullptr,
                          nullptr,
                          nullptr};

}  // namespace
}  // namespace metasync::python

PyMODINIT_FUNC PyInit__core() { return PyModule_Create(&metasync::python::definition); }
