// What went between the simulators: the traffic on each dependency, and how far relaxations lagged.
#pragma once

#include "metasync/analysis/explaining/timeline.hpp"
#include "metasync/report/history.hpp"

namespace metasync::report {

/// The traffic is given by copy, so that the page can fold and open the copies of a simulator.
Value graph(const record::Tables& record, const Plan& plan, const History& history,
            const analysis::Timeline& timeline);

/// Audits the run, if its spec has a relaxation.
Value relaxations(const record::Tables& record, const Plan& plan);

}  // namespace metasync::report
