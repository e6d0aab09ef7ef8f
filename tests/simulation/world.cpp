#include "tests/simulation/world.hpp"

#include "metasync/protocol/conversation.hpp"
#include "metasync/spec/processes.hpp"
#include "metasync/sync/kernel/present.hpp"
#include "tests/simulation/toy_machine.hpp"

namespace metasync::testing {
namespace {

using wire::WorkerId;

constexpr Nanos heartbeat_every = 30'000'000;

struct Channel {
  std::string down;
  std::string up;
  std::unique_ptr<ToyMachine> process;
  bool computing = false;
};

/// One simulator's wrapper, and the daemon's side of the connection to it.
struct Site {
  wire::Conversation daemon_side{1};
  wire::Conversation wrapper_side{1};
  /// Raised to lose the packets in flight.
  int connection = 0;
  Nanos down_free_at = 0;
  Nanos up_free_at = 0;
  std::map<WorkerId, std::string> streams;
  std::map<WorkerId, Channel> channels;
  std::map<std::pair<WorkerId, std::uint64_t>, std::unique_ptr<ToyMachine>> snapshots;
  bool alive = true;
  bool is_adopting = false;
};
using SitePtr = std::shared_ptr<Site>;

class World final : public sync::Outlet {
 public:
  World(const Plan& plan, const Truth& truth, Weather weather, Dice& dice, sync::Options options)
      : plan_(plan),
        truth_(truth),
        weather_(std::move(weather)),
        dice_(dice),
        options_(std::move(options)),
        journal_(plan, dice),
        sites_(plan.wrapped()) {
    outcome_.traces.resize(sites_.size());
    start_daemon();
  }

  Outcome run() {
    // A run is hung when only heartbeats have happened for this long.
    const Nanos patience = 100 * (heartbeat_every + weather_.latency + weather_.action);
    const std::size_t most_events = 1'000'000 + 2000 * truth_.history.size();
    for (std::size_t count = 0; !has_ended() && now_ - busy_at_ < patience && count < most_events;
         ++count) {
      if (events_.empty() ||
          events_.begin()->first > std::min(synchronizer_->deadline(), next_beat_)) {
        now_ = std::max(now_, std::min(synchronizer_->deadline(), next_beat_));
        if (now_ >= next_beat_) beat();
        think();
        continue;
      }
      const auto event = events_.extract(events_.begin());
      now_ = std::max(now_, event.key());
      event.mapped()();
      maybe_strike();
    }
    outcome_.ending = synchronizer_->ending().value_or(
        sync::Ending{sync::Ending::Kind::interrupted, describe_hang()});
    outcome_.history = journal_.history();
    for (const ToyProcess* told : dismiss()) {
      outcome_.finished_at.push_back(told != nullptr ? told->position() : 0);
      outcome_.commits_remembered.push_back(told != nullptr ? told->commits() : 0);
    }
    outcome_.warnings = journal_.warnings;
    outcome_.decisions = journal_.decisions;
    outcome_.wall = now_;
    for (SimId id; id < sites_.size(); ++id)
      outcome_.statistics.push_back(synchronizer_->statistics(id));
    return outcome_;
  }

  std::string& stream(SimId id, WorkerId worker) override { return sites_[id]->streams[worker]; }
  void command(SimId id, const wire::ToWrapper& message) override {
    if (const auto* print = std::get_if<wire::Print>(&message))
      outcome_.traces[print->extended() ? named(print->more.simulator) : id].log +=
          print->printed.text;
    sites_[id]->is_adopting |= std::holds_alternative<wire::Adopt>(message);
    sites_[id]->daemon_side.say(message);
  }

 private:
  SimId named(const std::string& name) const {
    return SimId(std::ranges::find(plan_.simulators, name, &SimulatorPlan::name) -
                 plan_.simulators.begin());
  }
  SimId wrapper_of(SimId id) const { return SimId(spec::wrapper_of(plan_, id)); }

  std::unique_ptr<ToyProcess> make_toy(const std::string& name) {
    const SimId id = named(name);
    auto toy = std::make_unique<ToyProcess>([this] { return now_; }, truth_.actions[id],
                                            outcome_.traces[id]);
    if (plan_.simulators[id].process) toy->hold_output();
    return toy;
  }

  /// Gives each simulator's process that is told that the run is over, or null.
  std::vector<const ToyProcess*> dismiss() {
    for (const SitePtr& site : sites_) site->streams.clear();
    if (synchronizer_->ending()) synchronizer_->dismiss(now_);
    std::vector<const ToyProcess*> all;
    for (SimId id; id < sites_.size(); ++id) {
      const SitePtr& site = sites_[wrapper_of(id)];
      const auto told = site->streams.empty() ? site->channels.end()
                                              : site->channels.find(site->streams.begin()->first);
      const bool is_told = told != site->channels.end() && told->second.process &&
                           synchronizer_->activity(id).kind == sync::Activity::Kind::finishing;
      all.push_back(is_told ? told->second.process->toy_named(plan_.simulators[id].name) : nullptr);
    }
    return all;
  }

  /// A run that was interrupted is resumed.
  bool has_ended() {
    const auto& ending = synchronizer_->ending();
    if (std::ranges::any_of(sites_, &Site::is_adopting)) return false;
    if (ending && ending->kind == sync::Ending::Kind::finished && weather_.branch_record) {
      options_.past = journal_.cut(std::exchange(weather_.branch_record, nullptr)());
      start_daemon();
      return false;
    }
    if (!ending || ending->kind != sync::Ending::Kind::interrupted) return ending.has_value();
    const std::vector<const ToyProcess*> told = dismiss();
    for (SimId id; id < told.size(); ++id) {
      const SimulatorPlan& simulator = plan_.simulators[id];
      if (simulator.way_back != WayBack::automatic || plan_.pace_of(id).ends_early ||
          !simulator.params["early"].is_null() || told[id] == nullptr ||
          !synchronizer_->started_at())
        continue;
      if (told[id]->position() != synchronizer_->statistics(id).actions + 1)
        throw Error(simulator.name + " was stopped in another state than the record has");
    }
    journal_.flush();
    options_.past = journal_.crash();
    start_daemon();
    return false;
  }

  std::string describe_hang() const {
    std::string text = "the run hung at " + format_tag(synchronizer_->progress());
    for (SimId id; id < sites_.size(); ++id) {
      const sync::Activity activity = synchronizer_->activity(id);
      text +=
          cat("\n", plan_.simulators[id].name, " has activity ", static_cast<int>(activity.kind),
              " at ", format_tag(activity.tag), " after ", synchronizer_->statistics(id).actions,
              " of ", truth_.actions[id].size(), " actions");
    }
    return text;
  }

  Nanos up_to(Nanos longest) {
    return dice_.below(dice_.percent(80) ? longest / 4 + 1 : longest + 1);
  }

  /// The event is lost if the site has died by then.
  void later(SimId id, Nanos time, const std::function<void(Site&)>& event) {
    events_.emplace(time, [site = sites_[id], event] {
      if (site->alive) event(*site);
    });
  }

  void start_wrapper(SimId id) {
    if (sites_[id]) sites_[id]->alive = false;
    sites_[id] = std::make_shared<Site>();
    if (wrapper_of(id) != id) return;
    later(id, now_ + up_to(weather_.latency), [this, id](Site&) {
      synchronizer_->attach(id, {plan_.simulators[id].name, "host", weather_.cores}, now_);
      think();
    });
  }

  void start_daemon() {
    if (options_.past) weather_.before_resume();
    options_.is_live &= !options_.past;
    ticket_.reset();
    synchronizer_ = std::make_unique<sync::MetaSynchronizer>(plan_, options_, *this, journal_);
    for (SimId id; id < sites_.size(); ++id) start_wrapper(id);
  }

  void maybe_strike() {
    const SimId id = wrapper_of(SimId(dice_.below(std::ssize(sites_))));
    const auto strikes = [&](int& left) {
      if (left == 0 || synchronizer_->ending() || dice_.below(150) != 0) return false;
      --left;
      return true;
    };
    if (strikes(weather_.worker_crashes)) {
      for (auto& [worker, channel] : sites_[id]->channels) {
        if (channel.process && dice_.percent(60)) return die(id, worker);
      }
    } else if (strikes(weather_.wrapper_crashes)) {
      synchronizer_->detach(id, "lost its wrapper", now_);
      start_wrapper(id);
    } else if (strikes(weather_.daemon_crashes)) {
      options_.past = journal_.crash();
      start_daemon();
    } else if (strikes(weather_.interrupts)) {
      synchronizer_->interrupt(now_, false);
    } else if (strikes(weather_.pauses)) {
      synchronizer_->pause_at({dice_.below(plan_.until + 1), 0});
      events_.emplace(now_ + up_to(50 * weather_.action),
                      [this] { synchronizer_->pause_at(Tag::never()); });
    }
  }

  void beat() {
    next_beat_ = now_ + heartbeat_every;
    for (SimId id; id < sites_.size(); ++id) {
      sites_[id]->daemon_side.heartbeat();
      sites_[id]->wrapper_side.heartbeat();
      transmit(id, false);
    }
  }

  /// True if something was done.
  bool drive() {
    if (ticket_) return finish_branch();
    const sync::Present* present = synchronizer_->present();
    if (synchronizer_->ending() || present == nullptr || !present->is_reached()) return false;
    if (!dice_.percent(weather_.branches)) return weather_.drive(*synchronizer_);
    ticket_ = cat("ticket", ++tickets_);
    synchronizer_->copy_simulators({*ticket_, "folder"});
    return true;
  }

  bool finish_branch() {
    const std::optional<sync::Copies> copies = synchronizer_->copies();
    if (!copies) return false;
    if (copies->refusal.empty() && dice_.percent(70)) {
      outcome_.not_copied += copies->restarted.size();
      for (SimId id; id < sites_.size(); ++id) start_wrapper(id);
      synchronizer_->become_branch(now_);
    } else {
      synchronizer_->finish_copying();
      synchronizer_->release_copies(*ticket_);
    }
    ticket_.reset();
    return true;
  }

  void think() {
    synchronizer_->advance(now_);
    while (weather_.drive && drive()) synchronizer_->advance(now_);
    if (dice_.percent(30)) journal_.flush();
    outcome_.largest_footprint = std::max(outcome_.largest_footprint, synchronizer_->footprint());
    for (SimId id; id < sites_.size(); ++id) {
      for (auto& [worker, bytes] : std::exchange(sites_[id]->streams, {})) {
        ++outcome_.messages;
        if (weather_.direct) {
          sites_[id]->channels[worker].down += bytes;
          later(id, now_ + up_to(weather_.latency),
                [this, id, worker = worker](Site&) { work(id, worker); });
        } else {
          command(id, wire::Data{worker, bytes});
        }
      }
      transmit(id, true);
    }
  }

  void transmit(SimId id, bool down) {
    Site& site = *sites_[id];
    // A break loses the packets before it too, so a long burst would otherwise never get through.
    int chances = 16;
    for (const std::string& packet :
         std::exchange((down ? site.daemon_side : site.wrapper_side).outbox, {})) {
      if (chances-- > 0 && dice_.below(1000) < weather_.reconnects) ++site.connection;
      Nanos& free_at = down ? site.down_free_at : site.up_free_at;
      free_at = std::max(free_at, now_ + up_to(weather_.latency));
      const auto arrive = [this, id, down, packet, connection = site.connection](Site& at) {
        if (at.connection == connection)
          down ? wrapper_hears(id, packet) : daemon_hears(id, packet);
      };
      later(id, free_at, arrive);
      if (dice_.below(1000) < weather_.duplicates)
        later(id, free_at + up_to(5 * weather_.latency), arrive);
    }
  }

  void feed_daemon(SimId id, WorkerId worker, const std::string& bytes) {
    if (std::string* inlet = synchronizer_->inlet(id, worker)) {
      *inlet += bytes;
      synchronizer_->received(id, worker, now_);
    }
  }

  void daemon_hears(SimId id, const std::string& packet) {
    Site& site = *sites_[id];
    const auto message = site.daemon_side.hear<wire::FromWrapper>(packet);
    if (const auto* data = message ? std::get_if<wire::Data>(&*message) : nullptr)
      feed_daemon(id, data->worker, data->bytes);
    if (const auto* exit = message ? std::get_if<wire::Exited>(&*message) : nullptr) {
      feed_daemon(id, exit->worker, std::exchange(site.channels[exit->worker].up, ""));
      synchronizer_->exited(id, *exit, now_);
    }
    think_soon();
  }

  /// The daemon may take in several messages before it draws their consequences.
  void think_soon() {
    if (dice_.percent(70)) return think();
    events_.emplace(now_ + up_to(weather_.latency), [this] { think(); });
  }

  void wrapper_hears(SimId id, const std::string& packet) {
    Site& site = *sites_[id];
    if (const auto message = site.wrapper_side.hear<wire::ToWrapper>(packet)) {
      if (const auto* spawn = std::get_if<wire::Spawn>(&*message)) {
        site.channels[spawn->worker].process = std::make_unique<ToyMachine>(
            std::bind_front(&World::make_toy, this), plan_.simulators[id].name);
        compute(id, spawn->worker);
      } else if (const auto* clone = std::get_if<wire::Clone>(&*message)) {
        site.channels[clone->worker].process =
            site.snapshots.at({clone->origin, clone->position})->clone();
        work(id, clone->worker);
      } else if (const auto* adopt = std::get_if<wire::Adopt>(&*message)) {
        site.channels[adopt->worker].process = std::move(copies_.at(adopt->ticket));
        ++outcome_.adopted;
        site.is_adopting = false;
        work(id, adopt->worker);
      } else if (const auto* kill = std::get_if<wire::Kill>(&*message)) {
        site.channels.erase(kill->worker);
        site.snapshots.erase(site.snapshots.upper_bound({kill->worker, kill->keep}),
                             site.snapshots.lower_bound({kill->worker + 1, 0}));
      } else if (const auto* drop = std::get_if<wire::Drop>(&*message)) {
        site.snapshots.erase({drop->origin, drop->position});
      } else if (const auto* data = std::get_if<wire::Data>(&*message)) {
        site.channels[data->worker].down += data->bytes;
        work(id, data->worker);
      }
    }
    transmit(id, false);
  }

  void compute(SimId id, WorkerId worker) {
    sites_[id]->channels[worker].computing = true;
    const Nanos longest =
        weather_.action_of.contains(id) ? weather_.action_of[id] : weather_.action;
    later(id, now_ + up_to(longest), [this, id, worker](Site& site) {
      if (!site.channels.contains(worker)) return;
      site.channels[worker].computing = false;
      work(id, worker);
    });
  }

  void die(SimId id, WorkerId worker) {
    sites_[id]->channels[worker].process.reset();
    sites_[id]->wrapper_side.say(wire::Exited{worker, "was killed", true, true});
    transmit(id, false);
  }

  void work(SimId id, WorkerId worker) {
    Site& site = *sites_[id];
    const auto found = site.channels.find(worker);
    if (found == site.channels.end() || !found->second.process || found->second.computing) return;
    busy_at_ = now_;
    ToyMachine& process = *found->second.process;
    process.feed(std::exchange(found->second.down, ""));
    ToyProcess::Need need{};
    while (need = process.run(), send_up(id, worker, process.take_output()),
           need == ToyProcess::Need::snapshot || need == ToyProcess::Need::fork) {
      if (need == ToyProcess::Need::fork) {
        copies_.insert(process.fork(dice_.percent(weather_.obstacles) ? "it has threads" : ""));
        continue;
      }
      site.snapshots.emplace(std::pair(worker, process.snapshot_number()), process.snapshot());
      outcome_.most_snapshots = std::max(outcome_.most_snapshots, site.snapshots.size());
    }
    if (need == ToyProcess::Need::time) compute(id, worker);
    if (need == ToyProcess::Need::death) die(id, worker);
  }

  void send_up(SimId id, WorkerId worker, const std::string& bytes) {
    if (bytes.empty()) return;
    if (!weather_.direct) {
      const std::size_t cut = dice_.percent(10) ? dice_.below(std::ssize(bytes)) : 0;
      if (cut > 0)
        sites_[id]->wrapper_side.say(wire::FromWrapper(wire::Data{worker, bytes.substr(0, cut)}));
      sites_[id]->wrapper_side.say(wire::FromWrapper(wire::Data{worker, bytes.substr(cut)}));
      return transmit(id, false);
    }
    sites_[id]->channels[worker].up += bytes;
    later(id, now_ + up_to(weather_.latency), [this, id, worker](Site& site) {
      if (site.channels.contains(worker))
        feed_daemon(id, worker, std::exchange(site.channels[worker].up, ""));
      think_soon();
    });
  }

  const Plan& plan_;
  const Truth& truth_;
  Weather weather_;
  Dice& dice_;
  sync::Options options_;
  MemoryJournal journal_;
  std::vector<SitePtr> sites_;
  std::unique_ptr<sync::MetaSynchronizer> synchronizer_;
  std::multimap<Nanos, std::function<void()>> events_;
  /// Set while the simulators are copied for a branch.
  std::optional<std::string> ticket_;
  int tickets_ = 0;
  std::map<std::string, std::unique_ptr<ToyMachine>> copies_;
  Nanos now_ = 0;
  Nanos busy_at_ = 0;
  Nanos next_beat_ = heartbeat_every;
  Outcome outcome_;
};

}  // namespace

Weather Weather::random(Dice& dice, bool faults) {
  Weather weather;
  weather.latency = dice.pick({1'000, 100'000, 5'000'000});
  weather.action = dice.pick({1'000, 2'000'000, 20'000'000});
  weather.direct = dice.percent(50);
  weather.cores = dice.pick({1, 8});
  weather.pauses = dice.pick({0, 0, 2});
  if (!faults) return weather;
  weather.reconnects = dice.pick({0, 5, 30});
  weather.duplicates = dice.pick({0, 50});
  weather.worker_crashes = dice.pick({0, 2, 8});
  weather.wrapper_crashes = dice.pick({0, 1, 3});
  weather.daemon_crashes = dice.pick({0, 1, 3});
  weather.interrupts = dice.pick({0, 0, 2});
  return weather;
}

Outcome simulate(const Plan& plan, const Truth& truth, Weather weather, Dice& dice,
                 sync::Options options) {
  try {
    return World(plan, truth, std::move(weather), dice, std::move(options)).run();
  } catch (const std::exception& error) {
    Outcome outcome;
    outcome.ending = {sync::Ending::Kind::failed, cat("exception: ", error.what())};
    return outcome;
  }
}

}  // namespace metasync::testing
