// Watches the system calls of the simulator's code, where its files need that: for the undo log
// while it has a snapshot that somebody vouched for, and in a branch. A process has one watch, as
// it has one barrier. Everywhere, `own` are the SDK's descriptors.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "metasync/action.hpp"
#include "wrapper-sdk/src/barrier.hpp"
#include "wrapper-sdk/src/process_survey.hpp"

namespace metasync::file_watch {

/// Call before the simulator's code runs. It leaves a barrier alone that is raised already.
void resume();
/// Call before the SDK's code runs. Gives the reason why the simulator's last code must fail, if
/// there is one.
std::string pause();
/// Runs code of the simulator's from the SDK's. Throws Error if it must fail.
void run(const std::function<void()>& code);
/// Hooks that do the same.
Hooks watched(Hooks hooks);
/// Runs code of the SDK's from the simulator's.
void unwatched(const std::function<void()>& code);
/// The simulator fails for `why`, which may only be the error of a call that the watch refused.
std::string failure_or(std::string_view why);
/// Call in place of resume() before the code after the last action, which is never undone.
void resume_for_good();
/// For the handler of a barrier that somebody else has raised, with a call that may go ahead.
std::optional<long> answer(const barrier::SystemCall& call, bool is_harmless);

/// The state of the files, for a snapshot. Keep it across the fork().
class Checkpoint {
 public:
  Checkpoint(const std::vector<int>& own, SurveyScope scope);
  Checkpoint(const Checkpoint&) = delete;
  Checkpoint& operator=(const Checkpoint&) = delete;
  ~Checkpoint();

  /// Why a snapshot would not be faithful; empty if it would.
  const std::string& obstacle() const { return survey_.obstacle; }
  /// Puts the files back, in a worker that has resumed from the snapshot. Throws Error.
  void restore() const;

 private:
  struct Mark;
  Survey survey_;
  bool keeps_written_ = false;
  std::unique_ptr<Mark> mark_;
};

/// `own`, and the descriptors of the watch itself.
std::vector<int> with_descriptors(std::vector<int> own);

/// Call in an idle worker just before it forks for a branch. Gives the reason why its effects could
/// not be kept apart from the branch's, or nothing.
std::string prepare_branch(const std::vector<int>& own);
/// Call in the copy, while the original waits. From here on, no file outside `folder` is changed.
/// With `keep`, the files there are whole. Without, they lack what the simulator never reads back,
/// and the caller removes the folder. Gives the reason if that cannot be done, or nothing.
std::string separate_files(const std::vector<int>& own, const std::string& folder, bool keep);
/// Empty unless the process is a branch's.
std::string branch_folder();
/// Call in a copy of the process that never goes back to a snapshot.
void forget_snapshots();

}  // namespace metasync::file_watch
