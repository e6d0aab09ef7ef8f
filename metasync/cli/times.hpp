// Times on the command line, which may be dates if the run has a `start`.
#pragma once

#include "metasync/cli/common.hpp"
#include "metasync/spec/dates.hpp"

namespace metasync::cli {

/// A time of the recorded run. Throws SpecError.
inline Nanos time_in(const std::string& record, const std::string& flag, const std::string& text) {
  if (!dates::spelling_of(text)) return duration_of(flag, text);
  const auto calendar = spec::calendar_in(open_record(record)->text("resolved_spec"));
  try {
    return spec::parse_time(text, calendar);
  } catch (const Error& error) {
    throw SpecError(cat(flag, ": ", error.what()));
  }
}

}  // namespace metasync::cli
