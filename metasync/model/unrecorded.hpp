// The items whose values a plan leaves out of the record, and what that rules out.
#pragma once

#include <map>

#include "metasync/model/plan.hpp"

namespace metasync {

/// Whether some name matches both patterns.
bool may_overlap(std::string_view first, std::string_view second);

/// The outputs of built-in simulators, and writes to shared objects, are always recorded.
class UnrecordedItems {
 public:
  /// The plan must outlive it.
  explicit UnrecordedItems(const Plan& plan);

  /// The places in Plan::unrecorded of the patterns that leave out this output of the simulator. If
  /// it has a `*`, those that may leave out an output which it stands for.
  std::vector<std::size_t> patterns_for(std::size_t simulator, std::string_view output) const;
  bool covers(std::size_t simulator, std::string_view output) const {
    return !plan_.unrecorded.empty() && !patterns_for(simulator, output).empty();
  }

 private:
  const Plan& plan_;
  /// By the name of their simulator, or by "*" if that has a star.
  std::multimap<std::string_view, std::size_t> patterns_;
};

/// Whether a simulator reads what the record leaves out, so that the run cannot be resumed.
bool has_unrecorded_reads(const Plan& plan);
/// For a run whose record must be whole.
void record_everything(Plan& plan);
/// What the user should know before the run; empty if all is recorded.
std::string unrecorded_notice(const Plan& plan);

}  // namespace metasync
