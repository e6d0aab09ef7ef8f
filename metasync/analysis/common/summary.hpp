// A summary of a run: its headline results and its statistics.
#pragma once

#include "metasync/record/reader.hpp"
#include "metasync/spec/folds.hpp"
#include "metasync/spec/spec.hpp"

namespace metasync::analysis {

// These fold the copies of a simulator into one, unless `each_copy` is set.

/// The spec's `results` with their units: first the last values, then the measures.
std::string format_results(const record::Tables& record, const spec::Spec& spec, bool each_copy);
/// The last value of each shipped adapter's output `warning`, where that is text.
std::vector<std::string> adapter_warnings(const record::Tables& record, const Plan& plan,
                                          bool each_copy = false);
spec::Folds folds_of(const record::Tables& record, bool each_copy);

/// A line on the whole run, then a table of the `most` busiest simulators.
std::string format_statistics(const record::Tables& record, const spec::Folds& folds,
                              std::size_t most);
std::string statistics_json(const record::Tables& record);

/// A sentence for each simulator that could not run ahead, up to `most`.
std::vector<std::string> reasons_for_waiting(const record::Tables& record, const spec::Folds& folds,
                                             std::size_t most);

}  // namespace metasync::analysis
