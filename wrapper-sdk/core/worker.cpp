#include "wrapper-sdk/core/worker.hpp"

namespace metasync {
namespace {

/// Runs a hook and gives the message of its exception, if any.
std::string attempt(const std::function<void()>& hook) {
  try {
    hook();
    return {};
  } catch (const std::exception& error) {
    return *error.what() != '\0' ? error.what() : "an exception with no message";
  }
}

/// The spec's declarations laid over the simulator's own.
Items merged(Items own, const Items& from_spec, bool closed, std::string_view role) {
  for (const auto& [name, extra] : from_spec) {
    const Item* base = find_item(own, name);
    if (base == nullptr && closed) {
      throw Error(cat("the spec declares the ", role, " ", quote(name),
                      ", which the simulator does not have", suggestion(name, keys_of(own))));
    }
    Item item = base != nullptr ? *base : Item{};
    if (!extra.type.empty()) item.type = extra.type;
    if (!extra.unit.empty()) item.unit = extra.unit;
    if (!extra.about.empty()) item.about = extra.about;
    if (!extra.feedthrough.empty()) item.feedthrough = extra.feedthrough;
    if (extra.min) item.min = extra.min;
    if (extra.max) item.max = extra.max;
    own[name] = item;
  }
  return own;
}

void check_params(const Items& declared, const Value& params) {
  if (declared.empty() || params.is_null()) return;
  for (const auto& [name, value] : params.members()) {
    if (find_item(declared, name) == nullptr) {
      throw Error(cat("unknown parameter ", quote(name), suggestion(name, keys_of(declared))));
    }
  }
}

wire::Permit permit_under(const wire::Terms& terms, const wire::Grant& grant) {
  wire::Permit permit = grant.permit;
  permit.strict = terms.strict;
  permit.real_before = terms.real_before;
  return permit;
}

}  // namespace

Worker::Worker(wire::Begin begin, std::function<Nanos()> clock)
    : begin(std::move(begin)),
      pace(this->begin.pace),
      conditions(this->begin.more.conditions),
      objects(this->begin.name),
      clock_(std::move(clock)),
      drift_(this->begin.more.drift_checked) {
  pace.ends_early = conditions.located() > 0;
  for (const wire::Reading& reading : this->begin.readings) outputs.add_reading(reading);
  if (this->begin.params.kind() == Value::Kind::object) {
    for (const auto& [name, value] : this->begin.params.members()) unasked_params.insert(name);
  }
  done_.began = clock_();
}

bool Worker::failing(const std::function<void()>& work) {
  const std::string error = attempt(work);
  if (!error.empty()) fail(error);
  return !error.empty();
}

void Worker::warn(const std::string& text) {
  if (abilities.knows_terms) send(wire::Warning{as_utf8(text)});
}

bool Worker::is_made_real_by(wire::FrameBuffer unread) const {
  wire::Permit permit = permit_;
  wire::Terms terms = next_terms_;
  for (wire::ToWorker frame; unread.next(frame);) {
    if (const auto* newer = std::get_if<wire::Terms>(&frame)) terms = *newer;
    if (const auto* grant = std::get_if<wire::Grant>(&frame)) permit = permit_under(terms, *grant);
  }
  return !permit.speculative(cursor_, done_.tag);
}

// A reply is held until the frames that came during the action are applied, so that its `seen`
// tells the daemon what the next action will know.
void Worker::send_reply() {
  if (!std::exchange(reply_held_, false)) return;
  if (done_.more.drifted)
    permit_.speculative_limit = std::min(permit_.speculative_limit, cursor_.position);
  try {
    lender_.lend(done_);
    wire::append_frame<wire::FromWorker>(outbox, done_);
  } catch (const Error& error) {
    done_.writes.clear();
    done_.outcome = wire::Outcome::failed;
    done_.note = Value::string(error.what());
    cursor_.halted = true;
    done_.more.printed = {};
    wire::append_frame<wire::FromWorker>(outbox, done_);
  }
  done_.writes.clear();
}

void Worker::receive(wire::ToWorker& frame) {
  std::visit([this](auto& message) { on(message); }, frame);
}

void Worker::on(wire::Begin& /*frame*/) { throw wire::Malformed("a second start-up"); }

void Worker::on(wire::Grant& grant) {
  for (const wire::Slot& slot : grant.slots) inputs.name_slot(slot);
  while (!unread_.empty() && unread_.back().tag >= grant.revoked_from) unread_.pop_back();
  first_waking_ = std::min(first_waking_, unread_.size());
  for (wire::Arrival& arrival : grant.arrivals) {
    inputs.wakes(arrival.slot);
    unread_.push_back(std::move(arrival));
  }
  if (grant.permit.limit != permit_.limit)
    halfway_ = (cursor_.position + grant.permit.limit + 1) / 2;
  terms_ = next_terms_;
  permit_ = permit_under(terms_, grant);
  checkpoint_after_ = grant.checkpoint_after;
  checkpoint_by_ = grant.checkpoint_by;
  unwanted_through_ = grant.unwanted_through;
  done_.seen = grant.sequence;
  drift_.enter(grant.more);
}

void Worker::on(wire::Restore& restore) {
  send_reply();
  done_.epoch = restore.epoch;
  permit_ = {};
  doomed_ = false;
  asked_pass_.reset();
  first_outputs_.reset();
  refused_position_ = 0;
  unread_.clear();
  first_waking_ = 0;
  outputs.forget_numbers();
  drift_.forget();
  const Nanos began = clock_();
  const std::string error = restore.state.empty() ? "" : attempt([&] {
    wire::Reader reader(restore.state);
    std::uint32_t format = 0;
    reader(format);
    if (format == 0 || format > checkpoint_format)
      throw Error(cat("unknown checkpoint format ", format));
    if (!hooks.restore) throw Error("the simulator does not offer to restore");
    Value state;
    reader(cursor_.position, cursor_.heard, cursor_.own, cursor_.reads_from, cursor_.halted, state);
    inputs.load(reader);
    outputs.load(reader);
    if (format > 1) {
      inputs.load_trends(reader);
      conditions.load(reader);
      objects.load(reader);
    }
    if (format > 2) inputs.load_changes(reader);
    hooks.restore(state);
    checkpoint_position_ = cursor_.position;
    work_since_checkpoint_ = 0;
  });
  unusable_ = !error.empty();
  cursor_.halted |= unusable_;
  send(wire::Restored{clock_() - began, error});
}

void Worker::on(wire::Halt& /*halt*/) {
  permit_ = {};
  send(wire::Halted{});
}

void Worker::on(wire::Role& role) {
  pace.first_microstep = role.first_microstep;
  stateless_ = role.stateless;
}

void Worker::on(wire::Save& /*save*/) { save(true); }

void Worker::on(wire::Announce& announce) {
  send_reply();
  if (unusable_) return;
  const std::string error = attempt([&] {
    hooks.commit(
        {Time(announce.tag.time), announce.tag.shown_microstep(), announce.outputs, announce.note});
  });
  snapshot_position_ = 0;
  send(wire::Announced{error, take_printed()});
}

void Worker::on(wire::Finish& /*finish*/) {
  end_ = Next::finish;
  if (!description.params.empty()) return;
  for (const std::string& name : unasked_params)
    warn(cat("never asked for its param ", quote(name), ", so that had no effect"));
}

void Worker::save(bool asked) {
  const Nanos began = clock_();
  const std::string error = attempt([&] {
    wire::Saved saved{.asked = asked};
    wire::Writer writer(saved.state);
    writer(checkpoint_format, cursor_.position, cursor_.heard, cursor_.own, cursor_.reads_from,
           cursor_.halted, cursor_.halted ? Value() : hooks.save());
    inputs.save(writer);
    outputs.save(writer);
    inputs.save_trends(writer);
    conditions.save(writer);
    objects.save(writer);
    inputs.save_changes(writer);
    saved.took = clock_() - began;
    send(saved);
  });
  if (!error.empty()) send(wire::Saved{.error = error, .asked = asked});
  save_untried_ = error.empty();
  snapshot_position_ = 0;
  checkpoint_position_ = cursor_.position;
  work_since_checkpoint_ = 0;
}

void Worker::snapshot_taken(Nanos took, const std::string& error) {
  if (terms_.guarded && !error.empty()) refused_position_ = std::exchange(snapshot_position_, 0);
  send(wire::Saved{.took = took, .error = error});
}

Tag Worker::upcoming() {
  if (pace.stepped()) return cursor_.upcoming(pace, Tag::never());
  while (first_waking_ < unread_.size() && !inputs.wakes(unread_[first_waking_].slot)) {
    ++first_waking_;
  }
  const bool woken = first_waking_ < unread_.size();
  return cursor_.upcoming(pace, woken ? unread_[first_waking_].tag : Tag::never());
}

bool Worker::is_awaited() const {
  const Tag stamp = pace.earliest_stamp(done_.tag);
  if (pass_ || delivered_ || stamp > outputs.earliest_release()) return true;
  if (terms_.guarded && permit_.speculative(cursor_, done_.tag)) return true;
  return permit_.speculative(cursor_, done_.tag) ? !drift_.in_phase() : stamp > unwanted_through_;
}

bool Worker::is_checkpoint_due(Tag tag) const {
  if (!permit_.speculative(cursor_, tag)) return false;
  if (terms_.guarded) return snapshot_position_ != cursor_.position;
  if (checkpoint_position_ == cursor_.position) return false;
  // A trial of the save goes with a checkpoint, from which the daemon can go on if it fails.
  if (terms_.tries_save && save_trial_.is_due() && cursor_.heard < permit_.safe) return true;
  return checkpoint_after_ != forever && work_since_checkpoint_ >= checkpoint_after_;
}

Worker::Next Worker::next() {
  while (!open_) {
    send_reply();
    if (end_) return *end_;
    if (asked_fork_) return Next::fork;
    if (asked_pass_) {
      open_pass();
      continue;
    }
    const Tag tag = upcoming();
    if (doomed_ || !permit_.allows(cursor_, tag) ||
        (refused_position_ == cursor_.position && permit_.speculative(cursor_, tag)))
      return Next::wait;
    if (is_checkpoint_due(tag)) {
      if (checkpoint_by_ == WayBack::fork) {
        snapshot_position_ = checkpoint_position_ = cursor_.position;
        work_since_checkpoint_ = 0;
        return Next::snapshot;
      }
      save(false);
    }
    open(tag);
    if (done_.outcome != wire::Outcome::done) {
      search_.reset();
      reply();
    } else if (save_untried_) {
      begin_save_trial();
    }
  }
  return is_trying() && copies_for_trials() ? Next::trial : Next::act;
}

void Worker::reset_reply(Tag tag) {
  open_ = true;
  done_.tag = tag;
  done_.names.clear();
  done_.next = forever;
  done_.reads_from = 0;
  done_.outcome = wire::Outcome::done;
  done_.note = {};
  done_.more.finished = false;
  done_.began = clock_();
  waited_ = 0;
  step_end_ = pace.stamp(tag).time;
}

void Worker::take_arrivals(std::deque<wire::Arrival>& arrivals, Tag reach) {
  const auto take_through = [&](Tag last) {
    for (; !arrivals.empty() && arrivals.front().tag <= last; arrivals.pop_front())
      inputs.take(std::move(arrivals.front()));
  };
  inputs.begin_action();
  take_through(std::min(reach, done_.tag.previous()));
  inputs.mark_start_of_step();
  take_through(reach);
  if (stateless_) inputs.deliver_all();
}

void Worker::open(Tag tag) {
  reset_reply(tag);
  const Tag reach = cursor_.reach(tag);
  const std::size_t waiting = unread_.size();
  take_arrivals(unread_, reach);
  first_waking_ -= std::min(first_waking_, waiting - unread_.size());
  if (tag.shown_microstep() > begin.max_microsteps) {
    done_.outcome = wire::Outcome::runaway_cascade;
    return;
  }
  try {
    inputs.settle(tag.time, step());
    if (begin.more.shares_objects)
      objects.begin_action(inputs.find(object_news), reach, reach == tag);
    if (pace.ends_early && conditions.located() > 0) begin_search();
    objects.notify();
  } catch (const std::exception& error) {
    fail(error.what());
  }
}

void Worker::next_event(Nanos time) {
  if (pace.stepped()) return;
  if (time < done_.tag.time) {
    throw Error(cat("the next event, at ", format_duration(time), ", is before the current time ",
                    format_duration(done_.tag.time)));
  }
  done_.next = time;
}

void Worker::read_nothing_before(Nanos time) { done_.reads_from = std::max<Nanos>(time, 0); }

void Worker::stop() {
  if (done_.outcome == wire::Outcome::done) done_.outcome = wire::Outcome::stopped;
}

void Worker::note(Value value) {
  if (done_.outcome != wire::Outcome::failed) done_.note = std::move(value);
}

void Worker::fail(std::string_view why) {
  if (done_.outcome == wire::Outcome::failed) return;
  done_.outcome = wire::Outcome::failed;
  done_.note = Value::string(as_utf8(std::string(why)));
}

wire::Ready Worker::introduce() {
  const bool closed = description.declares_items();
  bool outputs_closed = closed;
  outputs.closed = closed;
  failing([&] {
    if (!hooks.save != !hooks.restore) throw Error("offer both save and restore, or neither");
    check_params(description.params, begin.params);
    inputs.declared = merged(description.inputs, items_from(begin.inputs), closed, "input");
    outputs.declared = merged(description.outputs, items_from(begin.outputs), closed, "output");
    outputs_closed |= !outputs.declared.empty();
    conditions.declare(inputs, outputs);
    if (conditions.located() > 0 && !description.locates && !hooks.save &&
        !description.no_fork.empty() && !(abilities.knows_terms && abilities.no_barrier.empty())) {
      throw Error(cat(
          "a condition with a `tolerance` needs trial steps, and its process cannot be copied: ",
          description.no_fork, "\ngive it save and restore, or leave the tolerance out"));
    }
    if (!begin.more.shares_objects) return;
    inputs.hide(std::string(object_news));
    outputs.declared[std::string(object_writes)] = {.type = "message",
                                                    .about = "its writes to shared objects"};
  });
  pace.ends_early |= pace.stepped() && description.ends_steps_early;
  abilities.ends_steps_early = description.ends_steps_early;
  abilities.initializes = description.initializes;
  abilities.locates = description.locates;
  abilities.knows_changes = true;
  abilities.knows_arrays = true;
  abilities.buffer_pool = wire::pool_identity();
  if (!objects.classes.all().empty()) abilities.classes = objects.classes.value();
  return {.inputs = to_value(inputs.declared),
          .outputs = to_value(outputs.declared),
          .params = to_value(description.params),
          .inputs_closed = closed || !inputs.declared.empty(),
          .outputs_closed = outputs_closed,
          .writes_only_declared = closed,
          .can_save = static_cast<bool>(hooks.save),
          .can_stop = description.can_stop,
          .wants_commits = static_cast<bool>(hooks.commit),
          .no_fork = description.no_fork,
          .way_back = description.way_back,
          .more = abilities};
}

void Worker::collect() {
  const Tag stamp = this->stamp();
  // A held update that falls due right at this stamp counts as well.
  delivered_ = outputs.earliest_release() <= stamp;
  if (done_.outcome > wire::Outcome::stopped) return;
  if (!conditions.empty()) conditions.publish(inputs, outputs, stamp.time);
  if (begin.more.shares_objects) {
    if (const std::vector<Value> writes = objects.collect(); !writes.empty())
      outputs.write(object_writes, Value::array(writes));
  }
  delivered_ |= outputs.collect(done_, stamp);
  done_.more.drifted = drift_.drifts(outputs, stamp.time);
}

void Worker::reply() {
  if (pass_) return close_pass(pass_result());
  if (save_trial_.is_open()) {
    const std::optional<std::string> difference = step_save_trial();
    if (!difference) return;
    end_save_trial(*difference);
    // The second run has spoilt what the save leaves out, so the daemon replaces this worker.
    doomed_ = !difference->empty();
    open_ = !doomed_;
    if (doomed_) return;
  }
  if (search_ && !copies_for_trials() && tries_again()) return;
  search_.reset();
  std::optional<wire::Ready> ready;
  if (cursor_.position == 0) ready = introduce();
  if (done_.outcome == wire::Outcome::stopped && !description.can_stop) {
    fail(
        "it asked to stop the run without declaring at start-up that it may "
        "(allow_stop, or \"can_stop\" in the line protocol)");
  }
  try {
    collect();
  } catch (const Error& error) {
    fail(error.what());
  }
  if (done_.outcome > wire::Outcome::stopped) objects.take_back();
  outputs.discard();
  done_.took = clock_() - done_.began - waited_;
  done_.more.printed = take_printed();
  save_trial_.count_work(done_.took);
  done_.load = load;
  work_since_checkpoint_ = plus(work_since_checkpoint_, done_.took);
  cursor_.pass(pace, done_.tag, done_.next, done_.reads_from);
  cursor_.halted = done_.outcome != wire::Outcome::done || done_.more.finished;
  open_ = false;
  if (ready) {
    ready->start = done_;
    ready->more.start = done_.more;
    done_.writes.clear();
    send(*ready);
  } else {
    reply_held_ = true;
  }
}

}  // namespace metasync
