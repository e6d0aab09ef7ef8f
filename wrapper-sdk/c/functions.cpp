// The functions of metasync.h. They check pointers and text, and let no exception out.
#include <algorithm>
#include <cmath>
#include <cstdio>

#include "metasync/text.hpp"
#include "wrapper-sdk/c/binding.hpp"

namespace {

using namespace metasync;

/// Never destroyed, so that a program's own exit handlers may still call us.
c::Binding* the_binding = nullptr;

c::Binding& binding() {
  if (the_binding == nullptr) throw Error("metasync_open has not been called, or it failed");
  return *the_binding;
}

std::string_view text_of(const char* text, const char* what) {
  if (text == nullptr) throw Error(cat(what, " is NULL"));
  if (!is_utf8(text)) throw Error(cat(what, " is not UTF-8"));
  return text;
}

std::string optional_text(const char* text, const char* what) {
  return text != nullptr ? std::string(text_of(text, what)) : "";
}

/// Turns an exception into a failure that names the call.
template <class Result, class Call>
Result guarded(const char* function, const char* name, Result on_failure, const Call& call) {
  try {
    return call();
  } catch (const std::exception& error) {
    const std::string of = name != nullptr ? cat(" of ", quote(as_utf8(name))) : "";
    metasync_fail(cat(function, of, ": ", error.what()).c_str());
    return on_failure;
  }
}

template <class Call>
int status_of(const char* function, const char* name, const Call& call) {
  return guarded(function, name, -1, [&] {
    call();
    return 0;
  });
}

Value get(int role, const char* name, bool look = false) {
  return binding().get(role, text_of(name, "the name"), look);
}

Element element_called(const char* name) {
  const std::optional<Element> element = element_named(text_of(name, "the element type"));
  if (!element) throw Error(cat(quote(name), " is not an element type, such as \"float32\""));
  return *element;
}

template <class Make>
int set(const char* function, int role, const char* name, const Make& make) {
  return status_of(function, name, [&] { binding().set(role, text_of(name, "the name"), make()); });
}

}  // namespace

const metasync_setup* metasync_open(void) {
  return guarded<const metasync_setup*>(__func__, nullptr, nullptr, [] {
    if (the_binding == nullptr) the_binding = new c::Binding();
    return &the_binding->setup();
  });
}

int metasync_declare(int role, const char* name, const char* type, const char* unit,
                     const char* about) {
  return status_of(__func__, name, [&] {
    binding().declare(role, std::string(text_of(name, "the name")),
                      {.type = optional_text(type, "the type"),
                       .unit = optional_text(unit, "the unit"),
                       .about = optional_text(about, "the description")});
  });
}

int metasync_offer(void (*save)(void*), void (*restore)(void*),
                   void (*commit)(void*, const metasync_action*), void* context) {
  return status_of(__func__, nullptr, [&] { binding().offer(save, restore, commit, context); });
}

const metasync_action* metasync_next(void) {
  return guarded<const metasync_action*>(__func__, nullptr, nullptr,
                                         [] { return binding().next(); });
}

int metasync_has(int role, const char* name) {
  return guarded<int>(__func__, name, METASYNC_ABSENT,
                      [&] { return binding().has(role, text_of(name, "the name")); });
}

double metasync_get_number(int role, const char* name) {
  return guarded<double>(__func__, name, NAN, [&] { return get(role, name).as_real(); });
}

int64_t metasync_get_integer(int role, const char* name) {
  return guarded<int64_t>(__func__, name, -1, [&] { return from_value<int64_t>(get(role, name)); });
}

int64_t metasync_get_numbers(int role, const char* name, double* numbers, int64_t capacity) {
  return guarded<int64_t>(__func__, name, -1, [&] {
    const std::vector<double> all = get(role, name, numbers == nullptr).as_reals();
    if (numbers == nullptr) return std::ssize(all);
    if (std::ssize(all) > capacity)
      throw Error(cat("it has ", all.size(), " numbers, and there is room for ", capacity));
    std::ranges::copy(all, numbers);
    return std::ssize(all);
  });
}

const char* metasync_get_text(int role, const char* name) {
  return guarded(__func__, name, "", [&] {
    std::string text(get(role, name).as_string());
    if (text.find('\0') != std::string::npos)
      throw Error("it has a NUL character; read it with metasync_get_json");
    return binding().lend(role, std::move(text));
  });
}

const char* metasync_get_json(int role, const char* name) {
  return guarded(__func__, name, "", [&] { return binding().lend(role, get(role, name).json()); });
}

int metasync_set_number(int role, const char* name, double number) {
  return set(__func__, role, name, [&] { return Value::real(number); });
}

int metasync_set_integer(int role, const char* name, int64_t integer) {
  return set(__func__, role, name, [&] { return Value::integer(integer); });
}

int metasync_set_numbers(int role, const char* name, const double* numbers, int64_t count) {
  return set(__func__, role, name, [&] {
    if (count < 0) throw Error(cat("the count is ", count));
    if (numbers == nullptr && count > 0) throw Error("the array is NULL");
    return Value::reals({numbers, static_cast<std::size_t>(count)});
  });
}

int metasync_set_text(int role, const char* name, const char* text) {
  return set(__func__, role, name, [&] { return Value::string(text_of(text, "the text")); });
}

int metasync_set_json(int role, const char* name, const char* json) {
  return set(__func__, role, name, [&] { return Value::parse(text_of(json, "the JSON")); });
}

int metasync_set_array(int role, const char* name, const char* element, const void* elements,
                       int rank, const int64_t* shape) {
  return set(__func__, role, name, [&] {
    if (rank < 1) throw Error(cat("the rank is ", rank));
    if (shape == nullptr) throw Error("the shape is NULL");
    const std::span extents(shape, rank);
    const int64_t least = std::ranges::min(extents);
    if (least < 0) throw Error(cat("an extent is ", least));
    if (elements == nullptr && least > 0) throw Error("the array is NULL");
    return make_array(element_called(element), Shape(extents.begin(), extents.end()), elements);
  });
}

int metasync_get_shape(int role, const char* name, int64_t* shape, int capacity) {
  return guarded(__func__, name, -1, [&] {
    const Shape extents = Array(get(role, name, true)).shape();
    if (std::ssize(extents) > capacity)
      throw Error(cat("it has ", extents.size(), " dimensions, and there is room for ", capacity));
    if (shape == nullptr) throw Error("the shape is NULL");
    std::ranges::copy(extents, shape);
    return static_cast<int>(extents.size());
  });
}

int64_t metasync_get_array(int role, const char* name, const char* element, void* elements,
                           int64_t capacity) {
  return guarded<int64_t>(__func__, name, -1, [&] {
    const Array array(get(role, name), element_called(element));
    if (std::cmp_greater(array.count(), capacity))
      throw Error(cat("it has ", array.count(), " elements, and there is room for ", capacity));
    if (elements == nullptr && array.count() > 0) throw Error("the array is NULL");
    std::ranges::copy(array.data(), static_cast<char*>(elements));
    return static_cast<int64_t>(array.count());
  });
}

int metasync_request(int what, int64_t time_ns) {
  return status_of(__func__, nullptr, [&] { binding().request(what, Time(time_ns)); });
}

void metasync_fail(const char* why) {
  if (why == nullptr) why = "it gave no reason";
  // Logged at once, since many programs exit right after an error.
  std::fprintf(stderr, "%s\n", why);
  if (the_binding != nullptr) the_binding->fail(why);
}
