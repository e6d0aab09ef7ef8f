// A simulator's part in the passes of a loop, and in finding first values.
#include "metasync/sync/participants/workers/wire_format.hpp"
#include "metasync/sync/participants/workers/worker_participant.hpp"

namespace metasync::sync {

using Mode = wire::Pass::Mode;

// Nothing if it cannot take a step back.
std::optional<Mode> WorkerParticipant::pass_mode() const {
  if (terms().guarded) return Mode::copy;
  if (context_.plan.stateless) return Mode::stateless;
  if (terms().unvouched || terms().way == WayBack::never) return std::nullopt;
  if (ready_->can_save && terms().way != WayBack::fork) return Mode::restore;
  return ready_->no_fork.empty() ? std::optional(Mode::copy) : std::nullopt;
}

void WorkerParticipant::check_abilities() const {
  const SimulatorPlan& plan = context_.plan;
  const std::string name = cat("simulator ", quote(plan.name));
  bool needs_new_sdk = plan.loop || plan.first_microstep > 0;
  const DependencyTable& table = context_.kernel.table();
  for (const EdgeId in : table.edges_in(context_.id)) {
    if (table[in].read_step == 0 || !ready_->more.ends_steps_early) continue;
    throw SpecError(table[in].example->to, name +
                                               " may end its steps early, so it cannot read at "
                                               "their ends\ngive this dependency `read: start`");
  }
  needs_new_sdk |= !table.interpolated(context_.id).empty();
  if (needs_new_sdk && !ready_->more.knows_terms)
    throw SpecError(
        plan.place,
        name +
            " has an SDK or wrapper from a release that does not know its `read`\nlink it again");
  if (!plan.loop || pass_mode()) return;
  const std::string why =
      terms().way == WayBack::never
          ? "it has `rollback: never`"
          : terms().why_it_waits.value_or("it has no save, and " + ready_->no_fork);
  throw SpecError(plan.place, cat(name, " is in a loop, whose passes it must take back, but ", why,
                                  "\nif its outputs follow from its inputs alone, give it "
                                  "`stateless: true`; or break the loop with `read: start`"));
}

std::optional<ActionInHand> WorkerParticipant::pass_in_hand() const {
  const std::optional<PassChannel::UnderWay>& pass = passes_.under_way();
  if (!pass || pass->epoch != pool_.epoch()) return std::nullopt;
  const auto worker = std::ranges::find(pool_.workers(), pass->worker, &Worker::id);
  const Worker::State state = context_.has_started() ? Worker::State::active : Worker::State::fresh;
  return worker != pool_.workers().end() && worker->state == state ? std::optional(pass->action)
                                                                   : std::nullopt;
}

bool WorkerParticipant::is_ready_for_pass() const {
  if (pass_in_hand() || closing_ != Closing::no || !is_attached()) return false;
  if (!context_.has_started()) return pool_.in_last_state().has_value();
  const ActiveWorker* worker = pool_.active();
  return worker != nullptr && worker->is_at_tip() && !worker->in_hand() && !worker->coming_from();
}

void WorkerParticipant::begin_pass(std::vector<Delivery> deliveries) {
  if (!context_.has_started()) {
    const wire::WorkerId worker = pool_.workers()[0].id;
    GrantChannel channel(context_, worker, Tag::before_start(), 0);
    for (const Delivery& delivery : deliveries) channel.add(delivery);
    return passes_.send(channel.take_pass(Mode::first_values),
                        {worker, pool_.epoch(), {Tag::before_start(), context_.now()}});
  }
  ActiveWorker& worker = *pool_.active();
  GrantChannel& grants = worker.grants();
  const LogicalProcess& process = context_.kernel.process(context_.id);
  const Tag tag = process.next_action();
  const auto& queue = process.queue.deliveries();
  if (grants.permit().horizon < tag)
    deliveries.insert(deliveries.end(), queue.upper_bound(grants.permit().horizon),
                      queue.upper_bound(tag));
  std::ranges::stable_sort(deliveries, queue.key_comp());
  for (const Delivery& delivery : deliveries) grants.add(delivery);
  send_terms(grants.permit());
  const std::optional<Mode> mode = pass_mode();
  if (!mode) return context_.fail("can no longer take back the passes of its loop");
  passes_.send(grants.take_pass(*mode), {worker.id(), pool_.epoch(), {tag, context_.now()}});
}

void WorkerParticipant::take(Worker& worker, wire::Passed& passed) {
  if (passed.outputs.kind() != (passed.error.empty() ? Value::Kind::object : Value::Kind::null))
    throw wire::Malformed("the reply to a pass is not valid");
  meter_.note_busy(plausible(passed.took));
  if (!worker.start_up) return passes_.take(passed);
  worker.state = Worker::State::fresh;
  const wire::Done start = *std::exchange(worker.start_up, std::nullopt);
  if (context_.has_started())
    worker.departure = replay_.departure(start_up_, start_up_with(start, passed.outputs), false);
}

std::vector<UpdatePtr> WorkerParticipant::first_updates() const {
  try {
    return read_start_up(context_, ready_->start).writes;
  } catch (const wire::Malformed&) {
    // start_up() fails the run for this.
    return {};
  }
}

LoggedAction WorkerParticipant::start_up_with(const wire::Done& start,
                                              const Value& first_values) const {
  LoggedAction action = read_start_up(context_, start);
  if (first_values.is_null()) return action;
  for (const auto& [name, value] : first_values.members()) {
    const ItemId item = context_.kernel.item_named(context_.id, name);
    std::erase_if(action.writes, [&](const UpdatePtr& update) { return update->item == item; });
    action.writes.push_back(std::make_shared<Update>(Update{{}, value, item}));
  }
  std::ranges::sort(action.writes, {}, &Update::item);
  return action;
}

// If the real step differs from the pass on which the loop agreed, the passes have left a trace in
// the simulator's state, and the agreement is worth nothing.
void WorkerParticipant::compare_with_last_pass(LoggedAction& action) const {
  const Value agreed = passes_.updates_at(action.tag);
  if (agreed.is_null() || action.failed()) return;
  Value::Members real;
  for (const UpdatePtr& update : action.writes)
    real.emplace_back(context_.kernel.table()[update->item].name, update->value);
  const Value written = Value::object(std::move(real));
  if (written == agreed) return;
  action.fail(cat("it wrote ", written.brief(), ", but ", agreed.brief(),
                  " in the last pass of its loop, from the same inputs\n",
                  pass_mode() == Mode::stateless
                      ? "it has state after all, so leave `stateless` out"
                  : pass_mode() == Mode::restore
                      ? "its save leaves something out"
                      : "it must not depend on the clock, or on whether an action is a trial"));
}

}  // namespace metasync::sync
