// The figures that a benchmark's simulator logs for the harness.
#pragma once

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>

#include "metasync/model/error.hpp"
#include "models.hpp"

namespace bench {

/// Zero unless the harness wants the daemon watched.
inline pid_t watched_daemon() {
  const char* watched = std::getenv("BENCH_DAEMON");
  return watched != nullptr ? std::stoi(watched) : 0;
}

inline void log_figure(const char* name, double figure) {
  std::printf("%s %.6f\n", name, figure);
  std::fflush(stdout);
}

inline double processor_seconds(pid_t process) {
  clockid_t clock{};
  timespec time{};
  if (clock_getcpuclockid(process, &clock) != 0 || clock_gettime(clock, &time) != 0)
    throw metasync::Error("cannot read the daemon's processor time");
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

inline double peak_kilobytes(pid_t process) {
  std::ifstream status("/proc/" + std::to_string(process) + "/status");
  double peak = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:" && status >> peak) return peak;
  }
  throw metasync::Error("cannot read the peak memory of process " + std::to_string(process));
}

/// Looking at the daemon from inside the run leaves out its start-up and its shutdown.
inline void watch_daemon(pid_t daemon, Number tick, Number ticks) {
  if (tick == ticks / 10) log_figure("daemon_warm_s", processor_seconds(daemon));
  if (tick != ticks - 1) return;
  log_figure("daemon_last_s", processor_seconds(daemon));
  log_figure("daemon_kb", peak_kilobytes(daemon));
  log_figure("worker_kb", peak_kilobytes(getpid()));
}

}  // namespace bench
