#include "wrapper-sdk/src/file_watch.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <mutex>

#include "metasync/model/value.hpp"
#include "metasync/os/shared_buffers.hpp"
#include "wrapper-sdk/src/branch_files.hpp"
#include "wrapper-sdk/src/effects.hpp"

namespace metasync::file_watch {
namespace {

using Kind = FileCall::Kind;

struct Watch {
  /// The simulator may have started threads.
  std::mutex mutex;
  std::optional<UndoLog> undo;
  std::optional<BranchFiles> branch;
  /// The barrier was raised by resume(), and has not been left.
  bool has_raised = false;
  bool is_for_good = false;
  /// Since the last checkpoint, the simulator may have mapped a file that it can write.
  bool may_have_mapped = false;
  /// When a branch was last prepared, until the clock of files has passed that.
  std::int64_t parted = 0;
  std::string failure;
};

/// Never destroyed, since a branch is watched while the process exits.
Watch& watch() {
  static auto* const one = new Watch();
  return *one;
}

/// The simulator may ignore the error that it gets, so its action fails too.
long fail(const std::string& why) {
  const std::string text = cat(watch().branch ? "in a branch it " : "it ", why);
  os::write_all(STDERR_FILENO, text + '\n');
  if (watch().is_for_good) _exit(1);
  if (watch().failure.empty()) watch().failure = text;
  return -EIO;
}

long answer_in_branch(const barrier::SystemCall& call, const FileCall& file) {
  // malloc() reads files of the kernel's, and nothing may be allocated while it does.
  const bool is_system = file.has_name() && file.name.is_system();
  const bool reads = file.read && !file.read.is_system();
  const bool has_status = file.status != nullptr || file.extended_status != nullptr;
  if (!is_system &&
      (file.has_name() || file.kind == Kind::list_folder || reads || file.written || has_status)) {
    const std::lock_guard lock(watch().mutex);
    try {
      return watch().branch->answer(call, file, watch().undo ? &*watch().undo : nullptr);
    } catch (const Error& error) {
      return fail(error.what());
    } catch (const std::exception& error) {
      return fail(cat("cannot be given its own copy of a file: ", error.what()));
    }
  }
  const bool opens_log = is_system && file.kind == Kind::open &&
                         std::string_view(file.name.path).starts_with("/dev/std");
  // Every descriptor is the branch's own.
  if (file.kind == Kind::descriptor || opens_log || is_harmless(call, -1) ||
      (is_system && file.kind == Kind::look))
    return call.make();
  const std::lock_guard lock(watch().mutex);
  return fail(cat(describe_effect(call), ", which cannot be kept apart from its parent"));
}

std::optional<long> answer_with_undo_log(const barrier::SystemCall& call, const FileCall& file) {
  const bool is_unwatchable = file.kind == Kind::unwatchable && !is_harmless(call, -1);
  if (!is_unwatchable && !file.written && !file.changes_name()) return call.make();
  std::unique_lock lock(watch().mutex);
  try {
    if (is_unwatchable) {
      watch().undo->before_unwatched_calls();
      watch().may_have_mapped = true;
      return std::nullopt;
    }
    watch().undo->before(file);
  } catch (const std::exception& error) {
    return fail(cat("changes a file that a rollback could not put back: ", error.what()));
  }
  // Opening a named pipe waits for its other end.
  lock.unlock();
  const long result = call.make();
  lock.lock();
  watch().undo->after(file, result);
  return result;
}

std::optional<long> on_call(const barrier::SystemCall& call) {
  if (!watch().branch && !watch().undo) return std::nullopt;
  if (os::is_using_shared_buffers()) return call.make();
  const FileCall file = file_call_of(call);
  if (file.read && file.written && !file.gives_count) watch().may_have_mapped = true;
  return watch().branch ? answer_in_branch(call, file) : answer_with_undo_log(call, file);
}

/// A branch tells by the time of a file whether its parent has changed it. Those times come from a
/// clock that moves only every few milliseconds.
void wait_for_clock_of_files() {
  constexpr int pause_us = 250;
  constexpr int most_pauses = 100;
  if (watch().parted == 0) return;
  for (int left = most_pauses; left > 0 && time_by(CLOCK_REALTIME_COARSE) <= watch().parted; --left)
    usleep(pause_us);
  watch().parted = 0;
}

}  // namespace

void resume() {
  watch().is_for_good = false;
  wait_for_clock_of_files();
  if ((!watch().branch && !watch().undo) || barrier::is_behind()) return;
  static const bool has_barrier = barrier::why_unavailable().empty();
  if (!has_barrier) return;
  watch().has_raised = true;
  barrier::raise(on_call);
}

std::string pause() {
  if (std::exchange(watch().has_raised, false)) barrier::leave();
  const std::lock_guard lock(watch().mutex);
  return std::exchange(watch().failure, "");
}

void run(const std::function<void()>& code) {
  const auto pause_or_throw = [] {
    if (const std::string failure = pause(); !failure.empty()) throw Error(failure);
  };
  resume();
  try {
    code();
  } catch (...) {
    pause_or_throw();
    throw;
  }
  pause_or_throw();
}

Hooks watched(Hooks hooks) {
  if (hooks.save) {
    hooks.save = [save = hooks.save] {
      Value state;
      run([&] { state = save(); });
      return state;
    };
  }
  const auto wrap = [](auto& hook) {
    if (hook) hook = [hook](const auto& argument) { run([&] { hook(argument); }); };
  };
  wrap(hooks.restore);
  wrap(hooks.commit);
  return hooks;
}

void unwatched(const std::function<void()>& code) {
  const bool was_raised = std::exchange(watch().has_raised, false);
  if (was_raised) barrier::leave();
  code();
  if (was_raised) watch().is_for_good ? resume_for_good() : resume();
}

std::string failure_or(std::string_view why) {
  const std::lock_guard lock(watch().mutex);
  return watch().failure.empty() ? std::string(why) : watch().failure;
}

void resume_for_good() {
  forget_snapshots();
  resume();
  watch().is_for_good = true;
}

std::optional<long> answer(const barrier::SystemCall& call, bool is_harmless) {
  if (watch().branch) return on_call(call);
  return is_harmless ? std::optional(call.make()) : std::nullopt;
}

std::vector<int> with_descriptors(std::vector<int> own) {
  const auto add = [&](const auto& part) {
    if (part) std::ranges::copy(part->descriptors(), std::back_inserter(own));
  };
  add(watch().undo);
  add(watch().branch);
  return own;
}

struct Checkpoint::Mark : UndoLog::Mark {};

Checkpoint::Checkpoint(const std::vector<int>& own, SurveyScope scope)
    : survey_(survey_process(with_descriptors(own), scope)),
      keeps_written_(scope.commits && !scope.guarded) {
  if (scope.guarded || scope.commits || !obstacle().empty()) return;
  if (watch().may_have_mapped) survey_.obstacle = shared_memory_obstacle();
  if (!obstacle().empty()) return;
  try {
    if (!watch().undo) watch().undo.emplace(watch().branch.has_value());
    mark_ = std::make_unique<Mark>(Mark{watch().undo->mark(survey_.files)});
    watch().may_have_mapped = !barrier::why_unavailable().empty();
    if (watch().may_have_mapped) watch().undo->before_unwatched_calls();
  } catch (const Error& error) {
    survey_.obstacle = error.what();
  }
}

Checkpoint::~Checkpoint() = default;

void Checkpoint::restore() const {
  if (mark_) watch().undo->undo(*mark_, survey_.files);
  if (keeps_written_ && watch().branch) watch().branch->adopt_written_files();
  rewind_files(survey_.files, keeps_written_);
}

std::string prepare_branch(const std::vector<int>& own) {
  watch().parted = time_by(CLOCK_REALTIME);
  std::string obstacle = barrier::why_unavailable();
  if (obstacle.empty()) obstacle = lasting_thread_obstacle();
  if (obstacle.empty()) obstacle = survey_for_branch(with_descriptors(own)).obstacle;
  return obstacle;
}

std::string separate_files(const std::vector<int>& own, const std::string& folder, bool keep) {
  const std::int64_t parted = std::exchange(watch().parted, 0);
  forget_snapshots();
  const Survey survey = survey_process(with_descriptors(own), {.branches = true});
  if (!survey.obstacle.empty()) return survey.obstacle;
  if (std::string obstacle = barrier::why_unavailable(); !obstacle.empty()) return obstacle;
  try {
    if (!watch().branch)
      watch().branch.emplace(parted != 0 ? parted : time_by(CLOCK_REALTIME), keep);
    watch().branch->move_to(folder, keep, survey.files);
    return {};
  } catch (const Error& error) {
    return cat("it ", error.what());
  } catch (const std::exception& error) {
    return cat("its files cannot be copied: ", error.what());
  }
}

std::string branch_folder() { return watch().branch ? watch().branch->folder() : ""; }

void forget_snapshots() {
  const std::lock_guard lock(watch().mutex);
  if (watch().undo && !watch().branch) barrier::lower();
  watch().undo.reset();
}

}  // namespace metasync::file_watch
