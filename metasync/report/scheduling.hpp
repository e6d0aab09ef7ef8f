// How the run spent its wall time: each simulator's timeline, and the hybrid policy's decisions.
#pragma once

#include "metasync/analysis/explaining/timeline.hpp"
#include "metasync/spec/folds.hpp"

namespace metasync::report {

/// Of more simulators, or more copies of one, only the busiest are shown.
constexpr std::size_t most_lanes = 40;

Value lanes(const record::Tables& record, const spec::Folds& folds,
            const analysis::Timeline& timeline);
/// With about `most` decisions at most.
Value decisions(const record::Tables& record, const spec::Folds& folds, std::size_t most);

}  // namespace metasync::report
