// The dependencies between each pair of simulators, and the lookahead that they give.
#pragma once

#include "metasync/analysis/explaining/action_graph.hpp"

namespace metasync::analysis {

/// The dependencies from one simulator to another that are read alike.
struct Route {
  SimulatorIndex supplier = 0;
  SimulatorIndex consumer = 0;
  /// Indices in Plan::dependencies.
  std::vector<std::uint32_t> dependencies{};
  /// Those with the least lookahead, which decide when the consumer is safe.
  std::vector<std::uint32_t> binding{};
  Nanos lookahead = forever;
  /// The least lookahead among the dependencies that wake the consumer.
  Nanos waking_lookahead = forever;
  /// The consumer's step, if these dependencies are read at the end of each; otherwise zero.
  StepSize read_step{};
};

/// A simulator whose updates could reach a consumer, directly or by waking others on the way.
struct Source {
  SimulatorIndex simulator = 0;
  /// The last route on the way.
  std::uint32_t route = 0;
  Nanos lookahead = 0;
  std::uint32_t microsteps = 0;
  /// That of the last route.
  StepSize read_step{};

  /// The earliest delivery that can follow from an update with this stamp.
  Tag reach(Tag stamp) const {
    const Tag tag = stamp.delayed(lookahead);
    return step_that_reads({tag.time, tag.microstep + microsteps}, read_step, forever - 1);
  }
};

struct Routes {
  /// `plan` is the graph's own, or a copy with other relaxations.
  Routes(const ActionGraph& graph, const Plan& plan);

  std::vector<Route> all;
  /// By index in Plan::dependencies.
  std::vector<std::uint32_t> of_dependency;
  /// By consumer: its suppliers, and the nearest few that could wake them.
  std::vector<std::vector<Source>> sources;
};

/// The position of the source's last action that must be done before one at `tag` is safe. The
/// search starts at `from`.
std::uint32_t last_needed(const ActionGraph& graph, const Source& source, Tag tag,
                          std::uint32_t from);

}  // namespace metasync::analysis
