#include "metasync/daemon/remote_wrappers.hpp"

#include <unistd.h>

#include "metasync/daemon/briefing.hpp"
#include "metasync/daemon/engines.hpp"
#include "metasync/daemon/process.hpp"
#include "metasync/spec/processes.hpp"

namespace metasync::daemon {
namespace {

using Engine = spec::Placement::Engine;

constexpr Nanos second = 1'000'000'000;
/// By default, sshd turns connections away at random while ten have yet to log in.
constexpr int most_logins = 8;

}  // namespace

RemoteWrappers::RemoteWrappers(EventLoop& loop, const Plan& plan, Gateway& gateway, Nanos patience,
                               bool job_steps)
    : loop_(loop), plan_(plan), gateway_(gateway), patience_(patience) {
  std::vector<std::string> steps;
  for (SimId id; id < plan.wrapped(); ++id) {
    if (spec::wrapper_of(plan, id) != id) continue;
    spec::Placement placement = spec::placement_in(plan.simulators[id]);
    const bool step = placement.engine == Engine::slurm;
    if (step ? !job_steps : placement.engine == Engine::none) continue;
    if (step) steps.push_back(plan.simulators[id].name);
    posts_.emplace(id, Post{std::move(placement)});
  }
  if (steps.empty()) return;
  keys_ = fresh_keys(steps);
  const std::string address = gateway_.listen({.address = "tcp://*:*", .held = keys_}, steps);
  port_ = address.substr(address.rfind(':'));
}

Endpoint RemoteWrappers::endpoint_for(SimId id) const {
  const spec::Placement& placement = posts_.at(id).placement;
  if (placement.engine == Engine::ssh) return {};
  return {.address = cat("tcp://", placement.address.empty() ? "*" : placement.address, port_),
          .held = share_of(keys_, plan_.simulators[id].name)};
}

void RemoteWrappers::launch(SimId simulator, const std::string& log) {
  Post& post = posts_.at(simulator);
  retire(post);
  post.due = os::now();
  if (!std::exchange(post.log, log).empty()) post.lost_at = post.due;
}

void RemoteWrappers::release(SimId simulator) {
  if (has(simulator)) posts_.at(simulator).needed = false;
}

void RemoteWrappers::retire(Post& post) {
  if (const pid_t pid = std::exchange(post.pid, 0); pid != 0) kill(pid, SIGINT);
  if (!post.stream) return;
  routes_.erase(post.route);
  post.stream->close();
  retired_.push_back(std::move(post.stream));
}

void RemoteWrappers::start(SimId id, Post& post) {
  const SimulatorPlan& simulator = plan_.simulators[id];
  const spec::Placement& placement = post.placement;
  auto [their_input, input] = os::pipe_ends();
  auto [output, their_output] = os::pipe_ends();
  const auto log = std::make_shared<os::Fd>(open_log(post.log));
  // srun must get no death signal: on a second SIGINT, or on any SIGTERM, it kills the step before
  // the wrapper can tidy up. The end of its input is enough.
  const int death_signal = placement.engine == Engine::ssh ? SIGINT : 0;
  post.pid = start_process({.command = engine_command(simulator.name, placement, patience_),
                            .folder = plan_.folder,
                            .log = log->get(),
                            .input = their_input.get(),
                            .output = their_output.get(),
                            .death_signal = death_signal});
  processes_.insert(post.pid);
  post.due = forever;
  post.started_at = os::now();
  post.silence = 0;
  post.route = cat(++started_);
  post.stream = std::make_unique<PacketStream>(
      loop_, std::move(output), std::move(input),
      [this, route = post.route, &simulator](std::string_view packet) {
        gateway_.hear(*this, route, simulator.name, packet);
      },
      [log](std::string_view text) { std::ignore = write(log->get(), text.data(), text.size()); });
  routes_[post.route] = post.stream.get();
  post.stream->send(briefing_for(simulator,
                                 placement.folder.empty() ? plan_.folder : placement.folder,
                                 endpoint_for(id), patience_));
}

bool RemoteWrappers::send(const std::string& route, std::string_view packet) {
  const auto stream = routes_.find(route);
  return stream != routes_.end() && stream->second->send(packet);
}

void RemoteWrappers::tend(Nanos now) {
  // Time in which the daemon itself stood still says nothing about a host.
  const Nanos elapsed = std::min(now - std::exchange(tended_at_, now), second / 2);
  retired_.clear();
  std::map<std::string, int> logins;
  for (auto& [id, post] : posts_) {
    if (post.pid != 0 && post.needed) check(id, post, now, elapsed);
    if (post.pid != 0 && post.needed && !gateway_.attached(id)) ++logins[post.placement.host];
  }
  for (auto& [id, post] : posts_) {
    if (post.due > now) continue;
    if (post.placement.engine == Engine::ssh && ++logins[post.placement.host] > most_logins)
      continue;
    try {
      start(id, post);
    } catch (const Error& error) {
      fail(id, error.what());
    }
  }
}

void RemoteWrappers::check(SimId id, Post& post, Nanos now, Nanos elapsed) {
  const Nanos limit = plan_.simulators[id].start_timeout;
  if (!gateway_.attached(id)) {
    if (now - post.started_at > limit)
      fail(id, cat("no wrapper answered within its start_timeout of ", format_duration(limit)));
  } else if (post.placement.engine == Engine::ssh) {
    // Heartbeats come once a second.
    post.silence = post.stream->heard() ? 0 : post.silence + elapsed;
    if (post.silence - second > patience_) {
      gateway_.drop(id, cat("lost its wrapper (", post.placement.host, " was silent for ",
                            format_duration(patience_), ")"));
      if (post.due == forever) retire(post);
    }
  }
}

void RemoteWrappers::ended(pid_t pid, int status) {
  if (processes_.erase(pid) == 0) return;
  const auto found =
      std::ranges::find(posts_, pid, [](const auto& entry) { return entry.second.pid; });
  if (found == posts_.end()) return;
  auto& [id, post] = *found;
  post.pid = 0;
  // A farewell among its last packets has the next wrapper launched.
  post.stream->receive();
  retire(post);
  if (post.due != forever || !post.needed) return;
  const std::string how = cat(engine_of(post.placement), ' ', describe_status(status));
  if (gateway_.attached(id)) return gateway_.drop(id, cat("lost its wrapper (", how, ")"));
  if (post.lost_at && os::now() - *post.lost_at < patience_) {
    post.due = os::now() + second;
  } else {
    fail(id, how + advice_on(post.placement, status));
  }
}

void RemoteWrappers::fail(SimId id, const std::string& why) {
  Post& post = posts_.at(id);
  retire(post);
  post.due = forever;
  const SimulatorPlan& simulator = plan_.simulators[id];
  on_failure(id, cat("simulator ", quote(simulator.name), " could not be started ",
                     post.lost_at ? "again " : "", whereabouts(post.placement), ": ", why,
                     post.lost_at
                         ? cat("\n`metasync resume` goes on from here, and --set ", simulator.name,
                               post.placement.engine == Engine::ssh ? ".host" : ".slurm",
                               "=… moves the simulator")
                         : ""));
}

void RemoteWrappers::wind_up() {
  for (auto& [id, post] : posts_) {
    if (!gateway_.attached(id)) retire(post);
  }
}

}  // namespace metasync::daemon
