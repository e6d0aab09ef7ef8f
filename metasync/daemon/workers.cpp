#include "metasync/daemon/workers.hpp"

#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>

#include "metasync/os/birth.hpp"
#include "metasync/os/local_socket.hpp"

namespace metasync::daemon {

Workers::Workers(EventLoop& loop, Launch launch, const std::string& simulator,
                 const std::string& log_folder, Tell tell)
    : loop_(loop),
      launch_(std::move(launch)),
      tell_(std::move(tell)),
      logs_(launch_.log, simulator, log_folder) {
  adopt_orphans();
}

Workers::~Workers() {
  while (!workers_.empty()) remove(workers_.begin()->first);
  snapshots_.clear();
  kill_descendants();
}

Workers::Ends Workers::prepare(wire::WorkerId id) {
  if (workers_.contains(id)) throw wire::Malformed("a worker is started twice");
  os::Fd memory = os::Channel::create_memory();
  auto [bell, their_bell] = os::socket_pair(SOCK_STREAM);
  auto [control, their_control] = os::socket_pair(SOCK_SEQPACKET);
  auto [their_lifeline, lifeline] = os::pipe_ends();
  Worker& worker = workers_[id];
  worker.control = std::move(control);
  worker.lifeline = std::move(lifeline);
  loop_.watch(worker.control.get(), [this, id] { read_control(id); });
  if (handover_) {
    os::send_parcel(handover_.get(), cat(id), {memory.get(), bell.get()});
  } else {
    worker.line = std::make_unique<EventLoop::Line>(loop_, memory, std::move(bell),
                                                    [this, id] { relay(id); });
  }
  return {std::move(memory), std::move(their_bell), std::move(their_control),
          std::move(their_lifeline)};
}

std::string Workers::offer_ends(wire::WorkerId id, Ends& ends) {
  Worker& worker = workers_.at(id);
  std::string name = "metasync-worker-" + os::random_name();
  worker.their_control = std::move(ends[2]);
  worker.their_lifeline = std::move(ends[3]);
  worker.listener = os::listen_locally(name);
  os::checked(worker.listener.get(), "cannot listen for a worker");
  loop_.watch(worker.listener.get(), [&worker] {
    while (const os::Fd caller = os::accept_locally(worker.listener.get())) {
      os::send_parcel(caller.get(), cat(worker.pid),
                      {worker.their_control.get(), worker.their_lifeline.get()});
    }
  });
  return name;
}

void Workers::on(const wire::Spawn& spawn) {
  Ends ends = prepare(spawn.worker);
  Worker& worker = workers_[spawn.worker];
  os::send_parcel(worker.control.get(), "!", {ends[0].get(), ends[1].get()});
  Launch launch = launch_;
  launch.control = ends[2].get();
  launch.lifeline = ends[3].get();
  const os::Fd buffer = spawn.more.holds_output ? logs_.open_buffer(spawn.worker) : os::Fd();
  if (buffer) launch.log = buffer.get();
  launch.environment[os::log_variable] = os::identity_of(launch.log);
  launch.environment[os::worker_variable] = offer_ends(spawn.worker, ends);
  try {
    worker.pid = start_process(launch);
  } catch (const Error& error) {
    lose({spawn.worker, cat("is missing: ", error.what()), false});
  }
}

void Workers::on(const wire::Clone& clone) {
  read_control(clone.origin);
  const Ends ends = prepare(clone.worker);
  const auto snapshot = snapshots_.find({clone.origin, clone.position});
  if (snapshot == snapshots_.end() ||
      !os::send_parcel(snapshot->second.get(), "!",
                       {ends[0].get(), ends[1].get(), ends[2].get(), ends[3].get()})) {
    lose({clone.worker, "lost its snapshot"});
  }
}

void Workers::on(const wire::Adopt& adopt) {
  const Ends ends = prepare(adopt.worker);
  const os::Fd copy = os::connect_locally(adopt.ticket);
  if (!copy ||
      !os::send_parcel(copy.get(), "!",
                       {ends[0].get(), ends[1].get(), ends[2].get(), ends[3].get(), launch_.log}))
    lose({adopt.worker, "lost the copy of its process"});
}

void Workers::on(const wire::Release& release) {
  for (const auto& [id, worker] : workers_) read_control(id);
  exits_.release(release.tickets);
}

void Workers::on(const wire::Kill& kill) {
  remove(kill.worker);
  logs_.close(kill.worker);
  snapshots_.erase(snapshots_.upper_bound({kill.worker, kill.keep}),
                   snapshots_.lower_bound({kill.worker + 1, 0}));
}

void Workers::on(const wire::Drop& drop) {
  read_control(drop.origin);
  snapshots_.erase({drop.origin, drop.position});
}

void Workers::on(const wire::Show& show) {
  read_control(show.worker);
  logs_.show(show);
}

void Workers::on(wire::Data& data) {
  const auto worker = workers_.find(data.worker);
  if (worker == workers_.end() || !worker->second.line) return;
  worker->second.line->write(data.bytes);
  expecting_ = true;
}

void Workers::relay(wire::WorkerId id) {
  wire::FromWrapper message = wire::Data{id};
  if (!workers_.at(id).line->read(std::get<wire::Data>(message).bytes)) return;
  expecting_ = false;
  tell_(message);
}

void Workers::read_control(wire::WorkerId id) {
  const auto found = workers_.find(id);
  if (found == workers_.end()) return;
  Worker& worker = found->second;
  const bool closed = os::hung_up(worker.control.get());
  while (auto parcel = os::receive_parcel(worker.control.get(), false)) {
    const std::uint64_t number = std::strtoull(parcel->text.c_str() + 1, nullptr, 10);
    if (parcel->text[0] == os::pid_mark && worker.pid == 0) worker.pid = static_cast<pid_t>(number);
    if (parcel->text[0] == os::snapshot_mark && parcel->fds.size() == 1)
      snapshots_.insert_or_assign({id, number}, std::move(parcel->fds[0]));
    if (parcel->text[0] == os::output_mark && parcel->fds.size() == 2)
      logs_.adopt(id, {std::move(parcel->fds[0]), std::move(parcel->fds[1])});
    if (parcel->text[0] == os::branch_mark && parcel->fds.size() == 1)
      exits_.add_branch(parcel->text.substr(1), std::move(parcel->fds[0]));
    if (parcel->text[0] == os::exits_mark && parcel->fds.size() == 1)
      exits_.follow(std::move(parcel->fds[0]));
  }
  if (!closed) return;
  loop_.unwatch(worker.control.get());
  worker.control_closed = true;
}

void Workers::remove(wire::WorkerId id) {
  read_control(id);
  const auto worker = workers_.find(id);
  if (worker == workers_.end()) return;
  loop_.unwatch(worker->second.control.get());
  loop_.unwatch(worker->second.listener.get());
  // Closing the lifeline does the same, unless the program has closed its end.
  if (worker->second.pid > 0) kill(-worker->second.pid, SIGKILL);
  workers_.erase(worker);
}

void Workers::lose(wire::Exited exit) {
  if (workers_.at(exit.worker).line) relay(exit.worker);
  remove(exit.worker);
  exit.more = logs_.close(exit.worker);
  tell_(std::move(exit));
}

void Workers::take_exit(BranchExits::Exit exit) {
  for (const auto& [id, worker] : workers_) {
    if (worker.pid == 0) read_control(id);
    if (worker.pid == exit.pid)
      return lose({id, describe_status(exit.status), true, WIFSIGNALED(exit.status)});
  }
  exits_.pass_on(exit);
}

// Nobody would tell how they end.
void Workers::lose_foreign_workers() {
  snapshots_.clear();
  std::vector<wire::WorkerId> foreign;
  for (const auto& [id, worker] : workers_) {
    siginfo_t child{};
    if (waitid(P_PID, worker.pid, &child, WEXITED | WNOHANG | WNOWAIT) != 0) foreign.push_back(id);
  }
  for (const wire::WorkerId id : foreign)
    lose({id, "lost the run that it was copied from", true, true});
}

void Workers::reap() {
  int status = 0;
  for (pid_t pid = 0; (pid = waitpid(-1, &status, WNOHANG)) > 0;) take_exit({pid, status});
  has_exits_ = false;
  while (const auto exit = exits_.take()) take_exit(*exit);
  if (exits_.has_lost_parent()) lose_foreign_workers();
  // A snapshot that died before it became the worker has no process id to go by.
  const auto stillborn = std::ranges::find_if(workers_, [](const auto& worker) {
    return worker.second.pid == 0 && worker.second.control_closed;
  });
  if (stillborn != workers_.end()) lose({stillborn->first, "lost its snapshot"});
}

bool Workers::suspended() const {
  return std::ranges::any_of(workers_, [](const auto& worker) {
    return worker.second.pid > 0 && group_is_stopped(worker.second.pid);
  });
}

}  // namespace metasync::daemon
