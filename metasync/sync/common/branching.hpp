// What is asked and answered when the simulators are copied for a branch of the run.
#pragma once

#include <string>
#include <vector>

#include "metasync/model/ids.hpp"

namespace metasync::sync {

struct CopyRequest {
  /// Text that no other branch on the host has, or starts with. It names sockets, so it is short.
  std::string ticket;
  /// Each process that is copied keeps its files in FOLDER/NAME.files, after its first simulator.
  std::string folder;
  /// Whether those files are to be whole.
  bool keeps_files = false;
};

struct Copies {
  /// A simulator that the branch starts anew, since its process could not be copied.
  struct Restart {
    SimId simulator;
    std::string why;
    /// Otherwise it repeats its actions from the start.
    bool from_saved_state = false;
  };

  /// Why there can be no branch, naming the simulator; empty if there can.
  std::string refusal{};
  std::vector<Restart> restarted{};
};

}  // namespace metasync::sync
