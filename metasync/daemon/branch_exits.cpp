#include "metasync/daemon/branch_exits.hpp"

#include <sys/socket.h>

namespace metasync::daemon {

void BranchExits::add_branch(const std::string& ticket, os::Fd socket) {
  std::erase_if(branches_, [](const auto& branch) { return os::hung_up(branch.second.get()); });
  branches_[ticket] = std::move(socket);
}

void BranchExits::release(const std::string& tickets) {
  std::erase_if(branches_, [&](const auto& branch) { return branch.first.starts_with(tickets); });
}

// A branch that lets its socket fill up is cut off, since it would otherwise miss an exit unawares.
void BranchExits::pass_on(Exit exit) {
  std::erase_if(branches_, [&](const auto& branch) {
    return send(branch.second.get(), &exit, sizeof exit, MSG_NOSIGNAL | MSG_DONTWAIT) < 0;
  });
}

void BranchExits::follow(os::Fd socket) {
  loop_.unwatch(parent_.get());
  parent_ = std::move(socket);
  loop_.watch(parent_.get(), on_news_);
}

std::optional<BranchExits::Exit> BranchExits::take() {
  if (!parent_) return std::nullopt;
  Exit exit;
  const ssize_t size = recv(parent_.get(), &exit, sizeof exit, MSG_DONTWAIT);
  if (size == sizeof exit) return exit;
  if (size == 0) {
    loop_.unwatch(parent_.get());
    parent_ = {};
    has_lost_parent_ = true;
  }
  return std::nullopt;
}

}  // namespace metasync::daemon
