#include "metasync/analysis/common/folded_results.hpp"

#include <cmath>
#include <map>

#include "metasync/analysis/common/table.hpp"
#include "metasync/spec/folds.hpp"

namespace metasync::analysis {
namespace {

constexpr std::size_t most_unfolded = 20;

std::string range_of(const std::vector<double>& numbers, const std::string& unit) {
  const std::string in = unit.empty() || unit == "1" ? "" : " " + unit;
  const auto [least, most] = std::ranges::minmax(numbers);
  if (least == most) return format_number(least) + in;
  double sum = 0;
  for (const double number : numbers) sum += number;
  return cat(format_number(least), " to ", format_number(most), in, ", mean ",
             format_number(sum / static_cast<double>(numbers.size())), in);
}

std::string summary_of(const std::vector<Result>& results,
                       const std::vector<std::size_t>& members) {
  std::vector<double> numbers;
  std::map<std::string, std::size_t> others;
  for (const std::size_t member : members) {
    const Result& result = results[member];
    if (!result.lack.empty()) {
      ++others[result.lack == "never" ? "never" : "no value"];
    } else if (result.value.is_number() && !std::isnan(result.value.as_real())) {
      numbers.push_back(result.value.as_real());
    } else {
      ++others[result.value.brief()];
    }
  }
  std::vector<std::string> parts;
  const auto add = [&](const std::string& what, std::size_t count) {
    parts.push_back(count == members.size() ? what : cat(what, " in ", count));
  };
  if (!numbers.empty()) add(range_of(numbers, results[members[0]].unit), numbers.size());
  constexpr std::size_t most_listed = 4;
  if (others.size() > most_listed) {
    add(cat(others.size(), " different values"), members.size() - numbers.size());
  } else {
    for (const auto& [text, count] : others) add(text, count);
  }
  return join(parts, "; ");
}

}  // namespace

std::vector<ResultFold> fold_results(const Plan& plan, const std::vector<Result>& results) {
  std::map<std::pair<std::string, std::string>, std::vector<std::size_t>> alike;
  if (results.size() > most_unfolded) {
    const spec::Folds folds(plan);
    const spec::CopyMentions mentions(plan);
    for (std::size_t i = 0; i < results.size(); ++i) {
      std::string name = results[i].name;
      const std::vector<spec::CopyMentions::Mention> found = mentions.in(name);
      if (found.empty()) continue;
      name.replace(found[0].at, found[0].size, folds.of(found[0].simulator).name);
      alike[{std::move(name), results[i].unit}].push_back(i);
    }
  }
  std::vector<ResultFold> all;
  std::vector<bool> is_folded(results.size());
  for (auto& [key, members] : alike) {
    if (members.size() <= most_unfolded) continue;
    for (const std::size_t member : members) is_folded[member] = true;
    all.push_back({members, cat(key.first, " × ", members.size()), summary_of(results, members)});
  }
  for (std::size_t i = 0; i < results.size(); ++i) {
    if (!is_folded[i]) all.push_back({{i}});
  }
  std::ranges::sort(all, {}, [](const ResultFold& fold) { return fold.members[0]; });
  return all;
}

}  // namespace metasync::analysis
