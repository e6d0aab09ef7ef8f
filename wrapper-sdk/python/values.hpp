// Conversions between Python objects and values.
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <memory>

#include "metasync/model/array.hpp"

namespace metasync::python {

/// Thrown when a Python exception is already set.
struct Raised {};

struct Release {
  void operator()(PyObject* object) const { Py_DECREF(object); }
};
using Ref = std::unique_ptr<PyObject, Release>;

/// Owns a new reference; throws Raised for null.
Ref own(PyObject* object);

std::string_view text_of(PyObject* object);
Value value_of(PyObject* object, int depth = 0);
Ref object_of(const Value& value);
Ref dict_of(const Value::Members& members);

/// From bytes, or from a NumPy array whose elements lie side by side.
Value array_of(PyObject* object);
/// Bytes; or else what metasync.arrays makes a NumPy array from: an object that keeps the elements,
/// their type, the shape and their address.
Ref parts_of(const Array& array);
/// A record's canonical bytes as a tuple: their hash, and then whether it is an array whose parts
/// follow, or an ordinary object. A list of reals is such an array only if `lists_too`.
Ref stored_object_of(PyObject* bytes, bool lists_too);

}  // namespace metasync::python
