// status, pause, continue and stop.
#include <unistd.h>

#include <iostream>

#include "metasync/analysis/common/table.hpp"
#include "metasync/cli/common.hpp"
#include "metasync/cli/times.hpp"
#include "metasync/daemon/remote_control.hpp"
#include "metasync/record/claim.hpp"

namespace metasync::cli {
namespace {

/// Two seconds in all.
constexpr int start_up_tries = 100;
constexpr int pause_us = 20'000;

std::string recorded_status(const std::string& path) {
  const auto record = open_record(path);
  const std::string status = record->text("status");
  const bool broken_off = status == "running" || status == "interrupted";
  return cat(broken_off ? "interrupted" : analysis::printable(status), " at ",
             format_time(record->integer("reached_ns")), " of ",
             format_duration(record->integer("until_ns")),
             broken_off ? "\nto go on: metasync resume " + shell_word(path) : "");
}

int tell(const Arguments& arguments, const std::string& request) {
  const std::string& path = arguments.record;
  const record::Claimant claimant = record::claimant_of(path);
  if (claimant == record::Claimant::nobody) open_record(path);
  if (claimant == record::Claimant::other_host) {
    if (request != "status") throw Error(path + " is being written on another host; say so there");
    std::cout << "running on another host\n";
    return 0;
  }
  const std::string asked = arguments.each_copy ? request + " of each copy" : request;
  auto answer = daemon::ask_daemon(path, asked);
  // A daemon claims the record before it listens, and keeps it after.
  for (int tries = start_up_tries; !answer && record::claimant_of(path) != record::Claimant::nobody;
       answer = daemon::ask_daemon(path, asked)) {
    if (--tries == 0) {
      if (request != "status") throw Error(path + " is in use, but its daemon does not answer yet");
      std::cout << "starting or ending: its daemon has the record, but does not answer yet\n";
      return 0;
    }
    usleep(pause_us);
  }
  if (!answer && request != "status")
    throw Error(
        cat(arguments.record, " is not a live run: it is ", recorded_status(arguments.record)));
  std::cout << (answer ? *answer : recorded_status(arguments.record)) << '\n';
  return 0;
}

}  // namespace

int status(const Arguments& arguments) { return tell(arguments, "status"); }
int carry_on(const Arguments& arguments) { return tell(arguments, "continue"); }
int stop(const Arguments& arguments) { return tell(arguments, "stop"); }

int pause(const Arguments& arguments) {
  return tell(arguments,
              cat("pause ",
                  arguments.time.empty() ? 0 : time_in(arguments.record, "--at", arguments.time)));
}

}  // namespace metasync::cli
