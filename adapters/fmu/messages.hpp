// What an FMU says through its logger.
#pragma once

#include <mutex>
#include <string>
#include <vector>

#include "adapters/fmu/model.hpp"

namespace metasync::fmu {

enum class Status : std::int8_t { ok, warning, discard, error, fatal, pending };
std::string name_of_status(int status);

/// Prints them to the simulator's log, and keeps the last few that are about a failure.
class Messages {
 public:
  explicit Messages(const Model& model) : model_(model) { listen(); }
  Messages(const Messages&) = delete;
  Messages& operator=(const Messages&) = delete;
  ~Messages();

  /// Forgets the complaints, and takes all that the loggers get from now on. FMI 1 gives a logger
  /// no pointer of the importer's, and not every later FMU hands back the right one.
  void listen();
  /// Each of them once.
  std::vector<std::string> complaints() const;

  /// The logger of FMI 1 and 2, and that of FMI 3.
  static void log_format(void* environment, const char* instance, int status, const char* category,
                         const char* format, ...);
  static void log(void* environment, int status, const char* category, const char* message);

 private:
  std::string with_names(const std::string& text) const;

  const Model& model_;
  /// An FMU may log from its own threads.
  mutable std::mutex mutex_;
  std::vector<std::string> complaints_;
};

/// Writes a line to the simulator's log.
void print(const std::string& line);

}  // namespace metasync::fmu
