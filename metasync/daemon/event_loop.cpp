#include "metasync/daemon/event_loop.hpp"

#include <sys/epoll.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <algorithm>

#include "metasync/os/shared_buffers.hpp"

namespace metasync::daemon {
namespace {

constexpr Nanos millisecond = 1'000'000;
/// The longest that a report waits when its worker has gone on to another action without calling.
constexpr Nanos nap = millisecond;
/// The longest that a report waits when nobody needs it, and so how far the record may lag.
constexpr Nanos collect_every = 200 * millisecond;
/// How long descriptors may go unchecked while the lines keep the loop busy.
constexpr Nanos poll_every = 300'000;

}  // namespace

EventLoop::Line::Line(EventLoop& loop, const os::Fd& memory, os::Fd bell,
                      std::function<void()> on_data)
    : loop_(loop),
      channel_(memory, std::move(bell), os::Channel::Side::host),
      on_data_(std::move(on_data)) {
  loop_.watch(channel_.bell(), [this] {
    if (!channel_.answer(false)) loop_.unwatch(channel_.bell());
    heat();
    serve();
  });
  loop_.lines_.insert(this);
  heat();
}

EventLoop::Line::~Line() {
  loop_.unwatch(channel_.bell());
  loop_.lines_.erase(this);
  if (hot_) std::erase(loop_.hot_, this);
}

void EventLoop::Line::heat() {
  served_ = true;
  if (std::exchange(hot_, true)) return;
  channel_.wake();
  loop_.hot_.push_back(this);
}

void EventLoop::Line::serve() {
  served_ = true;
  on_data_();
  channel_.flush();
}

void EventLoop::Line::write(std::string& bytes) {
  heat();
  channel_.write(bytes, os::Channel::Urgency::now);
  // What nobody wanted so far may be wanted now, and the worker may be in a long action.
  collect_ = true;
}

EventLoop::EventLoop() : epoll_(os::checked(epoll_create1(EPOLL_CLOEXEC), "epoll_create1")) {}

void EventLoop::watch(int fd, std::function<void()> on_readable) {
  add(fd, EPOLLIN, std::move(on_readable));
}

void EventLoop::watch_writable(int fd, std::function<void()> on_writable) {
  add(fd, EPOLLOUT, std::move(on_writable));
}

void EventLoop::add(int fd, std::uint32_t events, std::function<void()> callback) {
  epoll_event event{.events = events, .data = {.fd = fd}};
  os::checked(epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd, &event), "epoll_ctl");
  watched_[fd] = std::make_shared<std::function<void()>>(std::move(callback));
}

void EventLoop::unwatch(int fd) {
  if (watched_.erase(fd) > 0) epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, fd, nullptr);
}

bool EventLoop::any_called() const {
  return std::ranges::any_of(hot_, [](const Line* line) { return line->channel_.called(); });
}

void EventLoop::poll(int timeout_ms) {
  epoll_event events[128];
  const int count = epoll_wait(epoll_.get(), events, std::size(events), timeout_ms);
  for (int i = 0; i < count; ++i) {
    const auto found = watched_.find(events[i].data.fd);
    if (found != watched_.end()) (*std::shared_ptr(found->second))();
  }
}

// Collects what was written without a call, and lets quiet lines sleep.
void EventLoop::sweep() {
  for (std::size_t i = 0; i < hot_.size();) {
    Line& line = *hot_[i];
    if (std::exchange(line.collect_, false) || line.channel_.has_data()) line.serve();
    if (std::exchange(line.served_, false) || !line.channel_.rest(os::Channel::Reader::asleep)) {
      ++i;
      continue;
    }
    line.hot_ = false;
    hot_[i] = hot_.back();
    hot_.pop_back();
  }
}

void EventLoop::turn(Nanos deadline, bool eager) {
  const bool spins = eager && !hot_.empty();
  const bool called = (spins && spinner_.spin([&] { return any_called(); })) ||
                      !std::ranges::all_of(hot_, [](Line* line) {
                        return line->channel_.rest(os::Channel::Reader::napping);
                      });
  Nanos now = os::now();
  if (!called) {
    if (!lines_.empty()) deadline = std::min(deadline, next_collection_);
    if (!hot_.empty()) deadline = std::min(deadline, std::max(next_sweep_, now + 1));
    poll(static_cast<int>(std::clamp<Nanos>((deadline - now - 1) / millisecond + 1, 0, 1000)));
    if (spins) spinner_.slept();
    now = os::now();
    next_poll_ = now + poll_every;
  } else if (now >= next_poll_) {
    poll(0);
    next_poll_ = now + poll_every;
  }
  for (std::size_t i = 0; i < hot_.size(); ++i) {
    hot_[i]->channel_.wake();
    if (hot_[i]->channel_.called()) hot_[i]->serve();
  }
  if (now >= next_collection_) {
    for (Line* line : lines_) line->on_data_();
    os::note_all_frames_read();
    next_collection_ = now + collect_every;
  }
  if (now >= next_sweep_) {
    sweep();
    next_sweep_ = now + nap;
  }
}

Signals::Signals(std::initializer_list<int> numbers) {
  sigset_t set;
  sigemptyset(&set);
  for (const int number : numbers) {
    // A signal that the parent left ignored, as shells do for background jobs, would never arrive.
    if (number != SIGHUP) std::signal(number, SIG_DFL);
    struct sigaction present{};
    if (sigaction(number, nullptr, &present) == 0 && present.sa_handler != SIG_IGN)
      sigaddset(&set, number);
  }
  pthread_sigmask(SIG_BLOCK, &set, nullptr);
  fd_ = os::Fd(os::checked(signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC), "signalfd"));
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

int Signals::take() {
  signalfd_siginfo info{};
  return read(fd_.get(), &info, sizeof info) == sizeof info ? static_cast<int>(info.ssi_signo) : 0;
}

}  // namespace metasync::daemon
