#include "metasync/sync/participants/branching/copier.hpp"

namespace metasync::sync {

bool Copier::come_to_rest() const {
  bool are_at_rest = true;
  for (const auto& participant : participants_) are_at_rest &= participant->come_to_rest();
  return are_at_rest;
}

void Copier::ask(Process process) {
  for (const auto& [id, participant] : process.members) {
    const wire::Fork fork{cat(request_.ticket, '-', id.index()),
                          cat(request_.folder, '/', plan_.simulators[id].name, ".files"),
                          request_.keeps_files};
    if (!participant->ask_to_fork(fork)) continue;
    process.asked = participant;
    return processes_.push_back(std::move(process));
  }
}

bool Copier::take_answers() {
  for (Process& process : processes_) {
    const std::optional<std::string> obstacle = process.asked->fork_obstacle();
    if (!obstacle) return false;
    process.obstacle = *obstacle;
  }
  return true;
}

std::string Copier::first_refusal() const {
  for (const Process& process : processes_) {
    if (process.obstacle.empty()) continue;
    for (const SharedProcess::Member& member : process.members) {
      if (const auto refusal = member.participant->refusal_to_restart(process.obstacle))
        return *refusal;
    }
  }
  return {};
}

bool Copier::save() const {
  bool are_saved = true;
  for (const Process& process : processes_) {
    if (process.obstacle.empty()) continue;
    for (const SharedProcess::Member& member : process.members)
      are_saved &= member.participant->save_for_branch();
  }
  return are_saved;
}

void Copier::advance() {
  if (result_) return;
  if (stage_ == Stage::resting) {
    if (!come_to_rest()) return;
    for (SimId id; id < participants_.end_id(); ++id) {
      if (!plan_.simulators[id].process) ask({{{id, participants_[id].get()}}});
    }
    for (const auto& [first, wrapper] : shared_) {
      for (const auto& process : wrapper.processes()) ask({process->occupants(), process.get()});
    }
    stage_ = Stage::forking;
  }
  // A process that has been copied may yet die while others save, so the answers are taken anew.
  if (!take_answers()) return;
  if (const std::string refusal = first_refusal(); !refusal.empty()) result_ = Copies{refusal};
  if (result_ || !save()) return;
  result_.emplace();
  for (const Process& process : processes_) {
    for (const auto& [id, participant] : process.members) {
      if (!process.obstacle.empty())
        result_->restarted.push_back({id, process.obstacle, participant->has_saved_state()});
    }
  }
}

void Copier::finish() const {
  std::ranges::for_each(participants_, &WorkerParticipant::finish_copying);
}

void Copier::become_branch() const {
  std::vector<bool> is_copied(participants_.size());
  std::set<const SharedProcess*> copied;
  for (const Process& process : processes_) {
    if (!process.obstacle.empty()) continue;
    for (const SharedProcess::Member& member : process.members) is_copied[member.id] = true;
    copied.insert(process.shared);
  }
  for (const auto& [first, wrapper] : shared_) {
    for (const auto& process : wrapper.processes())
      copied.contains(process.get()) ? process->restart_stream() : process->forget();
  }
  for (SimId id; id < participants_.end_id(); ++id) participants_[id]->become_branch(is_copied[id]);
}

}  // namespace metasync::sync
