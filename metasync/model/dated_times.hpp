// Lets messages give the date of a time, when the run has a `start`.
#pragma once

#include <functional>
#include <string>

#include "metasync/model/tag.hpp"

namespace metasync {

/// Makes format_time and format_tag add these dates in this process. An empty function adds none.
/// Only the first call counts, and it must come before a second thread formats a time.
void date_times_by(std::function<std::string(Nanos)> date_of);

/// " (DATE)" to follow a time of the run, or nothing if the run has no dates.
std::string date_remark(Nanos time);

}  // namespace metasync
