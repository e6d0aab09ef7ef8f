#include "metasync/cli/driving.hpp"

#include <filesystem>
#include <iostream>
#include <iterator>

#include "metasync/analysis/common/measures.hpp"
#include "metasync/analysis/common/summary.hpp"
#include "metasync/cli/running.hpp"
#include "metasync/daemon/private_files.hpp"
#include "metasync/record/changes.hpp"
#include "metasync/record/prefix.hpp"
#include "metasync/record/recorded_spec.hpp"
#include "metasync/spec/changes.hpp"
#include "metasync/spec/playback.hpp"

namespace metasync::cli {
namespace {

Value standard_input() {
  return Value::parse(std::string(std::istreambuf_iterator<char>(std::cin), {}));
}

/// Standard input says what to run, in JSON.
int run_for_driver() {
  const Value request = standard_input();
  const auto text = [&](std::string_view key) { return std::string(request[key].as_string()); };
  const auto descriptor = [&](std::string_view key) {
    return static_cast<int>(request[key].as_integer());
  };
  Arguments arguments;
  arguments.spec = text("path");
  arguments.policy = text("policy");
  arguments.quiet = true;
  for (const Value& assignment : request["sets"].elements())
    arguments.sets.emplace_back(assignment.as_string());
  const spec::Spec spec = request["text"].is_null() ? spec_of(arguments)
                                                    : spec::parse_spec(text("text"), arguments.spec,
                                                                       overrides_of(arguments));
  daemon::DaemonSettings settings = settings_of(arguments);
  settings.options.is_live = request["live"].as_bool();
  settings.driver = {descriptor("memory"), descriptor("bell"), descriptor("control"),
                     text("temporary")};
  require_programs(arguments, spec.plan);
  const std::string out = text("out");
  spec::keep_played_records(spec.plan, out);
  const bool overwrites = request["force"].as_bool();
  if (!overwrites && std::filesystem::exists(out))
    throw SpecError(out + " exists already\nchoose another `out`, or pass `force=True`");
  const record::Claim claim(
      out, overwrites ? record::Claim::Mode::overwrite : record::Claim::Mode::create);
  return drive(arguments, spec, claim, settings);
}

/// With no `results` in the spec, every item is one.
Value results_of(const record::Tables& record, const spec::Spec& spec) {
  const bool takes_all = spec.plan.results.empty() && spec.measures.empty();
  const auto items = record.items();
  Value::Members results;
  for (const auto& [id, update] : record.last_updates()) {
    const std::string& name = items.at(id).name;
    if (takes_all || std::ranges::any_of(spec.plan.results, [&](const std::string& pattern) {
          return match(pattern, name).has_value();
        }))
      results.emplace_back(name, update.value);
  }
  for (const analysis::Measured& one : analysis::measure(record, spec.measures))
    results.emplace_back(one.name, one.value);
  return Value::object(std::move(results));
}

Value part_of(const record::Tables& record, const std::string& part) {
  const spec::Spec spec = record::recorded_spec(record);
  if (part == "results") return results_of(record, spec);
  std::vector<Value> list;
  if (part == "changes") {
    for (const ChangePlan& change : record::recorded_changes(record, spec.plan))
      list.push_back(spec::entry_of(change, spec.plan));
    return Value::array(list);
  }
  for (const std::string& warning : analysis::adapter_warnings(record, spec.plan))
    list.push_back(Value::string(as_utf8(warning)));
  return Value::object({{"stats", Value::parse(analysis::statistics_json(record))},
                        {"warnings", Value::array(list)}});
}

}  // namespace

std::optional<int> run_hidden_command(const std::vector<std::string>& words) {
  if (!words.empty() && words[0] == daemon::private_subcommand)
    daemon::run_privately({words.begin() + 1, words.end()});
  if (words.size() == 3 && words[0] == "_prefix") {
    record::copy_prefix(record::Reader(words[1]), record::Prefix::unpack(standard_input()),
                        words[2]);
    return 0;
  }
  if (words.size() == 3 && words[0] == "_result") {
    const auto record = open_record(words[1]);
    std::cout << Value::array(
                     std::array{Value::string(record->text("digest")), part_of(*record, words[2])})
                     .json()
              << '\n';
    return std::cout.flush() ? 0 : exit_failed;
  }
  if (words != std::vector<std::string>{"_driven"}) return std::nullopt;
  // Standard error is the driver's own, so what is to become an exception goes another way.
  try {
    return run_for_driver();
  } catch (const std::exception& error) {
    std::cout << error.what() << std::flush;
    return dynamic_cast<const SpecError*>(&error) != nullptr ? exit_bad_usage : exit_failed;
  }
}

}  // namespace metasync::cli
