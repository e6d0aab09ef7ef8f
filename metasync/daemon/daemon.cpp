#include "metasync/daemon/daemon.hpp"

#include <malloc.h>

#include "metasync/daemon/console.hpp"
#include "metasync/daemon/core_use.hpp"
#include "metasync/daemon/driver.hpp"
#include "metasync/daemon/launcher.hpp"
#include "metasync/daemon/remote_control.hpp"
#include "metasync/os/local_socket.hpp"
#include "metasync/record/recorder.hpp"
#include "metasync/spec/processes.hpp"

namespace metasync::daemon {
namespace {

using sync::Ending;

constexpr Nanos second = 1'000'000'000;

sync::Options with_past(sync::Options options, const record::Claim& claim,
                        const record::Recorder& recorder) {
  if (claim.reopened()) options.past = recorder.past();
  return options;
}

Endpoint endpoint_of(const DaemonSettings& settings) {
  return settings.endpoint.address.empty() ? Endpoint{"ipc://@metasync-" + os::random_name()}
                                           : settings.endpoint;
}

class Daemon {
 public:
  Daemon(const spec::Spec& spec, const record::Claim& claim, const DaemonSettings& settings,
         Signals& signals)
      : plan_(spec.plan),
        settings_(settings),
        gateway_(loop_, plan_, endpoint_of(settings), settings.shared_memory, settings.patience),
        recorder_(claim, spec, os::now()),
        synchronizer_(plan_, with_past(settings.options, claim, recorder_), gateway_, recorder_),
        console_(plan_, synchronizer_, gateway_, settings.quiet, settings.each_copy),
        signals_(signals) {
    answer_at(claim.path());
    gateway_.connect(synchronizer_);
    console_.log_of = [this](SimId id) { return launcher_ ? log_tail(launcher_->log_of(id)) : ""; };
    recorder_.on_warning = [this](const std::string& message) { console_.warn(message); };
    console_.give_warning = [this](const std::string& message) {
      driver_ ? driver_->warn(message) : console_.say("warning: " + message);
    };
    watch_signals();
    if (settings.driver) serve_driver(*settings.driver, spec, claim.path());
    if (settings.pacing.factor > 0) pace(claim.reopened());
    if (settings.endpoint.address.empty()) {
      launch_wrappers(settings.logs, settings.is_branch);
    } else {
      console_.say("listening at " + gateway_.address());
      name_shared_wrappers();
    }
  }

  Ending run() {
    try {
      while (!synchronizer_.ending()) turn();
    } catch (const std::exception& error) {
      synchronizer_.end({Ending::Kind::failed, error.what()});
    }
    const Nanos ended_at = os::now();
    synchronizer_.dismiss(ended_at);
    const bool outlasts_run = driver_ && driver_->has_branches();
    Ending ending;
    try {
      await_endings(ended_at);
      ending = *synchronizer_.ending();
      if (!outlasts_run)
        gateway_.close(ending.kind == Ending::Kind::finished ? "" : ending.message);
      if (!recorder_.lacks_file()) recorder_.close(ended_at, synchronizer_, gateway_.messages());
    } catch (const Error& error) {
      ending = {Ending::Kind::interrupted, error.what()};
      if (!outlasts_run) gateway_.close(ending.message);
    }
    const auto end_wrappers = [&] {
      gateway_.close("");
      if (remote_wrappers_) remote_wrappers_->wind_up();
      await_wrappers(os::now() + (ending.kind == Ending::Kind::finished ? 12 : 2) * second);
    };
    if (!outlasts_run) end_wrappers();
    if (ending.kind == Ending::Kind::failed && ending.simulator)
      ending.message += last_log_lines(*ending.simulator);
    console_.give_held_warnings();
    if (driver_) driver_->conclude(ending);
    if (outlasts_run) end_wrappers();
    return ending;
  }

 private:
  /// Lets the simulators run their code after the main loop, with the history safe meanwhile.
  void await_endings(Nanos ended_at) {
    record_overruns();
    recorder_.flush(ended_at, synchronizer_, gateway_.messages());
    while (synchronizer_.awaits_exits()) {
      while (gateway_.flush()) {
      }
      if (synchronizer_.awaits_exits()) loop_.turn(synchronizer_.deadline(), false);
      const Nanos now = os::now();
      if (now >= next_chores_) do_chores(now);
      synchronizer_.advance(now);
    }
  }

  void watch_signals() {
    loop_.watch(signals_.fd(), [this] {
      while (const int number = signals_.take()) {
        if (number == SIGCHLD && launcher_) launcher_->reap();
        if (number != SIGCHLD) interrupt();
      }
    });
  }

  void answer_at(const std::string& record) {
    control_.emplace(loop_, record, [this](const std::string& request) { return answer(request); });
  }

  void serve_driver(const DriverEnds& ends, const spec::Spec& spec, const std::string& record) {
    const auto wait = [this] {
      while (gateway_.flush()) {
      }
      loop_.turn(forever, false);
    };
    driver_.emplace(
        loop_, ends, spec, synchronizer_, recorder_, record,
        DriverHost{signals_.fd(), [this] { return gateway_.messages(); }, [this] { interrupt(); },
                   wait, std::bind_front(&Daemon::become_branch, this),
                   std::bind_front(&Daemon::answer_at, this)});
  }

  /// In a copy of the process. What is replaced is the parent's, and is not destroyed.
  void become_branch(const std::string& logs) {
    std::construct_at(&loop_);
    std::construct_at(&gateway_, loop_, plan_, endpoint_of(settings_), settings_.shared_memory,
                      settings_.patience);
    std::construct_at(&control_);
    std::construct_at(&remote_wrappers_);
    std::construct_at(&launcher_);
    gateway_.connect(synchronizer_);
    watch_signals();
    synchronizer_.become_branch(os::now());
    launch_wrappers(logs, true);
  }

  void launch_wrappers(const std::string& logs, bool is_branch) {
    remote_wrappers_.emplace(loop_, plan_, gateway_, settings_.patience, settings_.job_steps);
    remote_wrappers_->on_failure = [this](SimId id, const std::string& why) {
      synchronizer_.end({Ending::Kind::failed, why, id});
    };
    launcher_.emplace(plan_, gateway_, *remote_wrappers_, logs, is_branch);
    gateway_.on_dropped = [this](SimId id) {
      if (synchronizer_.ending() || !synchronizer_.needs_wrapper(id))
        return remote_wrappers_->release(id);
      launcher_->launch(id);
    };
    for (const std::size_t id : spec::wrappers_of(plan_)) launcher_->launch(SimId(id));
    remote_wrappers_->tend(os::now());
  }

  void name_shared_wrappers() {
    std::vector<std::string> names;
    for (const std::size_t id : spec::wrappers_of(plan_)) {
      if (plan_.simulators[id].process) names.push_back(plan_.simulators[id].name);
    }
    if (!names.empty())
      console_.say("of the copies that share processes, wrap only " + join(names, ", "));
  }

  void pace(bool resumed) {
    pacer_.emplace(plan_, synchronizer_, settings_.pacing, resumed);
    recorder_.on_commit = [this](SimId id, const sync::LoggedAction& act) {
      if (!pacer_->judge(id, act)) return;
      console_.warn(cat("simulator ", quote(plan_.simulators[id].name), " is behind real time at ",
                        format_tag(act.tag)));
    };
  }

  void record_overruns() {
    if (!pacer_) return;
    const std::string summary = pacer_->summary();
    if (std::exchange(overruns_, summary) != summary) recorder_.note("realtime", summary);
  }

  void hold_actions(Nanos now) {
    const Tag tag = recorder_.is_backed_up()
                        ? Tag::before_start()
                        : std::min(pause_, pacer_ ? pacer_->ceiling(now) : Tag::never());
    if (std::exchange(held_from_, tag) != tag) synchronizer_.pause_at(tag);
  }

  void turn() {
    const bool launching = launcher_ && launcher_->start_next();
    const Nanos due = pacer_ ? pacer_->deadline() : forever;
    loop_.turn(launching ? 0 : std::min(synchronizer_.deadline(), due), core_use_.has_spare_core());
    Nanos now = 0;
    do {
      now = os::now();
      if (now >= next_chores_) do_chores(now);
      if (driver_) driver_->take_requests();
      hold_actions(now);
      synchronizer_.advance(now);
    } while (gateway_.flush());
    if (driver_) driver_->answer();
    core_use_.review(now);
    if (pacer_) pacer_->review(now);
    recorder_.flush_if_due(now, synchronizer_, gateway_.messages());
  }

  void do_chores(Nanos now) {
    next_chores_ = now + second / 5;
    console_.warning = recorder_.disk_warning();
    console_.update(
        now, !pause_.is_never() || (pacer_ && pacer_->early()) || (driver_ && driver_->is_idle()));
    if (driver_) driver_->report_progress();
    if (remote_wrappers_) remote_wrappers_->tend(now);
    record_overruns();
    if (now < next_beat_) return;
    next_beat_ = now + second;
    gateway_.check_wrappers(now);
    // Each probe has a wrapper look through all processes, so only a few are sent at a time.
    constexpr int most_probes = 8;
    int probes = 0;
    for (SimId id; id < plan_.wrapped(); ++id) {
      if (!launcher_ && !gateway_.attached(id) && gateway_.silence(id, now) > settings_.patience &&
          synchronizer_.needs_wrapper(id)) {
        synchronizer_.end({Ending::Kind::failed,
                           cat("simulator ", quote(plan_.simulators[id].name),
                               " lost its wrapper, and no other attached within ",
                               format_duration(settings_.patience)),
                           id});
      }
      if (synchronizer_.may_be_suspended(id, now - second) && ++probes <= most_probes)
        gateway_.command(id, wire::AskSuspended{});
    }
  }

  void interrupt() {
    hurry_ = std::exchange(interrupted_, true) || synchronizer_.ending().has_value();
    synchronizer_.interrupt(os::now(), hurry_);
  }

  std::string answer(const std::string& request) {
    if (request == "stop") {
      interrupt();
      return cat(hurry_ ? "stopped at " : "stopping at ",
                 format_time(std::min(synchronizer_.progress().time, plan_.until)));
    }
    if (request == "continue") {
      pause_ = Tag::never();
      if (pacer_) pacer_->carry_on(os::now());
      return "running";
    }
    if (request.starts_with("pause")) {
      const Nanos time =
          std::strtoll(request.c_str() + std::string_view("pause").size(), nullptr, 10);
      pause_ = {time, 0};
      if (pacer_) pacer_->pause_at(time, os::now());
      return time > synchronizer_.progress().time ? "pausing at " + format_time(time)
                                                  : "pausing after the actions in hand";
    }
    constexpr std::size_t most_lines = 500;
    const bool held = !pause_.is_never() && pause_.time <= synchronizer_.progress().time;
    return cat(held ? "paused " : "running ",
               describe_run(plan_, synchronizer_, gateway_, os::now(), most_lines,
                            request == "status of each copy"),
               !pause_.is_never() && !held ? "\nit will pause at " + format_tag(pause_) : "",
               pacer_ ? cat("\nit is paced at ", settings_.pacing.factor, "x real time") : "");
  }

  void await_wrappers(Nanos deadline) {
    for (SimId id; id < plan_.wrapped(); ++id) {
      // One that has not attached yet has started nothing, and is simply killed.
      while (gateway_.attached(id) && os::now() < deadline && !hurry_) {
        while (gateway_.flush()) {
        }
        if (gateway_.attached(id)) loop_.turn(deadline, false);
      }
    }
    while (remote_wrappers_ && remote_wrappers_->any_process() && os::now() < deadline && !hurry_)
      loop_.turn(deadline, false);
  }

  std::string last_log_lines(SimId id) const {
    std::string tail = launcher_ ? log_tail(launcher_->log_of(id)) : gateway_.log_tail(id);
    if (tail.empty()) return tail;
    for (std::size_t at = 0; (at = tail.find('\n', at)) != std::string::npos;)
      tail.insert(++at, "  ");
    return cat("\nits last log lines",
               launcher_ && !settings_.logs.empty() ? cat(" (", launcher_->log_of(id), ")") : "",
               ":\n  ", tail);
  }

  const Plan& plan_;
  const DaemonSettings& settings_;
  EventLoop loop_;
  Gateway gateway_;
  record::Recorder recorder_;
  sync::MetaSynchronizer synchronizer_;
  CoreUse core_use_{plan_, synchronizer_};
  Console console_;
  Signals& signals_;
  std::optional<RemoteControl> control_;
  std::optional<RemoteWrappers> remote_wrappers_;
  std::optional<Launcher> launcher_;
  std::optional<Pacer> pacer_;
  std::optional<Driver> driver_;
  /// The pacer's summary as the record has it.
  std::string overruns_;
  Nanos next_chores_ = 0;
  Nanos next_beat_ = os::now() + second;
  /// Where the user has paused the run, and where that or the pacer holds it.
  Tag pause_ = Tag::never();
  Tag held_from_ = Tag::never();
  bool interrupted_ = false;
  /// A second Ctrl-C waits for neither the simulators nor their wrappers.
  bool hurry_ = false;
};

Ending run_as_planned(const spec::Spec& spec, const record::Claim& claim,
                      const DaemonSettings& settings) {
  // Each wrapper takes three descriptors, and a placed one up to three more.
  const std::size_t wrappers = spec::wrappers_of(spec.plan).size();
  const std::size_t least_files = 32 + 3 * wrappers;
  const std::size_t files = allow_open_files(256 + 8 * spec.plan.wrapped());
  if (files < least_files) {
    throw SpecError(cat("this run needs at least ", least_files, " open files, and the limit is ",
                        files, "\nraise `ulimit -n`"));
  }
  Signals signals({SIGCHLD, SIGINT, SIGTERM, SIGHUP});
  return Daemon(spec, claim, settings, signals).run();
}

}  // namespace

Ending run_daemon(const spec::Spec& spec, const record::Claim& claim,
                  const DaemonSettings& settings) {
  // Large values come and go at each step, and fresh pages would cost more than copying them.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
  // Under `serve` it is the user who starts a wrapper for each simulator.
  if (settings.endpoint.address.empty() && spec::has_adapters_to_share(spec.plan)) {
    spec::Spec sharing = spec;
    spec::share_adapters(sharing.plan, usable_cores());
    return run_as_planned(sharing, claim, settings);
  }
  return run_as_planned(spec, claim, settings);
}

}  // namespace metasync::daemon
