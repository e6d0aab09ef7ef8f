#include "metasync/record/resumption.hpp"

#include "metasync/record/input_files.hpp"

namespace metasync::record {
namespace {

void check_sets(const std::vector<std::string>& sets) {
  for (const std::string& assignment : sets) {
    std::string key = assignment.substr(0, assignment.find('='));
    if (key == "until" || std::ranges::count(neutral_run_keys, key) > 0) continue;
    if (key.starts_with("simulators.")) key.erase(0, key.find('.') + 1);
    if (const std::size_t dot = key.find('.'); dot != std::string::npos) {
      key.erase(0, dot + 1);
      if (std::ranges::count(neutral_simulator_keys, key.substr(0, key.find('.'))) > 0) continue;
    }
    throw SpecError(cat("--set ", assignment,
                        " could change the history that is recorded\na resumed run may change ",
                        "until, ", join(neutral_run_keys, ", "), ", and a simulator's ",
                        join(neutral_simulator_keys, ", ")));
  }
}

void check_extension(const Tables& record, const Plan& plan, Nanos old_until) {
  if (plan.until < old_until)
    throw SpecError(
        cat("the run goes until ", format_time(old_until), ", and can only be made longer"));
  if (record.text("status") == "finished" && !record.text("message").empty()) {
    throw SpecError(cat("the run cannot be extended: ", record.text("message")));
  }
  for (SimId id; id < plan.simulators.size(); ++id) {
    const StepSize step = plan.simulators[id].step;
    if (step == 0 || step.floor(old_until) == old_until) continue;
    if (record.action_count(id) < static_cast<std::uint64_t>(step.number_at(old_until)) + 2)
      continue;
    throw SpecError(cat("the run cannot be extended: the last step of simulator ",
                        quote(plan.simulators[id].name), " was shortened to ",
                        format_duration(old_until - step.floor(old_until)),
                        ", where a longer run takes a whole step of ", format_step(step),
                        "\nrun it afresh, with an `until` that is a multiple of every step"));
  }
}

void check_files(const Tables& record, const Plan& plan) {
  const auto present = input_files(plan);
  for (Statement row(record.database(), "SELECT path, hash FROM files"); row.step();) {
    const auto file = present.find(std::string(row.text(0)));
    if (file != present.end() && file->second == row.text(1)) continue;
    throw SpecError(cat(
        "the input file ", quote(row.text(0)), " in ", plan.folder,
        file == present.end() ? " is gone" : " has changed",
        " since the run began\nput it back, or add --force if the change cannot alter a result"));
  }
}

}  // namespace

std::optional<spec::Spec> spec_to_resume(const Tables& record, const std::vector<std::string>& sets,
                                         bool force) {
  check_sets(sets);
  spec::Spec spec = recorded_spec(record, sets);
  const Nanos old_until = record.integer("until_ns");
  if (spec.plan.until != old_until) {
    check_extension(record, spec.plan, old_until);
  } else if (record.text("status") == "finished") {
    return std::nullopt;
  }
  if (!force) check_files(record, spec.plan);
  return spec;
}

spec::Spec spec_to_branch(const Tables& record, const std::vector<std::string>& sets, bool force) {
  check_sets(sets);
  spec::Spec spec = recorded_spec(record, sets);
  if (const Nanos until = record.integer("until_ns"); spec.plan.until < until)
    check_extension(record, spec.plan, until);
  if (!force) check_files(record, spec.plan);
  return spec;
}

}  // namespace metasync::record
