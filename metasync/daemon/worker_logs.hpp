// A simulator's log, and the buffers in which its workers hold what they print.
#pragma once

#include <map>

#include "metasync/os/output_buffer.hpp"
#include "metasync/protocol/control.hpp"

namespace metasync::daemon {

class WorkerLogs {
 public:
  /// Where simulators share a process, `folder` gets the logs of all but `simulator`. With no
  /// folder, their lines go to `log` behind their names.
  WorkerLogs(int log, std::string simulator, std::string folder)
      : log_(log), simulator_(std::move(simulator)), folder_(std::move(folder)) {}
  /// Shows what was printed after the run was over.
  ~WorkerLogs();

  /// Gives the descriptor for the standard output and error of a worker that holds them at once.
  os::Fd open_buffer(wire::WorkerId worker);
  void adopt(wire::WorkerId worker, os::OutputBuffer buffer);
  void print(const wire::Print& print);
  void show(const wire::Show& show);
  /// The worker is gone. Gives the end of what it had not reported.
  wire::Printed close(wire::WorkerId worker);

 private:
  void write(const wire::LogName& name, std::string_view text);

  int log_;
  std::string simulator_;
  std::string folder_;
  std::map<wire::WorkerId, os::OutputBuffer> buffers_;
  /// The stretch of a buffer that show() has put into the log last.
  struct Shown {
    wire::WorkerId worker = 0;
    std::uint64_t from = 0;
    std::uint64_t to = 0;
  } shown_;
};

}  // namespace metasync::daemon
