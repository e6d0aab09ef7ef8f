#include "tests/simulation/toy_process.hpp"

namespace metasync::testing {

bool has_effect(const Value& params, std::int64_t hash) {
  return hash % 100 < params["effects"].small_integer().value_or(0);
}

void ToyProcess::bind_hooks() {
  worker_->take_printed = [this] { return wire::Printed{0, std::exchange(held_output_, "")}; };
  const Value& params = worker_->begin.params;
  if (params["opaque"].is_null()) {
    worker_->hooks.save = [this] { return toy_->save(); };
    worker_->hooks.restore = [this,
                              incomplete = !params["incomplete"].is_null()](const Value& state) {
      if (!incomplete) toy_->restore(state);
    };
  }
  if (params["commits"].is_null()) return;
  worker_->hooks.commit = [this](const Commit& commit) {
    traces_.commits.emplace_back(commit.time.count(), commit.note.as_integer());
    ++commits_;
  };
}

void ToyProcess::start(wire::Begin begin) {
  toy_.emplace(begin.name, begin.params);
  worker_.emplace(std::move(begin), clock_);
  bind_hooks();
  Setup setup(*worker_);
  worker_->abilities.knows_terms = worker_->abilities.can_hold_output = true;
  if (!setup.params()["threads"].is_null()) worker_->abilities.no_barrier = "it has threads";
  if (!setup.params()["stop"].is_null()) setup.allow_stop();
  if (!setup.params()["early"].is_null()) setup.allow_early_end();
  if (!setup.params()["finder"].is_null()) setup.locate_crossings();
  if (setup.shares_objects()) declare_things(setup.objects());
  answer(toy_->start());
  worker_->reply();
}

void ToyProcess::answer(const ToyReply& reply) {
  Reply to(*worker_);
  for (const auto& [name, value] : reply.outputs) to.output(name, value);
  if (reply.next != forever) to.next_event(Time(reply.next));
  to.read_nothing_before(Time(reply.reads_from));
  if (reply.stop) to.stop();
  if (reply.finish) to.finish();
  if (to.shares_objects()) make_requests(to.objects(), reply.requests);
}

ToyReply ToyProcess::compute() {
  Action action(*worker_);
  Nanos step = std::min(action.step().count(), toy_->patience());
  for (Nanos length = 1; worker_->description.locates && length < step; ++length) {
    const std::vector<double> margins = action.margins({{"level", toy_->level_after(length)}});
    if (std::ranges::any_of(margins, [](double margin) { return margin < 0; })) step = length;
  }
  if (step < action.step().count()) action.end_early(Time(step));
  const bool looks =
      action.shares_objects() && action.time().count() >= worker_->cursor().reads_from;
  Value::Members inputs = action.deliveries();
  for (const auto& [name, slope] : action.slopes()) {
    if (name.starts_with("line")) inputs.emplace_back("slope of " + name, slope);
  }
  return toy_->act({action.time().count(), action.microstep()}, step, inputs,
                   looks ? std::optional(view_of(action.objects())) : std::nullopt);
}

void ToyProcess::try_in_copy() {
  const auto copy = clone();
  std::optional<Value> result;
  while (!result) {
    copy->answer(copy->compute());
    result = copy->worker_->trial_result();
  }
  worker_->learn_from_trial(*result);
}

std::optional<ToyProcess::Need> ToyProcess::begin_action() {
  reply_ = compute();
  (holds_output_ ? held_output_ : traces_.log) += log_line(toy_->hash());
  const std::pair done(worker_->tag(), toy_->hash());
  traces_.actions.push_back(done);
  const std::size_t index = position() - 1;
  const bool unreal = index >= real_.size() || real_[index] != done;
  const Value& params = worker_->begin.params;
  const std::int64_t fault =
      unreal && toy_->hash() % 3 == 0 ? params["fragile"].small_integer().value_or(0) : 0;
  if (fault == 2) return Need::death;
  spinning_ = fault == 3;
  if (spinning_) return Need::input;
  if (fault == 1) worker_->fail("a fault on input that is not real");
  return std::nullopt;
}

std::optional<ToyProcess::Need> ToyProcess::act() {
  if (const auto need = reply_ ? std::nullopt : begin_action()) return need;
  if (has_effect(worker_->begin.params, toy_->hash())) {
    if (worker_->is_guarded() && !std::exchange(at_barrier_, true)) worker_->report_held("writes");
    if (at_barrier_ && !worker_->is_made_real_by(received)) return Need::input;
    at_barrier_ = false;
    traces_.effects.push_back(toy_->hash());
  }
  Action(*worker_).note(toy_->hash());
  answer(*std::exchange(reply_, std::nullopt));
  worker_->reply();
  return worker_->acting() ? std::optional(Need::time) : std::nullopt;
}

ToyProcess::Need ToyProcess::run() {
  if (spinning_) return Need::input;
  if (worker_ && worker_->acting()) {
    if (const auto need = act()) return *need;
  }
  for (wire::ToWorker frame; received.next(frame); awaits_restore_ = false) {
    worker_ ? worker_->receive(frame) : start(std::get<wire::Begin>(frame));
    holds_output_ |= worker_->terms().holds_output;
  }
  if (!worker_ || awaits_restore_) return Need::input;
  Worker::Next next = worker_->next();
  const bool refuses = !worker_->begin.params["obstacles"].is_null() && toy_->hash() % 4 == 0;
  if (next == Worker::Next::snapshot && refuses) {
    worker_->snapshot_taken(0, "it has a child process");
    next = worker_->next();
  }
  for (; next == Worker::Next::trial; next = worker_->next()) try_in_copy();
  if (next == Worker::Next::fork) return Need::fork;
  return next == Worker::Next::act        ? Need::time
         : next == Worker::Next::snapshot ? Need::snapshot
                                          : Need::input;
}

std::string ToyProcess::answer_fork(const std::string& obstacle) {
  worker_->report_fork(obstacle);
  return worker_->take_fork().ticket;
}

void ToyProcess::become_branch() {
  worker_->take_fork();
  worker_->forget_checkpoints();
}

std::unique_ptr<ToyProcess> ToyProcess::copy() const {
  auto twin = std::make_unique<ToyProcess>(*this);
  twin->bind_hooks();
  return twin;
}

std::unique_ptr<ToyProcess> ToyProcess::clone() const {
  auto twin = copy();
  twin->received = {};
  twin->awaits_restore_ = true;
  return twin;
}

}  // namespace metasync::testing
