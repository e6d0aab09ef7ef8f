#include "metasync/analysis/authoring/proposals.hpp"

#include "metasync/analysis/authoring/wiring.hpp"

namespace metasync::analysis {
namespace {

/// A name without its case and word separators, so that two spellings compare equal.
std::string folded(std::string_view name) {
  std::string out;
  for (const char c : name) {
    if (c != '_' && c != '-' && c != ' ' && c != '.')
      out += static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  }
  return out;
}

std::string last_part(const std::string& name) { return name.substr(name.rfind('.') + 1); }

/// `*.smoke` for `hall.smoke`; empty for a name of one part.
std::string family_of(const std::string& name) {
  return name.find('.') == std::string::npos ? "" : "*." + last_part(name);
}

class Proposer {
 public:
  Proposer(Plan plan, const Metamodels& models) : plan_(std::move(plan)), models_(models) {}

  std::vector<Proposal> propose() {
    for_each_pair(&Proposer::join_families);
    for_each_pair(&Proposer::join_names);
    for_each_pair(&Proposer::hint);
    return std::move(proposals_);
  }

 private:
  using End = std::pair<std::uint32_t, std::string>;

  void for_each_pair(void (Proposer::*visit)(std::uint32_t, std::uint32_t)) {
    for (std::uint32_t supplier = 0; supplier < models_.size(); ++supplier) {
      for (std::uint32_t consumer = 0; consumer < models_.size(); ++consumer) {
        if (supplier != consumer) (this->*visit)(supplier, consumer);
      }
    }
  }

  /// One entry with a star covers all outputs that end alike, if the consumer takes them all.
  void join_families(std::uint32_t supplier, std::uint32_t consumer) {
    std::map<std::string, std::vector<std::string>> families;
    for (const auto& [name, item] : models_[supplier].outputs)
      families[family_of(name)].push_back(name);
    for (const auto& [family, names] : families) {
      const bool all_taken = std::ranges::all_of(names, [&](const std::string& name) {
        return find_item(models_[consumer].inputs, name) != nullptr;
      });
      if (family.empty() || names.size() < 2 || !all_taken) continue;
      const DependencyPlan dependency = between({supplier, names[0]}, {consumer, names[0]}, family);
      if (!fault_of(dependency).empty()) continue;
      add(dependency, true, conversion({supplier, names[0]}, {consumer, names[0]}));
      for (const std::string& name : names) {
        proposed_.emplace(End(supplier, name), End(consumer, name));
        fed_.emplace(consumer, name);
      }
    }
  }

  void join_names(std::uint32_t supplier, std::uint32_t consumer) {
    for (const auto& [output, given] : models_[supplier].outputs) {
      for (const auto& [input, taken] : models_[consumer].inputs) {
        const bool covers = input != "*" && has_star(input) && match(input, output);
        if (!covers && (folded(output) != folded(input) || output == "*")) continue;
        const End from(supplier, output);
        const End to(consumer, covers ? output : input);
        if (!proposed_.emplace(from, to).second) continue;
        const DependencyPlan dependency = between(from, to);
        const std::string fault =
            !dependency.rules.message && fed_.contains(to)
                ? "the input has a supplier already; to use both, give each a `combine`"
                : fault_of(dependency);
        add(dependency, fault.empty(), fault.empty() ? conversion(from, to) : fault);
        if (fault.empty()) fed_.insert(to);
      }
    }
  }

  /// For an unconnected input, proposes unused outputs with a similar name or a convertible unit.
  void hint(std::uint32_t supplier, std::uint32_t consumer) {
    constexpr int most_hints = 3;
    const Wiring wiring = written_wiring(plan_);
    const Items outputs = by_family(models_[supplier].outputs);
    for (const auto& [input, taken] : by_family(models_[consumer].inputs)) {
      if (!partners(wiring[consumer].inputs, input).empty()) continue;
      int hints = 0;
      for (const auto& [output, given] : outputs) {
        const bool alike = folded(last_part(output)) == folded(last_part(input));
        const bool measured = !given.unit.empty() && !taken.unit.empty() && taken.unit != "1" &&
                              partners(wiring[supplier].outputs, output).empty();
        const End from(supplier, output);
        const End to(consumer, input);
        if ((!alike && !measured) || hints == most_hints ||
            std::ranges::count(input, '*') != std::ranges::count(output, '*') ||
            proposed_.contains({from, to}))
          continue;
        const DependencyPlan dependency = between(from, to);
        if (!fault_of(dependency).empty()) continue;
        add(dependency, false, alike ? "the names end alike" : "only the units agree");
        ++hints;
      }
    }
  }

  std::pair<Item, Item> declarations(const End& from, const End& to) const {
    const Item* output = find_item(models_[from.first].outputs, from.second);
    const Item* input = find_item(models_[to.first].inputs, to.second);
    return {output != nullptr ? *output : Item{}, input != nullptr ? *input : Item{}};
  }

  std::string conversion(const End& from, const End& to) const {
    const auto [output, input] = declarations(from, to);
    if (output.unit.empty() || input.unit.empty() || output.unit == input.unit) return {};
    return cat("converts ", output.unit, " to ", input.unit);
  }

  DependencyPlan between(const End& from, const End& to, const std::string& family = "") const {
    const auto [output, input] = declarations(from, to);
    return {.supplier = from.first,
            .consumer = to.first,
            .output = family.empty() ? from.second : family,
            .input = family.empty() ? to.second : family,
            .rules = {.message = output.type == "message" || input.type == "message"}};
  }

  /// Why the dependency cannot join the sure proposals; empty if it can.
  std::string fault_of(const DependencyPlan& dependency) {
    plan_.dependencies.push_back(dependency);
    std::string fault;
    try {
      checked_wiring(plan_, models_);
    } catch (const SpecError& error) {
      fault = error.what();
    }
    plan_.dependencies.pop_back();
    fault = fault.substr(0, fault.find('\n'));
    const std::size_t cause = fault.find(": the unit ");
    return cause == std::string::npos ? fault : fault.substr(cause + 2);
  }

  void add(const DependencyPlan& dependency, bool sure, std::string remark) {
    if (sure) plan_.dependencies.push_back(dependency);
    proposals_.push_back({plan_.from_name(dependency), plan_.to_name(dependency),
                          dependency.rules.message, sure, std::move(remark),
                          would_lag(dependency)});
  }

  /// Only between equal steps, where any cycle that this closes can be iterated.
  bool would_lag(const DependencyPlan& dependency) const {
    const StepSize step = plan_.simulators[dependency.consumer].step;
    const auto is_it = [&](const std::string& input) {
      return match(input, dependency.input) || match(dependency.input, input);
    };
    return step > 0 && plan_.simulators[dependency.supplier].step == step &&
           std::ranges::any_of(models_[dependency.consumer].outputs, [&](const auto& output) {
             return std::ranges::any_of(output.second.feedthrough, is_it);
           });
  }

  Plan plan_;
  const Metamodels& models_;
  std::set<std::pair<End, End>> proposed_;
  std::set<End> fed_;
  std::vector<Proposal> proposals_;
};

}  // namespace

Items by_family(const Items& items) {
  std::map<std::string, std::vector<Items::const_iterator>> families;
  for (auto item = items.begin(); item != items.end(); ++item)
    families[family_of(item->first)].push_back(item);
  Items shorter;
  for (const auto& [family, members] : families) {
    const Item& first = members[0]->second;
    const bool uniform = std::ranges::all_of(members, [&](Items::const_iterator member) {
      return member->second.type == first.type && member->second.unit == first.unit;
    });
    if (!family.empty() && members.size() > 1 && uniform) {
      shorter[family] = first;
    } else {
      for (const auto member : members) shorter.insert(*member);
    }
  }
  return shorter;
}

std::vector<Proposal> propose_dependencies(Plan plan, const Metamodels& models) {
  return Proposer(std::move(plan), models).propose();
}

}  // namespace metasync::analysis
