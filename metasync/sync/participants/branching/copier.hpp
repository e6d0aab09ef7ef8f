// Copies all simulators for a branch of the run: brings them to rest, has each process fork, and
// finds another way for those that cannot.
#pragma once

#include "metasync/sync/common/branching.hpp"
#include "metasync/sync/participants/sharing/shared_wrapper.hpp"

namespace metasync::sync {

class Copier {
 public:
  using Participants = ById<SimId, std::unique_ptr<WorkerParticipant>>;

  Copier(const Plan& plan, const Participants& participants,
         const std::map<SimId, SharedWrapper>& shared, CopyRequest request)
      : plan_(plan), participants_(participants), shared_(shared), request_(std::move(request)) {}

  /// Call it after each step, until there is a result.
  void advance();
  const std::optional<Copies>& result() const { return result_; }
  /// Call one of these last: the first in the parent, and the second in the branch.
  void finish() const;
  void become_branch() const;

 private:
  struct Process {
    std::vector<SharedProcess::Member> members;
    /// Null for a process of one simulator.
    SharedProcess* shared = nullptr;
    /// The member that has been asked to fork.
    const WorkerParticipant* asked = nullptr;
    std::string obstacle{};
  };
  enum class Stage : std::uint8_t { resting, forking };

  bool come_to_rest() const;
  void ask(Process process);
  bool take_answers();
  std::string first_refusal() const;
  bool save() const;

  const Plan& plan_;
  const Participants& participants_;
  const std::map<SimId, SharedWrapper>& shared_;
  CopyRequest request_;
  Stage stage_ = Stage::resting;
  std::vector<Process> processes_;
  std::optional<Copies> result_;
};

}  // namespace metasync::sync
