#include "metasync/sync/meta_synchronizer.hpp"

#include "metasync/sync/kernel/checkpoint_rounds.hpp"
#include "metasync/sync/kernel/present.hpp"
#include "metasync/sync/kernel/resumption.hpp"
#include "metasync/sync/kernel/scheduler.hpp"
#include "metasync/sync/participants/branching/copier.hpp"
#include "metasync/sync/participants/conditions/change_predictor.hpp"
#include "metasync/sync/participants/conditions/condition_evaluator.hpp"
#include "metasync/sync/participants/loops/first_values.hpp"
#include "metasync/sync/participants/loops/loop.hpp"
#include "metasync/sync/participants/objects/conflict_resolver.hpp"
#include "metasync/sync/participants/rollback_check/rollback_check.hpp"
#include "metasync/sync/participants/sharing/shared_wrapper.hpp"
#include "metasync/sync/participants/workers/wire_format.hpp"
#include "metasync/sync/topology/lag.hpp"

namespace metasync::sync {
namespace {

/// How often time limits are applied and checkpoint rounds go on.
constexpr Nanos tick = 20'000'000;
/// A tick looks at every simulator, so with very many it takes this long for each.
constexpr Nanos tick_per_simulator = 10'000;
/// An interrupted run waits this long for the actions in hand, or three times as long as they take.
constexpr double least_wait_after_interrupt = 10e9;

}  // namespace

struct MetaSynchronizer::Parts {
  Parts(const Plan& plan, Options given, Journal& journal)
      : options(std::move(given)),
        policy(policy_for(options.check_rollback ? PolicyKind::conservative : plan.policy)),
        kernel(plan, options, journal, policy.speculates()),
        scheduler(kernel, policy),
        rounds(kernel, options.check_rollback ? forever : plan.checkpoint_every) {}

  /// Passes an event on to whoever stands for the wrapper that has attached as this simulator.
  template <class Event>
  auto at_wrapper(SimId simulator, const Event& event) {
    const auto found = shared.find(simulator);
    return found != shared.end() ? event(found->second) : event(*wrapped[simulator]);
  }
  bool are_all_described() {
    while (first_undescribed < wrapped.end_id() && wrapped[first_undescribed]->is_described())
      ++first_undescribed;
    return first_undescribed == wrapped.end_id();
  }
  bool review_shared() {
    bool has_more = false;
    for (auto& [first, wrapper] : shared) has_more |= wrapper.review();
    return has_more;
  }

  const Options options;
  const Policy& policy;
  Kernel kernel;
  Scheduler scheduler;
  CheckpointRounds rounds;
  std::map<std::string, Host> hosts;
  ById<SimId, std::unique_ptr<WorkerParticipant>> wrapped;
  SimId first_undescribed;
  /// By the first simulator of each.
  std::map<SimId, SharedWrapper> shared;
  std::vector<std::unique_ptr<BuiltIn>> built_in;
  std::vector<std::unique_ptr<Loop>> loops;
  /// Set once the dependency table is built.
  std::optional<FirstValues> first_values;
  /// Set if there are conditions.
  std::optional<ChangePredictor> predictor;
  std::optional<Present> present;
  /// Set while the simulators are copied for a branch.
  std::optional<Copier> copier;
  Outlet* outlet = nullptr;
};

MetaSynchronizer::MetaSynchronizer(const Plan& plan, Options options, Outlet& outlet,
                                   Journal& journal)
    : parts_(std::make_unique<Parts>(plan, std::move(options), journal)) {
  Kernel& kernel = parts_->kernel;
  parts_->outlet = &outlet;
  ById<SimId, wire::Begin> begin = begin_frames(kernel);
  for (SimId id; id < plan.wrapped(); ++id) {
    SharedWrapper* shared = nullptr;
    if (const auto first = plan.simulators[id].process)
      shared = &parts_->shared.try_emplace(SimId(*first), kernel, outlet, id).first->second;
    Outlet& own = shared != nullptr ? *shared : outlet;
    parts_->wrapped.push_back(
        parts_->options.check_rollback
            ? std::make_unique<RollbackCheck>(kernel, own, id, std::move(begin[id]))
            : std::make_unique<WorkerParticipant>(kernel, own, id, std::move(begin[id])));
    kernel.join(id, *parts_->wrapped[id]);
    if (shared != nullptr) shared->add(id, *parts_->wrapped[id]);
  }
  for (auto& [first, wrapper] : parts_->shared) wrapper.open();
}

MetaSynchronizer::~MetaSynchronizer() = default;

template <class Event>
void MetaSynchronizer::take_from(SimId simulator, Nanos now, const Event& event) {
  take(now, [&] { parts_->at_wrapper(simulator, event); });
}

template <class Event>
void MetaSynchronizer::take(Nanos now, const Event& event) {
  parts_->kernel.set_time(now);
  try {
    event();
  } catch (const SpecError& error) {
    if (!ending()) parts_->kernel.end({Ending::Kind::bad_spec, error.what()});
  }
}

void MetaSynchronizer::attach(SimId simulator, const wire::Hello& hello, Nanos now) {
  Host& host =
      parts_->hosts.try_emplace(hello.host, Host{static_cast<double>(hello.cores)}).first->second;
  if (!ending()) take_from(simulator, now, [&](auto& wrapper) { wrapper.attach(host); });
}

void MetaSynchronizer::detach(SimId simulator, const std::string& how, Nanos now) {
  take_from(simulator, now, [&](auto& wrapper) { wrapper.detach(how); });
}

std::string* MetaSynchronizer::inlet(SimId simulator, wire::WorkerId worker) {
  return parts_->at_wrapper(simulator, [&](auto& wrapper) { return wrapper.inlet(worker); });
}

void MetaSynchronizer::received(SimId simulator, wire::WorkerId worker, Nanos now) {
  take_from(simulator, now, [&](auto& wrapper) { wrapper.receive(worker); });
}

void MetaSynchronizer::exited(SimId simulator, const wire::Exited& exit, Nanos now) {
  take_from(simulator, now, [&](auto& wrapper) { wrapper.exited(exit); });
}

void MetaSynchronizer::suspended(SimId simulator, bool stopped, Nanos now) {
  take_from(simulator, now, [&](auto& wrapper) { wrapper.set_suspended(stopped); });
}

void MetaSynchronizer::pause_at(Tag tag) { parts_->scheduler.pause_at(tag); }

Present* MetaSynchronizer::present() { return parts_->present ? &*parts_->present : nullptr; }

void MetaSynchronizer::interrupt(Nanos now, bool at_once) {
  parts_->kernel.set_time(now);
  if (!ending() && (at_once || !started_at_)) return end_interrupted();
  if (awaits_exits() && ending()->kind == Ending::Kind::finished)
    parts_->kernel.end({Ending::Kind::interrupted, "stopped after the last action"});
  double patience = least_wait_after_interrupt;
  for (const auto& participant : parts_->wrapped) {
    if (participant->is_exiting()) participant->cut_exit_short("was stopped");
    if (ending()) continue;
    patience = std::max(patience, 3 * participant->costs().action);
    participant->close(true);
  }
  closing_by_ = now + static_cast<Nanos>(patience);
}

void MetaSynchronizer::end(Ending ending) {
  if (this->ending()) return;
  if (started_at_) parts_->rounds.store();
  parts_->kernel.end(std::move(ending));
}

void MetaSynchronizer::end_interrupted() {
  const Nanos reached = std::min(progress().time, parts_->kernel.plan().until);
  end({Ending::Kind::interrupted, cat("stopped at ", format_time(reached))});
}

void MetaSynchronizer::connect() {
  Kernel& kernel = parts_->kernel;
  const Plan& plan = kernel.plan();
  std::vector<std::pair<std::string, Value>> classes;
  std::map<std::uint32_t, std::vector<Sweep::Member>> members;
  for (SimId id; id < plan.simulators.size(); ++id) {
    const SimulatorPlan& simulator = plan.simulators[id];
    if (simulator.builtin == Builtin::none) {
      parts_->wrapped[id]->declare();
      if (simulator.shares_objects)
        classes.emplace_back(simulator.name, parts_->wrapped[id]->classes());
      if (simulator.loop) members[*simulator.loop].push_back({id, parts_->wrapped[id].get()});
      continue;
    }
    if (simulator.builtin == Builtin::loop) {
      kernel.join(id, *parts_->loops.emplace_back(std::make_unique<Loop>(kernel, id, members[id])));
      continue;
    }
    parts_->built_in.push_back(simulator.builtin == Builtin::conditions
                                   ? condition_evaluator(kernel, id)
                                   : conflict_resolver(kernel, id, classes));
    parts_->built_in.back()->declare();
    kernel.join(id, *parts_->built_in.back());
  }
  kernel.build_table();
  std::ranges::for_each(parts_->loops, &Loop::describe);
  std::ranges::for_each(parts_->wrapped, &WorkerParticipant::check_abilities);
  if (parts_->options.describe_only) return kernel.end({});
  for (const std::string& warning : lag_warnings(plan, kernel.table()))
    kernel.journal().warn(warning);
  std::vector<Sweep::Member> askers;
  for (SimId id; id < parts_->wrapped.end_id(); ++id) {
    if (parts_->wrapped[id]->wants_first_inputs() && !kernel.table().edges_in(id).empty())
      askers.push_back({id, parts_->wrapped[id].get()});
  }
  std::vector<UpdatePtr> start_up;
  for (const auto& participant : parts_->wrapped) {
    if (!askers.empty())
      std::ranges::move(participant->first_updates(), std::back_inserter(start_up));
  }
  parts_->first_values.emplace(kernel, std::move(askers), start_up);
}

void MetaSynchronizer::start() {
  Kernel& kernel = parts_->kernel;
  const Plan& plan = kernel.plan();
  if (std::ranges::any_of(plan.simulators,
                          [](const SimulatorPlan& one) { return !one.conditions.empty(); }))
    kernel.set_predictor(parts_->predictor.emplace(kernel));
  started_at_ = kernel.now();
  parts_->rounds.start();
  if (parts_->options.is_live) parts_->present.emplace(kernel);
  kernel.start();
  if (!parts_->options.past) return;
  retrace_past(kernel, *parts_->options.past);
  for (const auto& participant : parts_->wrapped) participant->resume();
}

void MetaSynchronizer::step() {
  const Kernel& kernel = parts_->kernel;
  const auto all = [&](auto test) { return std::ranges::all_of(parts_->wrapped, test); };
  if (!parts_->first_values && parts_->are_all_described()) connect();
  if (!started_at_ && parts_->first_values && parts_->first_values->advance()) start();
  if (!started_at_) parts_->review_shared();
  if (!started_at_ || ending()) return;
  parts_->scheduler.propagate();
  const bool is_whole = kernel.bounds().is_history_whole();
  if (is_whole && !kernel.bounds().stop().is_never()) {
    for (const auto& participant : parts_->wrapped) participant->close(false);
  }
  parts_->scheduler.grant_all();
  while (!ending() && parts_->review_shared()) {
    parts_->scheduler.propagate();
    parts_->scheduler.grant_all();
  }
  if (ending()) return;
  if (parts_->copier) parts_->copier->advance();
  if (parts_->options.check_all_invariants) kernel.check_invariants();
  const bool is_at_rest = (is_whole || closing_by_) && all(&WorkerParticipant::is_at_rest);
  if (is_at_rest && is_whole && (!closing_by_ || all(&WorkerParticipant::is_attached)))
    return finish();
  if (closing_by_ && (is_at_rest || kernel.now() > *closing_by_)) end_interrupted();
}

void MetaSynchronizer::finish() {
  const Kernel& kernel = parts_->kernel;
  kernel.committed().warn_of_silent_outputs();
  for (const std::string& doubt : kernel.table().doubtful_skips()) kernel.journal().warn(doubt);
  if (parts_->predictor) parts_->predictor->warn_of_undecided();
  for (const auto& participant : parts_->built_in) {
    if (auto objection = participant->objection()) return end({Ending::Kind::failed, *objection});
  }
  const TimeBounds& bounds = kernel.bounds();
  if (bounds.stop().is_never()) return end({});
  end({Ending::Kind::finished,
       cat("simulator ", quote(kernel.plan().simulators[bounds.stopped_by()].name),
           " ended the run at ", format_tag(bounds.stop())),
       bounds.stopped_by()});
}

void MetaSynchronizer::advance(Nanos now) {
  const bool ticks = now >= next_tick_;
  if (ticks) next_tick_ = now + std::max(tick, tick_per_simulator * std::ssize(parts_->wrapped));
  take(now, [&] {
    if (ticks) std::ranges::for_each(parts_->wrapped, &WorkerParticipant::supervise);
    for (auto& [first, wrapper] : parts_->shared) {
      if (ticks) wrapper.supervise();
    }
    if (ticks && !ending()) parts_->rounds.advance();
    if (!ending()) step();
  });
}

Nanos MetaSynchronizer::deadline() const { return next_tick_; }
const std::optional<Ending>& MetaSynchronizer::ending() const { return parts_->kernel.ending(); }

void MetaSynchronizer::dismiss(Nanos now) {
  take(now, [&] {
    std::ranges::for_each(parts_->wrapped, &WorkerParticipant::dismiss);
    for (auto& [first, wrapper] : parts_->shared) wrapper.dismiss();
  });
}

bool MetaSynchronizer::awaits_exits() const {
  return std::ranges::any_of(parts_->wrapped, &WorkerParticipant::is_exiting);
}

void MetaSynchronizer::copy_simulators(CopyRequest request) {
  ensure(started_at_ && !parts_->copier, "a run that has started is copied once at a time");
  parts_->copier.emplace(parts_->kernel.plan(), parts_->wrapped, parts_->shared,
                         std::move(request));
}

std::optional<Copies> MetaSynchronizer::copies() const {
  return parts_->copier ? parts_->copier->result() : std::nullopt;
}

void MetaSynchronizer::finish_copying() {
  parts_->copier->finish();
  parts_->copier.reset();
}

void MetaSynchronizer::become_branch(Nanos now) {
  take(now, [&] { parts_->copier->become_branch(); });
  parts_->copier.reset();
}

void MetaSynchronizer::release_copies(const std::string& ticket) {
  const Plan& plan = parts_->kernel.plan();
  for (SimId id; id < parts_->wrapped.end_id(); ++id) {
    if (plan.simulators[id].process.value_or(id) == id)
      parts_->outlet->command(id, wire::Release{ticket + '-'});
  }
}

std::optional<Nanos> MetaSynchronizer::started_at() const { return started_at_; }

Tag MetaSynchronizer::progress() const {
  return std::min(parts_->kernel.bounds().gvt(), parts_->kernel.bounds().stop());
}

// What is built in waits for nothing but its own suppliers, so the blame is theirs.
SimId MetaSynchronizer::blame(SimId simulator) const {
  const Kernel& kernel = parts_->kernel;
  if (simulator < parts_->wrapped.end_id() || !started_at_ ||
      kernel.table().edges_in(simulator).empty())
    return simulator;
  return kernel.table()[kernel.bounds().binding_edge(simulator)].supplier;
}

SimId MetaSynchronizer::laggard() const {
  const auto exiting = std::ranges::find_if(parts_->wrapped, &WorkerParticipant::is_exiting);
  return exiting != parts_->wrapped.end() ? SimId(exiting - parts_->wrapped.begin())
                                          : blame(parts_->kernel.bounds().gvt_holder());
}

Activity MetaSynchronizer::activity(SimId simulator) const {
  using Kind = Activity::Kind;
  if (simulator >= parts_->wrapped.end_id())
    return {.kind = is_done(simulator) ? Kind::done : Kind::idle};
  const Kernel& kernel = parts_->kernel;
  const LogicalProcess& process = kernel.process(simulator);
  Activity activity = parts_->wrapped[simulator]->activity();
  if (activity.kind != Kind::idle || process.first_unsettled_action().is_never()) return activity;
  activity.tag = process.first_unsettled_action();
  activity.kind = Kind::held;
  if (activity.tag >= kernel.bounds().open_from(simulator) ||
      kernel.bounds().reads_safely(simulator, process.log.settled_cursor(), activity.tag))
    return activity;
  const EdgeId edge = kernel.bounds().binding_edge(simulator);
  activity.kind = Kind::waiting;
  activity.supplier = blame(kernel.table()[edge].supplier);
  activity.dependency = kernel.bounds().binding_dependency(edge);
  activity.bound = kernel.bounds().bound(edge);
  return activity;
}

bool MetaSynchronizer::is_done(SimId simulator) const {
  return simulator < parts_->wrapped.end_id()
             ? parts_->wrapped[simulator]->is_done()
             : parts_->kernel.bounds().frontier(simulator).is_never();
}

bool MetaSynchronizer::needs_wrapper(SimId simulator) const {
  const auto shared = parts_->shared.find(simulator);
  if (shared == parts_->shared.end()) return !is_done(simulator);
  return std::ranges::any_of(shared->second.members(),
                             [](const auto& member) { return !member.participant->is_done(); });
}

bool MetaSynchronizer::may_be_suspended(SimId simulator, Nanos since) const {
  return simulator < parts_->wrapped.end_id() &&
         parts_->wrapped[simulator]->may_be_suspended(since);
}

Statistics MetaSynchronizer::statistics(SimId simulator) const {
  return parts_->kernel.statistics(simulator);
}

std::optional<std::string> MetaSynchronizer::hindrance(SimId simulator) const {
  return simulator < parts_->wrapped.end_id() ? parts_->wrapped[simulator]->hindrance()
                                              : std::nullopt;
}

std::size_t MetaSynchronizer::footprint() const { return parts_->kernel.footprint(); }

}  // namespace metasync::sync
