// The hidden subcommands behind the Python module's `run`, `start` and results, and behind
// branches.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace metasync::cli {

/// Gives the exit status, or nothing if the words name none of them.
std::optional<int> run_hidden_command(const std::vector<std::string>& words);

}  // namespace metasync::cli
