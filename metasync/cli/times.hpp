// Times on the command line and in messages, which may be dates if the run has a `start`.
#pragma once

#include "metasync/cli/common.hpp"
#include "metasync/spec/dates.hpp"

namespace metasync::cli {

/// A time of the recorded run. Throws SpecError.
Nanos time_in(const std::string& record, const std::string& flag, const std::string& text);

/// Messages get the dates of the first spec or record that the command reads.
void date_messages_by(const std::optional<dates::Calendar>& calendar);
void date_messages_by(const record::Tables& record);

}  // namespace metasync::cli
