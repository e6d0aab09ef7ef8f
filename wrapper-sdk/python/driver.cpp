// metasync._driver: a Python program's end of the channel to a daemon that it has started.
#include "wrapper-sdk/python/values.hpp"
// Python.h must come before any standard header.
#include <poll.h>
#include <sys/socket.h>

#include "metasync/model/words.hpp"
#include "metasync/os/channel.hpp"
#include "metasync/protocol/value_stream.hpp"

namespace metasync::python {
namespace {

constexpr const char* capsule_name = "metasync._driver.Channel";

class Connection {
 public:
  Connection(const os::Fd& memory, os::Fd bell)
      : channel_(memory, std::move(bell), os::Channel::Side::worker) {}

  void send(const Value& message) {
    wire::append_value(outgoing_, message);
    channel_.write(outgoing_, os::Channel::Urgency::now);
  }

  /// Nothing if the daemon is gone. Python's signal handlers run meanwhile, and may raise.
  std::optional<Value> receive() {
    while (true) {
      if (std::optional<Value> message = wire::take_value(incoming_)) return message;
      if (!is_open_) return std::nullopt;
      PyThreadState* thread = PyEval_SaveThread();
      const bool has_read = wait();
      PyEval_RestoreThread(thread);
      if (!has_read && PyErr_CheckSignals() != 0) throw Raised{};
    }
  }

 private:
  bool wait() {
    /// A signal that comes just before the sleep is noticed after this long.
    constexpr int nap_ms = 100;
    channel_.flush();
    if (!spinner_.spin([&] { return channel_.called(); })) {
      if (channel_.rest(os::Channel::Reader::asleep)) {
        pollfd bell{channel_.bell(), POLLIN, 0};
        poll(&bell, 1, nap_ms);
        is_open_ = channel_.answer(false);
      }
      spinner_.slept();
    }
    return channel_.read(incoming_);
  }

  os::Channel channel_;
  os::Spinner spinner_;
  std::string outgoing_;
  std::string incoming_;
  bool is_open_ = true;
};

Connection& connection_in(PyObject* capsule) {
  void* connection = PyCapsule_GetPointer(capsule, capsule_name);
  if (connection == nullptr) throw Raised{};
  return *static_cast<Connection*>(connection);
}

Ref open(PyObject* const* /*arguments*/) {
  os::Fd memory = os::Channel::create_memory();
  auto [bell, their_bell] = os::socket_pair(SOCK_STREAM);
  const Ref capsule = own(PyCapsule_New(new Connection(memory, std::move(bell)), capsule_name,
                                        [](PyObject* self) { delete &connection_in(self); }));
  return own(Py_BuildValue("Oii", capsule.get(), memory.release(), their_bell.release()));
}

Ref send(PyObject* const* arguments) {
  connection_in(arguments[0]).send(value_of(arguments[1]));
  return object_of(Value());
}

Ref receive(PyObject* const* arguments) {
  return object_of(connection_in(arguments[0]).receive().value_or(Value()));
}

template <auto function, Py_ssize_t arity>
PyObject* call(PyObject* /*module*/, PyObject* const* arguments, Py_ssize_t count) {
  try {
    if (count != arity) throw Error(cat("expected ", arity, " arguments"));
    return function(arguments).release();
  } catch (const Raised&) {
    return nullptr;
  } catch (const std::exception& error) {
    PyErr_SetString(function == send ? PyExc_TypeError : PyExc_OSError, error.what());
    return nullptr;
  }
}

template <auto function, Py_ssize_t arity>
PyMethodDef method(const char* name) {
  return {name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(&call<function, arity>)),
          METH_FASTCALL, nullptr};
}

PyMethodDef methods[] = {
    method<open, 0>("open"), method<send, 2>("send"), method<receive, 1>("receive"), {}};

PyModuleDef definition = {PyModuleDef_HEAD_INIT,
                          "metasync._driver",
                          nullptr,
                          -1,
                          methods,
                          nullptr,
                          nullptr,
                          nullptr,
                          nullptr};

}  // namespace
}  // namespace metasync::python

PyMODINIT_FUNC PyInit__driver() { return PyModule_Create(&metasync::python::definition); }
