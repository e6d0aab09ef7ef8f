// Traces a value back through the updates that its action had.
#pragma once

#include "metasync/analysis/explaining/action_graph.hpp"

namespace metasync::analysis {

struct Provenance {
  struct Update {
    std::string item;
    std::string unit;
    Tag tag;
    /// As the supplier wrote it.
    Value value;
    /// An index in `actions`.
    std::size_t writer = 0;
  };
  struct Input {
    std::string name;
    Update update;
    Tag delivered;
    /// False if an earlier action read it, and it still holds.
    bool fresh = true;
    /// What the dependency does on the way, such as "t_bound 2s, delay 1s".
    std::string way;
  };
  struct Action {
    std::string simulator;
    std::uint32_t position = 0;
    Tag tag;
    /// The fewest steps back from the value, whose own action has 1.
    std::uint32_t depth = 0;
    /// False beyond the depth asked for, where `inputs` stays empty.
    bool followed = false;
    std::vector<Input> inputs{};
    /// The changes that held its inputs, and those that brought it messages.
    std::vector<ChangePlan> changes{};
  };

  Update update;
  std::vector<Action> actions;
};

/// Of the item's last update at or before `time`. Throws SpecError if there is none.
Provenance trace_value(const record::Tables& record, const std::string& item, Nanos time,
                       std::uint32_t depth);

std::string format_provenance(const Provenance& provenance);
Value to_value(const Provenance& provenance);

}  // namespace metasync::analysis
