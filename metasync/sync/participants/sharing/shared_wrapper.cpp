#include "metasync/sync/participants/sharing/shared_wrapper.hpp"

namespace metasync::sync {

void SharedWrapper::add(SimId id, WorkerParticipant& participant) {
  members_.push_back({id, &participant});
  places_.resize(id.index() - context_.id.index() + 1);
}

void SharedWrapper::open() { seat(members_); }

void SharedWrapper::seat(const std::vector<SharedProcess::Member>& members) {
  processes_.push_back(std::make_unique<SharedProcess>(context_, members));
  for (std::uint32_t seat = 0; seat < members.size(); ++seat)
    place_of(members[seat].id) = {processes_.back().get(), seat};
}

std::string& SharedWrapper::stream(SimId simulator, wire::WorkerId worker) {
  const Place& place = place_of(simulator);
  return place.process->stream(place.seat, worker);
}

void SharedWrapper::command(SimId simulator, const wire::ToWrapper& message) {
  const Place& place = place_of(simulator);
  place.process->command(place.seat, message);
}

SharedProcess* SharedWrapper::find(wire::WorkerId process) {
  const auto found = std::ranges::find(processes_, process, &SharedProcess::id);
  return process != 0 && found != processes_.end() ? found->get() : nullptr;
}

void SharedWrapper::attach(Host& host) {
  context_.host = &host;
  for (const SharedProcess::Member& member : members_) member.participant->attach(host);
}

void SharedWrapper::detach(const std::string& how) {
  for (const auto& process : processes_) process->forget();
  context_.host = nullptr;
  context_.is_suspended = false;
  // The loss is told once, for a member that it matters to.
  auto named = std::ranges::find_if(members_, [](const SharedProcess::Member& member) {
    return member.participant->is_exiting() || !member.participant->is_done();
  });
  if (named == members_.end()) named = members_.begin();
  named->participant->detach(how);
  for (const SharedProcess::Member& member : members_) {
    if (member.id != named->id) member.participant->detach_with_neighbour(how);
  }
}

std::string* SharedWrapper::inlet(wire::WorkerId process) {
  SharedProcess* found = find(process);
  return found != nullptr ? &found->inlet() : nullptr;
}

void SharedWrapper::receive(wire::WorkerId process) {
  SharedProcess* found = find(process);
  if (found == nullptr) return;
  for (const SharedProcess::Member& member : found->receive()) {
    seat({member});
    member.participant->start_again();
  }
}

void SharedWrapper::exited(const wire::Exited& exit) {
  if (context_.is_suspended) set_suspended(false);
  if (SharedProcess* found = find(exit.worker)) found->exited(exit);
}

void SharedWrapper::set_suspended(bool stopped) {
  if (std::exchange(context_.is_suspended, stopped) == stopped) return;
  for (const SharedProcess::Member& member : members_) member.participant->set_suspended(stopped);
}

bool SharedWrapper::review() {
  bool has_more = false;
  for (const auto& process : processes_) has_more |= process->review();
  return has_more;
}

void SharedWrapper::supervise() { std::ranges::for_each(processes_, &SharedProcess::supervise); }
void SharedWrapper::dismiss() { std::ranges::for_each(processes_, &SharedProcess::dismiss); }

}  // namespace metasync::sync
