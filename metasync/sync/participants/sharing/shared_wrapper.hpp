// The wrapper of simulators that share a process. It has one such process, and one more for each
// simulator that turns out to need its own.
#pragma once

#include "metasync/sync/participants/sharing/shared_process.hpp"

namespace metasync::sync {

class SharedWrapper final : public Outlet {
 public:
  /// The wrapper attaches in the name of the simulator `first`.
  SharedWrapper(Kernel& kernel, Outlet& outlet, SimId first) : context_{kernel, outlet, first} {}

  /// In the order of their ids, and then call open().
  void add(SimId id, WorkerParticipant& participant);
  void open();
  const std::vector<SharedProcess::Member>& members() const { return members_; }
  const std::vector<std::unique_ptr<SharedProcess>>& processes() const { return processes_; }

  std::string& stream(SimId simulator, wire::WorkerId worker) override;
  void command(SimId simulator, const wire::ToWrapper& message) override;

  // As those of WorkerParticipant, but about whole processes.
  void attach(Host& host);
  void detach(const std::string& how);
  std::string* inlet(wire::WorkerId process);
  void receive(wire::WorkerId process);
  void exited(const wire::Exited& exit);
  void set_suspended(bool stopped);

  // As those of SharedProcess.
  bool review();
  void supervise();
  void dismiss();

 private:
  struct Place {
    SharedProcess* process = nullptr;
    std::uint32_t seat = 0;
  };

  Place& place_of(SimId id) { return places_[id.index() - context_.id.index()]; }
  void seat(const std::vector<SharedProcess::Member>& members);
  SharedProcess* find(wire::WorkerId process);

  WrapperContext context_;
  std::vector<SharedProcess::Member> members_;
  /// For each simulator from the first member to the last.
  std::vector<Place> places_;
  std::vector<std::unique_ptr<SharedProcess>> processes_;
};

}  // namespace metasync::sync
