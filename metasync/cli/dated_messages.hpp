// Gives a command's messages the dates of the first spec or record that it reads.
#pragma once

#include "metasync/calendar/calendar.hpp"
#include "metasync/record/reader.hpp"

namespace metasync::cli {

void date_messages_by(const std::optional<dates::Calendar>& calendar);
void date_messages_by(const record::Tables& record);

}  // namespace metasync::cli
