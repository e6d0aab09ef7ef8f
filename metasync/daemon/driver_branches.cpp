// Branches a live run. The simulators' processes are copied, and then the daemon's own, which gives
// the branch every part of the synchronizer as it stands. The copy leaves what it cannot use of its
// parent's (threads, sockets, the record) undestroyed, and builds its own in the same place.
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <set>

#include "metasync/daemon/driver.hpp"
#include "metasync/daemon/installation.hpp"
#include "metasync/daemon/private_files.hpp"
#include "metasync/daemon/process.hpp"
#include "metasync/os/local_socket.hpp"
#include "metasync/os/shared_buffers.hpp"
#include "metasync/record/prefix.hpp"
#include "metasync/sync/kernel/present.hpp"

namespace metasync::daemon {
namespace {

namespace fs = std::filesystem;

void close_all_but(std::vector<int> kept) {
  std::ranges::sort(kept);
  unsigned first = STDERR_FILENO + 1;
  for (const unsigned fd : kept) {
    if (fd > first) close_range(first, fd - 1, 0);
    first = std::max(first, fd + 1);
  }
  close_range(first, ~0U, 0);
}

os::Fd file_in_memory() {
  return os::Fd(os::checked(memfd_create("metasync", MFD_CLOEXEC), "memfd_create"));
}

// SQLite remembers the parent's open files across a fork, so another program must read them.
void copy_prefix_elsewhere(const std::string& from, const Value& prefix, const std::string& to) {
  const os::Fd input = file_in_memory();
  const os::Fd output = file_in_memory();
  os::checked(os::write_all(input.get(), prefix.json()) ? 0 : -1, "cannot write to memory");
  lseek(input.get(), 0, SEEK_SET);
  const pid_t pid = start_process(
      {.command = {own_program(), "_prefix", from, to}, .log = output.get(), .input = input.get()});
  int status = 0;
  TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
  if (status == 0) return;
  const std::string said = log_tail(cat("/proc/self/fd/", output.get()));
  throw Error(cat("cannot copy the past of the branch: ",
                  said.empty() ? "the copying " + describe_status(status) : said));
}

}  // namespace

void Driver::begin_branch(const Value& request) {
  Branching branching{.descriptors = link_.take_descriptors(),
                      .ticket = "metasync-branch-" + os::random_name(),
                      .record = std::string(request["out"].as_string()),
                      .temporary = std::string(request["temporary"].as_string())};
  if (synchronizer_.ending()) {
    target_ = forever;
    return;
  }
  const std::string& out = branching.record;
  if (std::error_code ignored; branching.temporary.empty() && fs::exists(out, ignored)) {
    if (!request["force"].as_bool())
      throw SpecError(out + " exists already\nchoose another `out`, or pass `force=True`");
    if (fs::equivalent(out, record_, ignored) ||
        record::claimant_of(out) != record::Claimant::nobody)
      throw SpecError(out + " is being written by another run");
  }
  prepare_branch_logs(out + ".logs", spec_.plan);
  synchronizer_.copy_simulators({branching.ticket, out + ".logs", branching.temporary.empty()});
  branching_ = std::move(branching);
}

void Driver::continue_branch() {
  const std::optional<sync::Copies> copies = synchronizer_.copies();
  if (!copies && !synchronizer_.ending()) return;
  Branching branching = *std::exchange(branching_, std::nullopt);
  try {
    if (synchronizer_.ending()) {
      target_ = forever;
    } else if (fork_branch(*copies, branching)) {
      return;
    }
  } catch (const Error& error) {
    link_.say("failed", {Value::string(as_utf8(error.what()))});
  }
  synchronizer_.finish_copying();
  if (!branches_.contains(branching.ticket)) synchronizer_.release_copies(branching.ticket);
}

void Driver::review(const sync::Copies& copies) {
  if (!copies.refusal.empty()) throw Error(copies.refusal);
  for (const sync::Copies::Restart& restart : copies.restarted) {
    const std::string why = why_not_private(spec_.plan.simulators[restart.simulator]);
    if (!why.empty()) throw Error(why);
  }
  std::set<std::string> told;
  for (const auto& [id, why, from_saved_state] : copies.restarted) {
    const SimulatorPlan& simulator = spec_.plan.simulators[id];
    const std::string& name = simulator.copy_of.empty() ? simulator.name : simulator.copy_of;
    if (from_saved_state || !told.insert(name).second) continue;
    warn(cat("simulator ", quote(name), " is replayed from the start for a branch, which takes ",
             "longer as the run goes on: ", why));
  }
}

bool Driver::fork_branch(const sync::Copies& copies, Branching& branching) {
  review(copies);
  recorder_.prepare_branch(os::now(), synchronizer_, host_.messages());
  auto [ended, alive] = os::pipe_ends();
  const pid_t pid = os::checked(fork(), "cannot start the branch's daemon");
  if (pid == 0) {
    // Its number is about to be given out again.
    ended.release();
    become_branch(branching, alive.release());
    return true;
  }
  loop_.watch(ended.get(), [this, ticket = branching.ticket] {
    loop_.unwatch(branches_.at(ticket).get());
    branches_.erase(ticket);
    synchronizer_.release_copies(ticket);
  });
  branches_[branching.ticket] = std::move(ended);
  link_.say("ok", {Value::integer(pid)});
  return false;
}

// A failure in here must not return to code that takes this process for the parent.
void Driver::become_branch(Branching& branching, int alive) noexcept {
  const DriverEnds ends{branching.descriptors[0].release(), branching.descriptors[1].release(),
                        branching.descriptors[2].release()};
  os::replace(STDOUT_FILENO, os::Fd(open("/dev/null", O_WRONLY | O_CLOEXEC)));
  close_all_but(
      os::with_shared_buffers({ends.memory, ends.bell, ends.control, alive, host_.signals}));
  std::construct_at(&branches_);
  std::construct_at(&claim_);
  const Nanos time = present().time();
  recorder_.become_branch(time, host_.messages(), [this](const auto& from, const Value& prefix) {
    claim_.emplace(record_, record::Claim::Mode::overwrite);
    copy_prefix_elsewhere(from, prefix, record_);
    host_.on_record(record_);
    return record_;
  });
  lineage_ = record::lineage_after(lineage_, time, branching.ticket);
  recorder_.note(record::lineage_key, lineage_);
  recorder_.note(record::parent_key, temporary_.empty() ? record_ : "");
  record_ = branching.record;
  temporary_ = branching.temporary;
  host_.on_branch(record_ + ".logs");
  std::construct_at(&link_, loop_, ends);
  link_.say("hello", {Value::integer(spec_.plan.until)});
}

}  // namespace metasync::daemon
