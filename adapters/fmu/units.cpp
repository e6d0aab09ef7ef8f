#include "adapters/fmu/units.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <map>
#include <numbers>

#include "metasync/model/value.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

using std::numbers::pi;
constexpr std::array<std::string_view, 7> bases = {"kg", "m", "s", "A", "K", "mol", "cd"};
constexpr std::array<int, 7> of_time = {0, 0, 1};
constexpr std::array<int, 7> of_temperature = {0, 0, 0, 0, 1};

using Symbols = std::map<std::string, Scale, std::less<>>;

Symbols make_symbols() {
  const Symbols prefixed = {{"g", {{1}, 1e-3}},
                            {"m", {{0, 1}}},
                            {"s", {of_time}},
                            {"A", {{0, 0, 0, 1}}},
                            {"K", {of_temperature}},
                            {"mol", {{0, 0, 0, 0, 0, 1}}},
                            {"cd", {{0, 0, 0, 0, 0, 0, 1}}},
                            {"rad", {}},
                            {"Hz", {{0, 0, -1}}},
                            {"N", {{1, 1, -2}}},
                            {"Pa", {{1, -1, -2}}},
                            {"bar", {{1, -1, -2}, 1e5}},
                            {"J", {{1, 2, -2}}},
                            {"W", {{1, 2, -3}}},
                            {"C", {{0, 0, 1, 1}}},
                            {"V", {{1, 2, -3, -1}}},
                            {"F", {{-1, -2, 4, 2}}},
                            {"S", {{-1, -2, 3, 2}}},
                            {"Wb", {{1, 2, -2, -1}}},
                            {"T", {{1, 0, -2, -1}}},
                            {"H", {{1, 2, -2, -2}}},
                            {"l", {{0, 3}, 1e-3}},
                            {"L", {{0, 3}, 1e-3}}};
  constexpr std::pair<std::string_view, double> prefixes[] = {{"n", 1e-9}, {"u", 1e-6}, {"m", 1e-3},
                                                              {"c", 1e-2}, {"h", 1e2},  {"k", 1e3},
                                                              {"M", 1e6},  {"G", 1e9},  {"", 1}};
  Symbols all = {{"1", {}},
                 {"%", {{}, 0.01}},
                 {"deg", {{}, pi / 180}},
                 {"rev", {{}, 2 * pi}},
                 {"rpm", {{0, 0, -1}, pi / 30}},
                 {"Ohm", {{1, 2, -3, -2}}},
                 {"degC", {of_temperature, 1, 273.15}},
                 {"degF", {of_temperature, 5.0 / 9, 459.67 * 5 / 9}}};
  constexpr std::pair<std::string_view, double> times[] = {{"sec second seconds", 1},
                                                           {"min minute minutes", 60},
                                                           {"h hour hours", 3600},
                                                           {"d day days", 86'400}};
  for (const auto& [names, seconds] : times) {
    for (const std::string& name : words_of(names)) all[name] = {of_time, seconds};
  }
  for (const auto& [prefix, size] : prefixes) {
    for (const auto& [symbol, scale] : prefixed)
      all.emplace(cat(prefix, symbol), Scale{scale.exponents, size * scale.factor});
  }
  return all;
}

const Scale* symbol(std::string_view name) {
  static const Symbols symbols = make_symbols();
  const auto found = symbols.find(name);
  return found != symbols.end() ? &found->second : nullptr;
}

std::string_view renamed(std::string_view name) {
  constexpr std::pair<std::string_view, std::string_view> names[] = {
      {"deg", "degree"}, {"rev", "revolution"}, {"Ohm", "ohm"}, {"%", "percent"}};
  for (const auto& [own, theirs] : names) {
    if (own == name) return theirs;
  }
  return name;
}

/// Descriptions give factors such as that of the degree to only so many digits.
bool matches(const Scale& a, const Scale& b) {
  const auto close = [](double x, double y) {
    return std::abs(x - y) <= 1e-6 * std::max(std::abs(x), std::abs(y));
  };
  return a.exponents == b.exponents && close(a.factor, b.factor) && close(a.offset, b.offset);
}

Unit spelt_out(std::string_view name, const Scale& scale) {
  std::vector<std::string> words;
  if (scale.factor != 1) words.push_back(Value::real(scale.factor).json());
  for (std::size_t place = 0; place < bases.size(); ++place) {
    if (const int power = scale.exponents[place]; power != 0)
      words.push_back(power == 1 ? cat(bases[place]) : cat(bases[place], '^', power));
  }
  std::string spelling = words.empty() ? "1" : join(words, " ");
  if (scale.offset != 0)
    spelling = cat('(', spelling, ") @ ", Value::real(scale.offset / scale.factor).json());
  return {std::string(name), spelling, scale};
}

/// Multiplies `scale` by a factor such as m2 or s^-1, raised to `sign`, and gives its spelling.
std::optional<std::string> multiply(Scale& scale, std::string_view factor, int sign) {
  const std::size_t length = factor.starts_with('1') ? 1 : factor.find_first_of("^+-0123456789");
  const std::string_view name = factor.substr(0, length);
  std::string_view power = factor.substr(name.size());
  if (power.starts_with('^')) power.remove_prefix(1);
  const std::size_t signs = power.starts_with('+') || power.starts_with('-') ? 1 : 0;
  const bool is_digit =
      power.size() == signs + 1 && std::isdigit(static_cast<unsigned char>(power.back())) != 0;
  const Scale* known = symbol(name);
  if (known == nullptr || !(power.empty() || is_digit)) return std::nullopt;
  const int exponent = sign * (power.empty() ? 1 : static_cast<int>(integer_of(power)));
  for (std::size_t place = 0; place < bases.size(); ++place)
    scale.exponents[place] += exponent * known->exponents[place];
  scale.factor *= std::pow(known->factor, exponent);
  return cat(renamed(name), power.empty() ? "" : "^", power);
}

/// The same for factors that are joined by dots or stars.
std::optional<std::string> multiply_all(Scale& scale, std::string_view product, int sign) {
  std::vector<std::string> words;
  for (std::size_t at = 0; at <= product.size();) {
    const std::size_t end = std::min(product.find_first_of(".*", at), product.size());
    const std::optional<std::string> word = multiply(scale, product.substr(at, end - at), sign);
    if (!word) return std::nullopt;
    words.push_back(*word);
    at = end + 1;
  }
  return sign < 0 && words.size() > 1 ? cat('(', join(words, " "), ')') : join(words, " ");
}

/// Reads a name in Modelica's notation, such as J/(kg.K), m.s-1 or rev/min.
std::optional<Unit> understood(std::string_view name) {
  const std::size_t slash = name.find('/');
  Scale scale;
  std::optional<std::string> spelling = multiply_all(scale, name.substr(0, slash), 1);
  if (!spelling) return std::nullopt;
  if (slash != std::string_view::npos) {
    std::string_view below = name.substr(slash + 1);
    if (below.starts_with('(') && below.ends_with(')')) {
      below = below.substr(1, below.size() - 2);
    } else if (below.find_first_of(".*") != std::string_view::npos) {
      return std::nullopt;
    }
    const std::optional<std::string> divisor = multiply_all(scale, below, -1);
    if (!divisor) return std::nullopt;
    *spelling += '/' + *divisor;
  }
  // An offset counts only in a unit that stands alone.
  return Unit{std::string(name), *spelling, symbol(name) != nullptr ? *symbol(name) : scale};
}

bool names_an_angle(std::string_view name) {
  for (; !name.empty(); name.remove_prefix(1)) {
    if (name.starts_with("degC") || name.starts_with("degF")) continue;
    for (const std::string_view angle : {"rad", "deg", "rev", "rpm"}) {
      if (name.starts_with(angle)) return true;
    }
  }
  return false;
}

std::optional<Scale> defined_by(const Attributes* base) {
  if (base == nullptr || base->number("factor") == 0) return std::nullopt;
  Scale scale{{}, base->number("factor").value_or(1), base->number("offset").value_or(0)};
  for (std::size_t place = 0; place < bases.size(); ++place)
    scale.exponents[place] = static_cast<int>(integer_of(base->text(bases[place], "0")));
  return scale;
}

}  // namespace

std::optional<double> Unit::seconds() const {
  return scale && scale->exponents == of_time ? std::optional(scale->factor) : std::nullopt;
}

std::optional<Unit> unit_named(std::string_view name, const Attributes* base, bool relative) {
  name = trimmed(name);
  if (name.starts_with('[') && name.ends_with(']')) name = trimmed(name.substr(1, name.size() - 2));
  if (name.empty() || name == "-") return std::nullopt;
  Unit unit = understood(name).value_or(Unit{std::string(name), std::string(name)});
  const std::optional<Scale> defined = defined_by(base);
  const std::int64_t radians = defined ? integer_of(base->text("rad", "0")) : 0;
  if (unit.scale && radians != 0) {
    // FMI defines a hertz as 2 pi rad/s. UDUNITS-2 takes a radian for 1, and so would find 2 pi
    // hertz in it.
    const double cycle = std::pow(2 * pi, static_cast<double>(radians));
    if (matches(*unit.scale, {defined->exponents, defined->factor / cycle, defined->offset})) {
      unit.angular = true;
      unit.radians = cycle;
      return unit;
    }
  }
  // Tools write an empty BaseUnit for a unit that they cannot define.
  if (defined && *defined != Scale{} && !(unit.scale && matches(*unit.scale, *defined)))
    unit = spelt_out(name, *defined);
  if (relative && unit.scale && unit.scale->offset != 0)
    return spelt_out(name, {unit.scale->exponents, unit.scale->factor});
  unit.angular = radians != 0 || names_an_angle(name);
  return unit;
}

}  // namespace metasync::fmu
