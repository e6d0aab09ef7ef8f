// Values as JSON text. nlohmann/json cannot serve here: it rejects NaN and Infinity, and rounds
// integers beyond 64 bits.
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <limits>

#include "metasync/model/array.hpp"
#include "metasync/model/block.hpp"
#include "metasync/model/value.hpp"
#include "metasync/model/value_layout.hpp"
#include "metasync/model/words.hpp"

namespace metasync {
namespace {

class Parser {
 public:
  explicit Parser(std::string_view text) : text_(text) {}

  Value whole() {
    Value result = value(0);
    skip_space();
    if (at_ < text_.size()) fail("the end");
    return result;
  }

 private:
  [[noreturn]] void fail(std::string_view expected) const {
    throw Error(cat("invalid JSON at byte ", at_ + 1, ": expected ", expected));
  }

  char peek() const { return at_ < text_.size() ? text_[at_] : '\0'; }

  void skip_space() {
    while (peek() == ' ' || peek() == '\t' || peek() == '\n' || peek() == '\r') ++at_;
  }

  bool take(std::string_view word) {
    if (!text_.substr(at_).starts_with(word)) return false;
    at_ += word.size();
    return true;
  }

  bool token(std::string_view word) {
    skip_space();
    return take(word);
  }

  Value value(int depth) {
    if (depth > Value::max_depth) throw Error(cat("a value nests deeper than ", Value::max_depth));
    skip_space();
    if (peek() >= '0' && peek() <= '9') return number();
    if (peek() == '"') return Value::string(string());
    if (take("[")) return array(depth);
    if (take("{")) return object(depth);
    if (take("null")) return {};
    if (take("true")) return Value::boolean(true);
    if (take("false")) return Value::boolean(false);
    if (take("NaN")) return Value::real(std::numeric_limits<double>::quiet_NaN());
    if (take("Infinity")) return Value::real(HUGE_VAL);
    if (take("-Infinity")) return Value::real(-HUGE_VAL);
    if (peek() != '-') fail("a value");
    return number();
  }

  Value array(int depth) {
    std::vector<Value> elements;
    if (token("]")) return Value::array(elements);
    do {
      elements.push_back(value(depth + 1));
    } while (token(","));
    if (!token("]")) fail("\",\" or \"]\"");
    return Value::array(elements);
  }

  Value object(int depth) {
    Value::Members members;
    if (token("}")) return Value::object({});
    do {
      skip_space();
      std::string key = string();
      if (!token(":")) fail("\":\"");
      members.emplace_back(std::move(key), value(depth + 1));
    } while (token(","));
    if (!token("}")) fail("\",\" or \"}\"");
    return Value::object(std::move(members));
  }

  void digits() {
    const std::size_t first = at_;
    while (peek() >= '0' && peek() <= '9') ++at_;
    if (at_ == first) fail("a digit");
  }

  Value number() {
    const std::size_t first = at_;
    take("-");
    if (!take("0")) digits();
    const std::size_t integer_end = at_;
    if (take(".")) digits();
    if (take("e") || take("E")) {
      if (!take("+")) take("-");
      digits();
    }
    const std::string_view word = text_.substr(first, at_ - first);
    if (at_ == integer_end) return Value::integer(word);
    double real = 0;
    if (std::from_chars(word.data(), word.data() + word.size(), real).ec != std::errc{}) {
      real = std::strtod(std::string(word).c_str(), nullptr);  // Out of range: infinite or tiny.
    }
    return Value::real(real);
  }

  char32_t code_unit() {
    unsigned unit = 0;
    const std::string_view hex = text_.substr(at_, 4);
    if (std::from_chars(hex.data(), hex.data() + hex.size(), unit, 16).ptr - hex.data() != 4) {
      fail("four hexadecimal digits");
    }
    at_ += 4;
    return unit;
  }

  char32_t code_point() {
    const char32_t high = code_unit();
    if (high < 0xD800 || high > 0xDFFF) return high;
    const char32_t low = high < 0xDC00 && take("\\u") ? code_unit() : 0;
    if (low < 0xDC00 || low > 0xDFFF) fail("a surrogate pair");
    return 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00);
  }

  std::string string() {
    if (!take("\"")) fail("text in double quotes");
    std::string out;
    for (; peek() != '"';) {
      if (static_cast<unsigned char>(peek()) < ' ') fail("a closing quote");
      if (peek() != '\\') {
        out += text_[at_++];
      } else if (take("\\u")) {
        append_utf8(out, code_point());
      } else {
        ++at_;
        const std::size_t which = std::string_view("\"\\/bfnrt").find(peek());
        if (which == std::string_view::npos) fail("an escape");
        out += "\"\\/\b\f\n\r\t"[which];
        ++at_;
      }
    }
    ++at_;
    return out;
  }

  std::string_view text_;
  std::size_t at_ = 0;
};

void print_real(std::string& out, double number) {
  const std::string text = format_real(number);
  out += text;
  if (std::isfinite(number) && text.find_first_of(".e") == std::string::npos) out += ".0";
}

void print_element(std::string& out, Element element, std::string_view data) {
  layout::with_scalar_type(element, [&]<class Scalar>(Scalar) {
    const auto number = layout::load<Scalar>(data.data());
    if constexpr (std::is_integral_v<Scalar>) {
      out += element != Element::boolean ? std::to_string(number) : number != 0 ? "true" : "false";
    } else if (is_complex(element)) {
      print_real(out += '[', number);
      print_real(out += ',', layout::load<Scalar>(&data[sizeof number]));
      out += ']';
    } else {
      print_real(out, number);
    }
  });
}

void print_array(std::string& out, const layout::ArrayView& view, std::size_t limit) {
  if (view.rank() == 0) return print_element(out, view.element, view.data);
  out += '[';
  for (std::size_t i = 0; i < view.extent(0) && out.size() <= limit; ++i) {
    if (i > 0) out += ',';
    print_array(out, view.row(i), limit);
  }
  out += ']';
}

void print_unrecorded(std::string& out, ValueHash hash) {
  out += R"({"unrecorded":")";
  out += hex_of(hash);
  out += "\"}";
}

void print(std::string& out, std::string_view& rest, std::size_t limit) {
  const char mark = rest[0];
  if (layout::is_array_mark(mark)) return print_array(out, layout::take_array(rest), limit);
  rest.remove_prefix(1);
  switch (mark) {
    case layout::null:
      out += "null";
      return;
    case layout::yes:
      out += "true";
      return;
    case layout::no:
      out += "false";
      return;
    case layout::integer:
      out += std::to_string(layout::load<std::int64_t>(rest.data()));
      return rest.remove_prefix(sizeof(std::int64_t));
    case layout::big_integer:
      out += layout::take_text(rest);
      return;
    case layout::real:
      print_real(out, layout::load<double>(rest.data()));
      return rest.remove_prefix(sizeof(double));
    case layout::unrecorded:
      return print_unrecorded(out, layout::load<ValueHash>(rest.data()));
    case layout::string:
      return append_quoted(out, layout::take_text(rest));
    default:
      break;
  }
  const std::size_t count = layout::load<layout::Size>(rest.data());
  rest.remove_prefix(sizeof(layout::Size));
  out += mark == layout::object ? '{' : '[';
  for (std::size_t i = 0; i < count && out.size() <= limit; ++i) {
    if (i > 0) out += ',';
    if (mark == layout::object) {
      append_quoted(out, layout::take_text(rest));
      out += ':';
    }
    print(out, rest, limit);
  }
  out += mark == layout::object ? '}' : ']';
}

}  // namespace

Value Value::parse(std::string_view json) { return Parser(json).whole(); }

void Value::append_json(std::string& out) const {
  std::string_view rest = bytes();
  print(out, rest, std::string::npos);
}

std::string Value::json() const {
  std::string out;
  append_json(out);
  return out;
}

std::string Value::brief() const {
  constexpr std::size_t limit = 80;
  std::string out;
  std::string_view rest = bytes();
  if (std::string_view array = rest; mark() == layout::typed) {
    const layout::ArrayView view = layout::take_array(array);
    out = describe_array(view.element, view.shape()) + ' ';
  }
  print(out, rest, limit);
  if (out.size() <= limit) return out;
  out.resize(limit);
  while (!is_utf8(out)) out.pop_back();
  return out + "…";
}

}  // namespace metasync
