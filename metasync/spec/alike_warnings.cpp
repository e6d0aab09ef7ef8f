#include "metasync/spec/alike_warnings.hpp"

#include <utility>

#include "metasync/model/phrases.hpp"

namespace metasync::spec {
namespace {

/// Without the lines that Place::say quotes, which may be a table's rows.
std::string without_source(std::string_view text) {
  std::string rest;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
    const std::size_t sign = line.find_first_not_of(" 0123456789");
    if (sign == std::string_view::npos || sign == 0 || line[sign] != '|') rest += line;
    text.remove_prefix(line.size());
  }
  return rest;
}

void append_without_numbers(std::string& out, std::string_view text) {
  for (const char c : text) {
    const bool digit = c >= '0' && c <= '9';
    if (!((digit || c == '.') && out.ends_with('#'))) out += digit ? '#' : c;
  }
}

}  // namespace

std::string for_copies(std::string warning, const Plan& plan,
                       const std::vector<std::uint32_t>& copies) {
  if (copies.size() < 2) return warning;
  constexpr std::size_t most_named = 3;
  std::vector<std::string> names;
  names.reserve(copies.size());
  for (const std::uint32_t id : copies) names.push_back(plan.simulators[id].name);
  return cat(warning, '\n', copies.size(), " copies of ", quote(plan.simulators[copies[0]].copy_of),
             " have such a warning (", some_of(std::move(names), most_named), ')');
}

bool AlikeWarnings::keep(const std::string& warning) {
  const std::string text = without_source(warning);
  const std::vector<CopyMentions::Mention> mentions = mentions_.in(text);
  if (mentions.empty()) return false;
  std::string wording;
  std::size_t done = 0;
  for (const auto& [simulator, at, size] : mentions) {
    append_without_numbers(wording, std::string_view(text).substr(done, at - done));
    wording += plan_.simulators[simulator].copy_of;
    done = at + size;
  }
  append_without_numbers(wording, std::string_view(text).substr(done));
  Occurrences& seen = by_wording_[wording];
  const std::size_t round = seen.by_copy[mentions[0].simulator]++;
  if (round == seen.rounds.size()) {
    seen.rounds.push_back(kept_.size());
    kept_.push_back({warning});
  }
  kept_[seen.rounds[round]].copies.push_back(mentions[0].simulator);
  return true;
}

std::vector<std::string> AlikeWarnings::take() {
  by_wording_.clear();
  std::vector<std::string> warnings;
  for (Kind& kind : std::exchange(kept_, {})) {
    std::ranges::sort(kind.copies);
    warnings.push_back(for_copies(std::move(kind.first), plan_, kind.copies));
  }
  return warnings;
}

std::vector<std::string> fold_warnings(const Plan& plan, const std::vector<std::string>& warnings) {
  if (warnings.size() < 2) return warnings;
  AlikeWarnings alike(plan);
  std::vector<std::string> folded;
  for (const std::string& warning : warnings) {
    if (!alike.keep(warning)) folded.push_back(warning);
  }
  for (std::string& warning : alike.take()) folded.push_back(std::move(warning));
  return folded;
}

}  // namespace metasync::spec
