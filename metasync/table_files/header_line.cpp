#include "metasync/table_files/header_line.hpp"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

namespace metasync::table_files {

HeaderLine find_header(std::string_view text,
                       const std::function<bool(const std::string&)>& is_expected,
                       std::optional<char> separator) {
  constexpr std::size_t most_titles = 100;
  HeaderLine best;
  // Whether it has expected names and is no comment; how many; whether there is nothing else; and
  // failing all names, the number of fields.
  std::tuple<bool, std::ptrdiff_t, bool, std::size_t> best_fit{false, -1, false, 0};
  for (const char tried : separator ? std::string(1, *separator) : ",;\t| ") {
    csv::Cursor at;
    for (std::size_t seen = 0; seen < most_titles;) {
      std::optional<csv::Record> line = csv::read_record(text, at, tried, true);
      if (!line) break;
      if (line->blank() || (seen == 0 && line->fields[0].starts_with("sep="))) continue;
      const std::ptrdiff_t names = std::ranges::count_if(line->fields, is_expected);
      const bool nothing_else = std::cmp_equal(names, line->filled());
      const bool first = !line->comment && seen++ == 0;
      if (line->comment && names == 0) continue;
      // Any title has blanks between its words, and some of those may be names.
      if (tried == ' ' && !separator && (names < 2 || (!nothing_else && std::get<1>(best_fit) > 0)))
        continue;
      const std::tuple fit(names > 0 && !line->comment, names, nothing_else,
                           names == 0 && first ? line->fields.size() : 0);
      if (fit <= best_fit) continue;
      best_fit = fit;
      best = {tried, std::move(*line), at};
    }
  }
  return best;
}

bool is_remarks_heading(const std::string& heading) {
  constexpr std::array<std::string_view, 7> words{"remark", "remarks", "comment",    "comments",
                                                  "note",   "notes",   "description"};
  return std::ranges::count(words, csv::lowered(heading)) > 0;
}

bool is_remark(const csv::Record& record, std::size_t width) {
  const std::string& text = record.fields[0];
  const std::size_t colon = text.find(':');
  if (colon != std::string::npos && is_remarks_heading(text.substr(0, colon))) return true;
  return width > 1 && record.fields.size() == 1 && std::ranges::count(text, ' ') >= 2 &&
         text.find_first_of(",;|\t") == std::string::npos;
}

}  // namespace metasync::table_files
