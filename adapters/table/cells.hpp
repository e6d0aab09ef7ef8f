// Reads the numbers and times in a table's cells.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "metasync/action.hpp"
#include "metasync/table_files/heading.hpp"
#include "metasync/table_files/numerals.hpp"

namespace metasync::table {

using table_files::numeral;
using table_files::starts_like_number;
using table_files::time_unit_named;

/// An integer if the numeral has neither point nor exponent. Throws Error if it is too large.
Value number_of(const std::string& numeral);

/// A number as Fortran and C programs write it, NaN and the infinities included.
std::optional<double> real_of(std::string_view cell);

/// `numeral` times `unit`, in decimal arithmetic, rounded to the nanosecond. Throws Error if it
/// does not fit.
Time time_of(std::string_view numeral, Time unit);

/// A duration in days and a clock, as pandas and Python write it ("1 days 02:30:00"), or in ISO
/// 8601
/// ("P1DT2H30M"). Nothing for other text.
std::optional<Time> spelt_duration(std::string_view cell);

/// A time as an exact decimal count of `unit`, which is a power of ten.
std::string decimal_of(Time time, Time unit = std::chrono::seconds(1));

/// The value at `time` on the straight line between two others. Unless both are numbers that
/// differ, it is the earlier.
Value between(Time from, const Value& earlier, Time to, const Value& later, Time time);

}  // namespace metasync::table
