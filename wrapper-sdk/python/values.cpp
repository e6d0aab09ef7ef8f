#include "wrapper-sdk/python/values.hpp"

#include <cstring>

#include "metasync/model/block.hpp"
#include "metasync/model/words.hpp"

namespace metasync::python {
namespace {

Value integer_of(PyObject* object) {
  int overflow = 0;
  const std::int64_t small = PyLong_AsLongLongAndOverflow(object, &overflow);
  if (overflow == 0) return Value::integer(small);
  return Value::integer(text_of(own(PyNumber_ToBase(object, 10)).get()));
}

Value list_of(PyObject* object, int depth) {
  const Ref items = own(PySequence_Tuple(object));
  std::vector<Value> elements(PyTuple_Size(items.get()));
  for (std::size_t i = 0; i < elements.size(); ++i) {
    elements[i] = value_of(PyTuple_GetItem(items.get(), i), depth + 1);
  }
  return Value::array(elements);
}

Value members_of(PyObject* object, int depth) {
  Value::Members members;
  PyObject* key = nullptr;
  PyObject* member = nullptr;
  for (Py_ssize_t at = 0; PyDict_Next(object, &at, &key, &member) != 0;) {
    if (!PyUnicode_Check(key)) {
      throw Error(
          cat("the keys of a value must be strings, not ", text_of(own(PyObject_Repr(key)).get())));
    }
    members.emplace_back(text_of(key), value_of(member, depth + 1));
  }
  return Value::object(std::move(members));
}

/// Empty if there is no such attribute.
std::string attribute_text(PyObject* object, const char* name) {
  const Ref attribute(object != nullptr ? PyObject_GetAttrString(object, name) : nullptr);
  PyErr_Clear();
  return attribute && PyUnicode_Check(attribute.get()) ? std::string(text_of(attribute.get())) : "";
}

std::string_view bytes_of(PyObject* object) {
  const char* bytes = PyBytes_AsString(object);
  if (bytes == nullptr) throw Raised{};
  return {bytes, static_cast<std::size_t>(PyBytes_Size(object))};
}

/// NumPy arrays and scalars. A flat array of doubles is copied as it lies.
Value array_like(PyObject* object, int depth) {
  const Ref dtype(PyObject_GetAttrString(object, "dtype"));
  PyErr_Clear();
  // tolist() would give bare numbers, in a unit that depends on the array.
  if (const std::string kind = attribute_text(dtype.get(), "kind"); kind == "M" || kind == "m")
    throw Error("a NumPy date or time span is not a JSON value; convert it to a number or text");
  // A subclass may give its buffer another meaning, as a mask or a unit does.
  const std::string type = attribute_text(own(PyObject_Type(object)).get(), "__name__");
  const bool is_plain = type == "ndarray" || type == "array" || type == "memoryview";
  const Ref view(is_plain ? PyMemoryView_FromObject(object) : nullptr);
  PyErr_Clear();
  const auto field = [&](const char* name) {
    return own(PyObject_GetAttrString(view.get(), name));
  };
  if (view && text_of(field("format").get()) == "d" && PyLong_AsLong(field("ndim").get()) == 1) {
    if (type == "ndarray" && field("c_contiguous").get() == Py_True) return array_of(object);
    const Ref bytes = own(PyObject_CallMethod(view.get(), "tobytes", nullptr));
    return Value::reals({reinterpret_cast<const double*>(PyBytes_AsString(bytes.get())),
                         PyBytes_Size(bytes.get()) / sizeof(double)});
  }
  return value_of(own(PyObject_CallMethod(object, "tolist", nullptr)).get(), depth + 1);
}

Ref string_of(std::string_view text) {
  return own(PyUnicode_FromStringAndSize(text.data(), std::ssize(text)));
}

}  // namespace

Ref own(PyObject* object) {
  if (object == nullptr) throw Raised{};
  return Ref(object);
}

std::string_view text_of(PyObject* object) {
  Py_ssize_t size = 0;
  const char* text = PyUnicode_AsUTF8AndSize(object, &size);
  if (text == nullptr) throw Raised{};
  return {text, static_cast<std::size_t>(size)};
}

Value value_of(PyObject* object, int depth) {
  if (depth > Value::max_depth) throw Error(cat("a value nests deeper than ", Value::max_depth));
  if (object == Py_None) return {};
  if (PyBool_Check(object)) return Value::boolean(object == Py_True);
  if (PyFloat_Check(object)) return Value::real(PyFloat_AsDouble(object));
  if (PyLong_Check(object)) return integer_of(object);
  if (PyUnicode_Check(object)) return Value::string(text_of(object));
  if (PyList_Check(object) || PyTuple_Check(object)) return list_of(object, depth);
  if (PyDict_Check(object)) return members_of(object, depth);
  if (PyObject_HasAttrString(object, "tolist") != 0) return array_like(object, depth);
  throw Error(cat(text_of(own(PyObject_Repr(own(PyObject_Type(object)).get())).get()),
                  " is not a JSON value; use None, bool, int, float, str, list or dict",
                  PyBytes_Check(object) || PyComplex_Check(object) ? ", or output_array" : ""));
}

// The stable ABI has the buffer protocol only from Python 3.11 on.
Value array_of(PyObject* object) {
  if (PyBytes_Check(object))
    return make_array(Element::bytes, {bytes_of(object).size()}, bytes_of(object).data());
  const Ref interface = own(PyObject_GetAttrString(object, "__array_interface__"));
  const auto field = [&](const char* name) {
    return own(PyMapping_GetItemString(interface.get(), name));
  };
  // As in "<f4": the byte order, the kind and the size.
  const std::string type(text_of(field("typestr").get()));
  const std::size_t kind = std::string_view("iufc").find(type.at(1));
  constexpr const char* kinds[] = {"int", "uint", "float", "complex"};
  const std::optional<Element> element =
      type[1] == 'b'            ? Element::boolean
      : kind < std::size(kinds) ? element_named(cat(kinds[kind], 8 * std::stoi(type.substr(2))))
                                : std::nullopt;
  if (!element || type[0] == '>' || field("strides").get() != Py_None) {
    throw Error(
        cat("an array holds bool, integers, float32, float64, complex64 or complex128, not ",
            attribute_text(own(PyObject_GetAttrString(object, "dtype")).get(), "name")));
  }
  Shape shape;
  for (const Value& extent : value_of(field("shape").get()).elements())
    shape.push_back(extent.as_integer());
  const Ref address = own(PySequence_GetItem(field("data").get(), 0));
  return make_array(*element, shape, PyLong_AsVoidPtr(address.get()));
}

Ref parts_of(const Array& array) {
  if (array.element() == Element::bytes)
    return own(PyBytes_FromStringAndSize(array.data().data(), std::ssize(array.data())));
  std::vector<Value> shape;
  for (const std::size_t extent : array.shape())
    shape.push_back(Value::integer(static_cast<std::int64_t>(extent)));
  const Ref keeper = own(PyCapsule_New(new Array(array), nullptr, [](PyObject* capsule) {
    delete static_cast<Array*>(PyCapsule_GetPointer(capsule, nullptr));
  }));
  const Ref address = own(PyLong_FromVoidPtr(const_cast<char*>(array.data().data())));
  return own(PyTuple_Pack(4, keeper.get(), string_of(name_of(array.element())).get(),
                          object_of(Value::array(shape)).get(), address.get()));
}

Ref stored_object_of(PyObject* bytes, bool lists_too) {
  const Value value = Value::from_bytes(bytes_of(bytes));
  const bool is_array = is_typed(value) && (lists_too || value.packed_reals().empty());
  return own(PyTuple_Pack(3, string_of(hex_of(value.hash())).get(), is_array ? Py_True : Py_False,
                          (is_array ? parts_of(Array(value)) : object_of(value)).get()));
}

Ref dict_of(const Value::Members& members) {
  Ref dict = own(PyDict_New());
  for (const auto& [key, member] : members) {
    if (PyDict_SetItem(dict.get(), string_of(key).get(), object_of(member).get()) != 0)
      throw Raised{};
  }
  return dict;
}

Ref object_of(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::null:
      return own(Py_NewRef(Py_None));
    case Value::Kind::boolean:
      return own(PyBool_FromLong(value.as_bool() ? 1 : 0));
    case Value::Kind::integer:
      if (const auto small = value.small_integer()) return own(PyLong_FromLongLong(*small));
      return own(PyLong_FromString(value.json().c_str(), nullptr, 10));
    case Value::Kind::real:
      return own(PyFloat_FromDouble(value.as_real()));
    case Value::Kind::string:
      return string_of(value.as_string());
    case Value::Kind::object:
      return dict_of(value.members());
    case Value::Kind::array:
      break;
  }
  Ref list = own(PyList_New(static_cast<Py_ssize_t>(value.size())));
  Py_ssize_t at = 0;
  for (const Value& element : value.elements()) {
    PyList_SetItem(list.get(), at++, object_of(element).release());
  }
  return list;
}

}  // namespace metasync::python
