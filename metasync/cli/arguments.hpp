// The command line, parsed.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace metasync::cli {

struct Arguments {
  /// The subcommand. It gives the exit status, and may throw Error or SpecError.
  std::function<int(const Arguments&)> command;

  std::string spec;
  std::vector<std::string> sets;
  std::string policy;
  bool exact = false;

  std::string record;
  std::string other_record;
  std::string out;
  bool force = false;
  bool quiet = false;
  bool json = false;
  bool each_copy = false;
  std::string format;
  std::string time;

  std::string simulator;
  std::vector<std::string> words;
  std::string endpoint;
  std::string keys;
  bool insecure = false;
  std::string transport;
  std::string patience;
  std::string log;
  bool watch = false;
  int watch_port = 0;
  std::string realtime;

  bool start = false;
  bool rollback = false;
  bool steps = false;
};

}  // namespace metasync::cli
