// Reads one setting after another, and says in an error where the setting stands and what fits.
#pragma once

#include <metasync/action.hpp>
#include <string>
#include <vector>

namespace network {

using metasync::Time;
using metasync::Value;
using Words = std::vector<std::string>;

/// A value from the params or from an input, with the words that name it in an error.
class Setting {
 public:
  Setting(Value value, std::string place) : value_(std::move(value)), place_(std::move(place)) {}

  const Value& value() const { return value_; }
  const std::string& place() const { return place_; }
  bool given() const { return !value_.is_null(); }

  /// Throws "PLACE is VALUE; ADVICE", or "PLACE is missing; ADVICE".
  [[noreturn]] void refuse(std::string_view advice) const;
  /// Requires a map that has no other keys than these.
  void allow_keys(const Words& keys) const;
  Setting operator[](std::string_view key) const;
  /// The members of a map by name; none if it is not given.
  std::vector<std::pair<std::string, Setting>> members() const;
  /// The elements of a list, or else this one value.
  std::vector<Setting> one_or_many() const;
  /// This, or the fallback if it is not given.
  template <class T>
  Setting otherwise(const T& fallback) const {
    return {given() ? value_ : metasync::to_value(fallback), place_};
  }

  std::string name() const;
  /// The place of this word among the choices. An error calls them `what`.
  std::size_t choice(const Words& choices, std::string_view what) const;
  double number(double least, double most) const;
  int integer(int least, int most) const;
  /// Takes true and false, or a number, which is true above 0.
  bool truth() const;
  Time duration() const;
  /// A time of the run: a duration, or a date if the spec has a `start`.
  Time time() const;
  double bits_per_second() const;

 private:
  Value value_;
  std::string place_;
};

}  // namespace network
