#include "metasync/spec/folds.hpp"

#include <algorithm>
#include <map>

namespace metasync::spec {
namespace {

bool is_in_word(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || (c & 0x80) != 0;
}

}  // namespace

std::string Fold::label(std::size_t copies) const {
  return count > 1 ? cat(name, " × ", copies) : name;
}

Folds::Folds(const Plan& plan, bool each_copy) {
  const std::vector<SimulatorPlan>& all = plan.simulators;
  for (std::uint32_t id = 0; id < all.size(); id += all_.back().count) {
    add(all[id].name);
    const std::string& entry = all[id].copy_of;
    if (each_copy || entry.empty()) continue;
    Fold& fold = all_.back();
    while (id + fold.count < all.size() && all[id + fold.count].copy_of == entry) ++fold.count;
    const std::string stem = entry + '_';
    const bool numbered =
        std::all_of(all.begin() + id, all.begin() + id + fold.count,
                    [&](const SimulatorPlan& one) { return one.name.starts_with(stem); });
    if (fold.count > 1) fold.name = numbered ? stem + '*' : entry;
  }
}

void Folds::add(std::string name) {
  all_.push_back({std::move(name), all_.empty() ? 0 : all_.back().first + all_.back().count});
}

std::uint32_t Folds::index_of(std::uint32_t simulator) const {
  return std::ranges::upper_bound(all_, simulator, {}, &Fold::first) - all_.begin() - 1;
}

void CommonName::add(std::string_view name) {
  if (!first_) {
    first_ = name;
    head_ = tail_ = shortest_ = name.size();
  }
  const std::string_view first = *first_;
  if (name == first) return;
  differs_ = true;
  shortest_ = std::min(shortest_, name.size());
  head_ = std::min<std::size_t>(head_, std::ranges::mismatch(first, name).in1 - first.begin());
  tail_ = std::min<std::size_t>(
      tail_, std::mismatch(first.rbegin(), first.rend(), name.rbegin(), name.rend()).first -
                 first.rbegin());
}

std::string CommonName::text() const {
  std::string first = first_.value_or("");
  if (!differs_) return first;
  std::size_t head = head_;
  while (head > 0 && is_in_word(first[head - 1])) --head;
  std::size_t tail = std::min(tail_, shortest_ - head);
  while (tail > 0 && is_in_word(first[first.size() - tail])) --tail;
  return first.replace(head, first.size() - head - tail, "*");
}

std::vector<FoldedDependency> fold_dependencies(const Plan& plan, const Folds& folds) {
  std::vector<FoldedDependency> all;
  std::map<std::tuple<std::uint32_t, std::uint32_t, std::int64_t>, std::size_t> known;
  for (std::uint32_t place = 0; place < plan.dependencies.size(); ++place) {
    const DependencyPlan& dependency = plan.dependencies[place];
    const std::uint32_t supplier = folds.index_of(dependency.supplier);
    const std::uint32_t consumer = folds.index_of(dependency.consumer);
    std::int64_t entry = dependency.entry;
    // Each implied dependency is an entry of its own, so those of copies are told apart by kind.
    if (dependency.implied && folds.all()[supplier].count + folds.all()[consumer].count > 2)
      entry = -1 - (dependency.rules.message ? 1 : 0) - (dependency.wake ? 2 : 0);
    const auto [found, is_new] = known.try_emplace({supplier, consumer, entry}, all.size());
    if (is_new) all.push_back({supplier, consumer});
    all[found->second].places.push_back(place);
  }
  for (FoldedDependency& folded : all) {
    CommonName output;
    CommonName input;
    for (const std::uint32_t place : folded.places) {
      output.add(plan.dependencies[place].output);
      input.add(plan.dependencies[place].input);
    }
    folded.output = output.text();
    folded.input = input.text();
  }
  return all;
}

CopyMentions::CopyMentions(const Plan& plan) {
  for (std::uint32_t id = 0; id < plan.simulators.size(); ++id) {
    if (!plan.simulators[id].copy_of.empty()) copies_.emplace(plan.simulators[id].name, id);
  }
}

std::vector<CopyMentions::Mention> CopyMentions::in(std::string_view text) const {
  constexpr std::size_t longest_name = 200;
  std::vector<Mention> mentions;
  for (std::size_t from = 0, end = 0;
       (end = text.find_first_of(".\"", from)) != std::string_view::npos; from = end + 1) {
    const bool quoted = text[end] == '"';
    for (std::size_t at = std::max(from, end - std::min(end, longest_name)); at < end; ++at) {
      const char before = at == 0 ? ' ' : text[at - 1];
      if (before != '"' &&
          (quoted || std::string_view(" ('\n").find(before) == std::string_view::npos))
        continue;
      const std::string_view name = text.substr(at, end - at);
      const auto copy = copies_.find(name);
      // A copy may be called 1, and 1.5 is still a number.
      const bool is_number = !quoted &&
                             name.find_first_not_of("0123456789") == std::string_view::npos &&
                             text.find_first_of("0123456789", end) == end + 1;
      if (copy == copies_.end() || is_number) continue;
      mentions.push_back({copy->second, at, name.size()});
      break;
    }
  }
  return mentions;
}

}  // namespace metasync::spec
