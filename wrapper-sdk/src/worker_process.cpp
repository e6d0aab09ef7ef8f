#include "wrapper-sdk/src/worker_process.hpp"

#include <bit>
#include <cstdio>
#include <cstdlib>
#include <iostream>

#include "wrapper-sdk/src/effects.hpp"
#include "wrapper-sdk/src/file_watch.hpp"

namespace metasync {
namespace {

/// Buffered text must reach a file before its length is noted, and must not if it is speculative.
void flush_files(const Worker& worker) {
  if (worker.terms().unvouched) return;
  file_watch::run([] {
    std::cout.flush();
    std::fflush(nullptr);
  });
}

}  // namespace

WorkerProcess::WorkerProcess() : exit([] { std::exit(0); }) {
  // A log must have its last lines even if the process is killed.
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  std::optional<bool> is_shared;
  while (!(is_shared = wire::opens_shared_stream(received_.bytes()))) wait();
  if (!*is_shared) return;
  seats.emplace().bytes().swap(received_.bytes());
  seats->sort_frames();
  while (seats->size() == 0) wait();
}

void WorkerProcess::poll() {
  if (link_.poll(inlet()) && seats) seats->sort_frames();
}

void WorkerProcess::wait() {
  link_.wait(inlet());
  if (seats) seats->sort_frames();
}

void WorkerProcess::send(std::string& bytes, Urgency urgency) {
  if (!seats) return link_.send(bytes, urgency, inlet());
  keep_for_sending(bytes);
  send_kept(urgency);
}

void WorkerProcess::send_kept(Urgency urgency) {
  const std::size_t before = inlet().size();
  link_.send(kept_, urgency, inlet());
  if (seats && inlet().size() > before) seats->sort_frames();
}

void WorkerProcess::pass_on_printed() {
  const wire::Said said{output.collect()};
  if (!said.printed.text.empty()) keep_for_sending(said);
}

std::uint64_t WorkerProcess::own_number(std::uint64_t position) const {
  return seats ? wire::position_in_process(position, seats->current(), seats->size()) : position;
}

std::vector<int> WorkerProcess::own_descriptors() const {
  std::vector<int> own = link_.descriptors();
  for (const int fd : output.descriptors()) own.push_back(fd);
  return own;
}

WorkerProcess::Abilities WorkerProcess::survey_abilities(bool commits) const {
  const std::string threads = lasting_thread_obstacle();
  const auto obstacle = [&](bool guarded) {
    const std::vector<int> own = file_watch::with_descriptors(own_descriptors());
    return threads.empty() ? survey_process(own, {guarded, true, commits}).obstacle : threads;
  };
  Abilities abilities{obstacle(false), barrier::why_unavailable(), output.is_possible()};
  if (!abilities.no_barrier.empty()) return abilities;
  abilities.no_barrier = link_.has_launcher()
                             ? "another program starts it, which a snapshot would leave behind"
                             : obstacle(true);
  return abilities;
}

void WorkerProcess::describe_to(Worker& worker) {
  if (output.started_in_buffer() && !output.holds()) hold_output();
  // A survey takes longer than most start-ups. What it misses is found before a snapshot or trial.
  if (std::has_single_bit(++started_))
    abilities_ = survey_abilities(worker.hooks.commit != nullptr);
  worker.description.no_fork = abilities_.no_fork;
  worker.abilities.knows_terms = output.has_wrapper();
  worker.abilities.can_hold_output = abilities_.can_hold_output;
  worker.abilities.no_barrier = abilities_.no_barrier;
}

void WorkerProcess::guard(Worker& worker) {
  if (std::exchange(behind_barrier_, true)) channel_use_.unlock();
  barrier::raise([this, &worker](const barrier::SystemCall& call) -> std::optional<long> {
    const bool harmless = is_harmless(call, output.buffer());
    if (!harmless) await_real_action(worker, call);
    return file_watch::answer(call, harmless);
  });
}

void WorkerProcess::leave_barrier() {
  if (!behind_barrier_) return;
  barrier::leave();
  channel_use_.lock();
}

// If the action is undone instead, the process is killed in here.
void WorkerProcess::await_real_action(Worker& worker, const barrier::SystemCall& effect) {
  const std::lock_guard lock(channel_use_);
  if (!no_effect_since_survey_) return;
  const Nanos began = os::now();
  worker.report_held(describe_effect(effect));
  send(worker.outbox, Urgency::now);
  poll();
  while (!worker.is_made_real_by(received())) wait();
  worker.discount(os::now() - began);
  no_effect_since_survey_ = false;
  link_.end_snapshots();
}

void WorkerProcess::unguard() {
  if (!std::exchange(has_guarded_snapshots_, false) && !behind_barrier_) return;
  no_effect_since_survey_ = false;
  barrier::lower();
  if (std::exchange(behind_barrier_, false)) channel_use_.unlock();
  link_.end_snapshots();
}

void WorkerProcess::snapshot(Worker& worker) {
  send(worker.outbox, Urgency::now);
  const Nanos began = os::now();
  flush_files(worker);
  const bool is_guarded = worker.terms().guarded;
  const file_watch::Checkpoint files(
      own_descriptors(), {is_guarded, !no_effect_since_survey_, worker.hooks.commit != nullptr});
  no_effect_since_survey_ |= files.obstacle().empty();
  has_guarded_snapshots_ = is_guarded;
  const auto result = files.obstacle().empty()
                          ? link_.snapshot(own_number(worker.cursor().position))
                          : WrapperLink::Snapshot{false, files.obstacle()};
  if (!result.resumed) return worker.snapshot_taken(os::now() - began, result.error);
  files.restore();
  resume_from_snapshot(worker);
}

void WorkerProcess::resume_from_snapshot(Worker& worker) {
  if (output.holds()) hold_output();
  seats ? seats->restart_stream() : void(received_ = {});
  meter.restart();
  // The permit that the snapshot held is void, and the first frame replaces it.
  wire::ToWorker frame;
  while (!received().next(frame)) wait();
  worker.receive(frame);
  if (!seats) return;
  worker.forget_snapshot();
  keep_for_sending(seats->turn());
}

void WorkerProcess::fork_for_branch(Worker& worker) {
  const wire::Fork asked = worker.take_fork();
  send(worker.outbox, Urgency::soon);
  const std::string obstacle = link_.has_launcher()
                                   ? "another program starts it, which a copy would leave behind"
                                   : file_watch::prepare_branch(own_descriptors());
  if (!obstacle.empty()) return worker.report_fork(as_utf8(obstacle));
  const WrapperLink::Branch branch = link_.branch(asked.ticket, [&](std::vector<int> own) {
    unguard();
    for (const int fd : own_descriptors()) own.push_back(fd);
    return file_watch::separate_files(own, asked.folder, asked.keeps_files);
  });
  if (!branch.log) return worker.report_fork(as_utf8(branch.obstacle));
  output.move_to(branch.log, link_.control());
  worker.forget_checkpoints();
  // Its turn goes on, on a stream where nobody has heard of that.
  if (seats) keep_for_sending(seats->turn());
  meter.restart();
}

bool WorkerProcess::try_in_copy(Worker& worker) {
  const bool tries_shared_save = seats && worker.is_trying_save();
  if (tries_shared_save && !save_trials_.is_due() && !has_failed_save_trial_) {
    worker.skip_trial("");
    return false;
  }
  flush_files(worker);
  try {
    const Nanos began = os::now();
    const bool hide = worker.terms().unvouched && barrier::why_unavailable().empty();
    const std::optional<Value> result = trial.start(own_descriptors(), hide);
    if (!result) {
      // The copy shares the buffer of output, and must leave it alone.
      worker.take_printed = [] { return wire::Printed(); };
      return true;
    }
    if (tries_shared_save && !result->is_null()) {
      save_trials_.close(os::now() - began);
      has_failed_save_trial_ |= !result->as_string().empty();
    }
    worker.learn_from_trial(*result);
  } catch (const Error& error) {
    worker.skip_trial(error.what());
  }
  return false;
}

std::uint32_t WorkerProcess::count_work(Nanos took) {
  save_trials_.count_work(took);
  return meter.count(took);
}

void WorkerProcess::abandon() {
  allow_only_removals(own_descriptors());
  exit();
}

}  // namespace metasync
