#include "metasync/cli/common.hpp"

#include <filesystem>
#include <iostream>

#include "metasync/cli/dated_messages.hpp"
#include "metasync/record/claim.hpp"
#include "metasync/spec/keys.hpp"

namespace metasync::cli {

spec::Overrides overrides_of(const Arguments& arguments) {
  spec::Overrides overrides{arguments.sets, arguments.exact};
  if (arguments.policy.empty()) return overrides;
  const spec::Words names(policy_names.begin(), policy_names.end());
  if (std::ranges::count(names, arguments.policy) == 0) {
    throw SpecError(cat("--policy: unknown policy ", quote(arguments.policy), "; use one of ",
                        join(names, ", "), suggestion(arguments.policy, names)));
  }
  overrides.sets.push_back("policy=" + arguments.policy);
  return overrides;
}

spec::Spec spec_of(const Arguments& arguments) {
  spec::Spec spec = spec::load_spec(arguments.spec, overrides_of(arguments));
  date_messages_by(spec.calendar);
  return spec;
}

const SimulatorPlan& simulator_named(const Plan& plan, const std::string& name) {
  std::vector<std::string> names;
  for (const SimulatorPlan& simulator : plan.simulators) {
    if (simulator.name == name) return simulator;
    names.push_back(simulator.name);
  }
  throw SpecError(cat("the spec has no simulator ", quote(name), suggestion(name, names)));
}

Nanos duration_of(const std::string& flag, const std::string& text) {
  try {
    return parse_duration(text);
  } catch (const Error& error) {
    throw SpecError(cat(flag, ": ", error.what()));
  }
}

std::unique_ptr<record::Reader> open_record(const std::string& path) {
  // SQLite's write-ahead log is shared through memory, so another host would see a damaged file.
  if (record::claimant_of(path) == record::Claimant::other_host) {
    throw SpecError(path + " is being written on another host\n" +
                    "use it there, or wait until the run has ended");
  }
  try {
    auto record = std::make_unique<record::Reader>(path);
    date_messages_by(*record);
    if (const std::string fault = record->array_file_fault(); !fault.empty())
      std::cerr << "warning: " << fault.substr(0, fault.find('\n')) << '\n';
    return record;
  } catch (const Error& error) {
    throw SpecError(error.what());
  }
}

std::string stem_of(const std::string& spec) {
  const std::filesystem::path path = std::filesystem::absolute(spec).lexically_normal();
  return path.stem() == "spec" && path.parent_path().has_filename() ? path.parent_path().filename()
                                                                    : path.stem();
}

void require_finished(const sync::Ending& ending) {
  if (ending.kind == sync::Ending::Kind::bad_spec) throw SpecError(ending.message);
  if (ending.kind != sync::Ending::Kind::finished) throw Error(ending.message);
}

std::string shell_word(const std::string& word) {
  const bool plain = !word.empty() && std::ranges::all_of(word, [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("_-./:=+,").find(static_cast<char>(c)) != std::string_view::npos;
  });
  if (plain) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + '\'';
}

}  // namespace metasync::cli
