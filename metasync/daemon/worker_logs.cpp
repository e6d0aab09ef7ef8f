#include "metasync/daemon/worker_logs.hpp"

#include <fcntl.h>

#include <algorithm>

#include "metasync/daemon/process.hpp"

namespace metasync::daemon {

WorkerLogs::~WorkerLogs() {
  for (const auto& [worker, buffer] : buffers_) show({worker, wire::Show::ending});
}

os::Fd WorkerLogs::open_buffer(wire::WorkerId worker) {
  os::Fd text = os::OutputBuffer::create_file();
  os::Fd appender = os::reopen(text.get(), O_WRONLY | O_APPEND);
  adopt(worker, {std::move(text), {}});
  return appender;
}

void WorkerLogs::adopt(wire::WorkerId worker, os::OutputBuffer buffer) {
  buffers_.insert_or_assign(worker, std::move(buffer));
}

void WorkerLogs::write(const wire::LogName& name, std::string_view text) {
  const std::string& simulator = name.simulator;
  if (text.empty()) return;
  if (simulator.find('/') != std::string::npos) throw wire::Malformed("a log has a wrong name");
  if (simulator.empty() || (simulator == simulator_ && !folder_.empty())) {
    os::write_all(log_, text);
  } else if (!folder_.empty()) {
    os::write_all(open_log(cat(folder_, '/', simulator, ".log")).get(), text);
  } else {
    std::string lines;
    while (!text.empty()) {
      const std::string_view line = text.substr(0, text.find('\n'));
      lines += cat(simulator, ": ", line, '\n');
      text.remove_prefix(std::min(line.size() + 1, text.size()));
    }
    os::write_all(log_, lines);
  }
}

void WorkerLogs::print(const wire::Print& print) {
  const auto& [offset, text] = print.printed;
  const bool overlaps =
      print.worker == shown_.worker && offset >= shown_.from && offset < shown_.to;
  const std::size_t skipped = overlaps ? std::min<std::size_t>(shown_.to - offset, text.size()) : 0;
  write(print.more, std::string_view(text).substr(skipped));
}

void WorkerLogs::show(const wire::Show& show) {
  const auto found = buffers_.find(show.worker);
  if (found == buffers_.end()) return;
  const os::OutputBuffer& buffer = found->second;
  // The size is read first: if the worker is in the action after that, all of the text is its own.
  const std::uint64_t size = buffer.size();
  const os::OutputBuffer::Mark mark = buffer.mark();
  if (mark.position != show.position) return;
  if (shown_.worker != show.worker || shown_.from != mark.offset)
    shown_ = {show.worker, mark.offset, mark.offset};
  write(show.more, buffer.read(std::exchange(shown_.to, size), size));
}

wire::Printed WorkerLogs::close(wire::WorkerId worker) {
  constexpr std::uint64_t most_bytes = 1 << 19;
  const auto found = buffers_.find(worker);
  // The lines of its last actions may still be on their way, and come before those of its ending.
  if (found == buffers_.end() || found->second.mark().position == wire::Show::ending) return {};
  const std::uint64_t size = found->second.size();
  const std::uint64_t from =
      std::max(found->second.mark().offset, size - std::min(size, most_bytes));
  wire::Printed rest{from, found->second.read(from, size)};
  buffers_.erase(found);
  return rest;
}

}  // namespace metasync::daemon
