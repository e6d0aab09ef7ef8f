#include "metasync/daemon/console.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>

#include "metasync/model/dated_times.hpp"

namespace metasync::daemon {
namespace {

using Kind = sync::Activity::Kind;

constexpr Nanos second = 1'000'000'000;
constexpr Nanos first_report = 5 * second;
constexpr Nanos usual_hold = 2 * second;
constexpr Nanos longest_hold = 20 * second;

std::string rounded(double number) {
  char text[32];
  std::snprintf(text, sizeof text, number < 100 ? "%.3g" : "%.0f", number);
  return text;
}

std::string describe(const Plan& plan, const sync::Activity& activity, Nanos now) {
  const std::string span = format_wall(static_cast<double>(now - activity.since) / second);
  switch (activity.kind) {
    case Kind::absent:
      return "has no wrapper attached";
    case Kind::starting:
      return "has been starting for " + span;
    case Kind::acting:
      return cat("has been in its action at ", format_tag(activity.tag), " for ", span);
    case Kind::replaying:
      return "is replaying, now at " + format_tag(activity.tag);
    case Kind::waiting:
      return cat("waits at ", format_tag(activity.tag), " for ",
                 plan.simulators[activity.supplier].name, ": ", activity.dependency,
                 " could still deliver at ", format_tag(activity.bound));
    case Kind::idle:
      return "has nothing to do yet";
    case Kind::held:
      return "is held at " + format_tag(activity.tag);
    case Kind::finishing:
      return cat("has been running its code after the last action for ", span);
    case Kind::done:
      break;
  }
  return "is done";
}

}  // namespace

std::string format_wall(double seconds) {
  const auto whole = static_cast<std::int64_t>(std::min(seconds, 1e12));
  if (seconds < 100) return rounded(std::round(seconds * 1000) / 1000) + " s";
  return whole < 6000 ? cat(whole / 60, " min ", whole % 60, " s")
                      : cat(whole / 3600, " h ", whole / 60 % 60, " min");
}

std::string describe_run(const Plan& plan, const sync::MetaSynchronizer& synchronizer,
                         const Gateway& gateway, Nanos now, std::size_t most, bool each_copy) {
  struct Alike {
    /// The hindmost of them.
    SimId id;
    sync::Activity activity;
    std::size_t count = 0;
  };
  const spec::Folds folds(plan, each_copy);
  std::map<std::tuple<std::uint32_t, Kind, bool, bool>, Alike> groups;
  const auto is_silent = [&](SimId id) {
    return gateway.attached(id) && gateway.silence(id, now) > 3 * second;
  };
  for (SimId id; id < plan.wrapped(); ++id) {
    sync::Activity activity = synchronizer.activity(id);
    Alike& alike = groups[{folds.index_of(id), activity.kind, activity.suspended, is_silent(id)}];
    if (alike.count++ > 0 && !(activity.tag < alike.activity.tag)) continue;
    alike.id = id;
    alike.activity = std::move(activity);
  }
  std::vector<std::tuple<Kind, Tag, std::string>> lines;
  for (const auto& [key, alike] : groups) {
    const auto& [id, activity, count] = alike;
    const std::string& name = plan.simulators[id].name;
    std::string line = cat("  ", count > 1 ? cat(folds.of(id).label(count), ", of which ") : "",
                           name, ' ', describe(plan, activity, now));
    if (activity.suspended) line += "; its process is stopped, by a signal or a debugger";
    if (is_silent(id)) {
      line += "; its wrapper has been silent for " +
              format_wall(static_cast<double>(gateway.silence(id, now)) / second);
    }
    lines.emplace_back(activity.kind, activity.tag, std::move(line));
  }
  std::ranges::sort(lines);
  std::string text =
      synchronizer.started_at()
          ? cat("at ", format_time(std::min(synchronizer.progress().time, plan.until)), " of ",
                format_duration(plan.until))
          : "before time starts";
  for (std::size_t i = 0; i < std::min(most, lines.size()); ++i)
    text += '\n' + std::get<2>(lines[i]);
  return lines.size() > most ? cat(text, "\n  and ", lines.size() - most, " more") : text;
}

Console::Console(const Plan& plan, const sync::MetaSynchronizer& synchronizer,
                 const Gateway& gateway, bool quiet, bool each_copy)
    : plan_(plan),
      synchronizer_(synchronizer),
      gateway_(gateway),
      each_copy_(each_copy),
      folds_(plan, each_copy),
      draws_(!quiet && isatty(STDERR_FILENO) != 0),
      moved_at_(os::now()),
      report_after_(first_report) {}

void Console::clear() {
  if (std::exchange(drawn_, false)) std::fputs("\r\033[K", stderr);
}

void Console::say(const std::string& message) {
  clear();
  std::fputs((message + '\n').c_str(), stderr);
}

void Console::warn(const std::string& message) {
  const std::lock_guard lock(holding_);
  if (folds_.all().size() == plan_.simulators.size()) return give_warning(message);
  if (!held_) held_.emplace(plan_);
  const bool is_first = held_->empty();
  if (!held_->keep(message)) return give_warning(message);
  held_last_ = os::now();
  if (is_first) held_since_ = held_last_;
}

void Console::give_held_warnings() {
  const std::lock_guard lock(holding_);
  if (!held_) return;
  for (const std::string& message : held_->take()) give_warning(message);
}

void Console::draw(Nanos now) {
  std::string line = "starting the simulators";
  if (folds_.all().size() < plan_.simulators.size())
    line += cat(", ", attached_, " of ", plan_.wrapped(), " attached");
  if (synchronizer_.started_at()) {
    constexpr std::size_t most_samples = 50;
    const Nanos time = std::min(progress_.time, plan_.until);
    if (samples_.size() == most_samples) samples_.erase(samples_.begin());
    samples_.emplace_back(now, time);
    const double rate = static_cast<double>(time - samples_[0].second) /
                        static_cast<double>(now - samples_[0].first + 1);
    line = cat(rounded(static_cast<double>(time) / second), "s of ", format_duration(plan_.until),
               date_remark(time - time % second));
    if (rate > 0)
      line += cat(", ", rounded(rate), "x real time, ",
                  format_wall(std::ceil(static_cast<double>(plan_.until - time) / rate / second)),
                  " left");
    if (!warning.empty()) line += "; " + warning;
    const SimId laggard = synchronizer_.laggard();
    const spec::Fold& fold = folds_.of(laggard);
    line += ", waiting for " + fold.label();
    if (fold.count > 1) line += cat(" (", plan_.simulators[laggard].name, ')');
  }
  // With wrapping off, a line that is too long is cut instead of scrolling.
  std::fputs(cat("\r\033[?7l", line, "\033[K\033[?7h").c_str(), stderr);
  drawn_ = true;
}

std::string Console::last_log_line() const {
  constexpr std::size_t longest = 300;
  const SimId id = synchronizer_.laggard();
  const std::string tail = id < plan_.wrapped() ? log_of(id) : "";
  if (tail.empty()) return {};
  return cat("\n  the last log line of ", plan_.simulators[id].name, ": ",
             as_utf8(tail.substr(tail.rfind('\n') + 1, longest)));
}

void Console::update(Nanos now, bool paused) {
  // Copies that are slow to start give the same warning seconds apart.
  if (now - held_since_ > longest_hold ||
      (synchronizer_.started_at() && now - held_last_ > usual_hold))
    give_held_warnings();
  std::size_t attached = 0;
  for (SimId id; id < plan_.wrapped(); ++id) attached += gateway_.attached(id) ? 1 : 0;
  if (std::exchange(attached_, attached) < attached || synchronizer_.progress() != progress_ ||
      paused) {
    progress_ = synchronizer_.progress();
    moved_at_ = now;
    report_after_ = first_report;
  }
  if (now - moved_at_ > report_after_) {
    constexpr std::size_t most_lines = 12;
    say(cat("no progress for ", format_duration(report_after_), ", ",
            describe_run(plan_, synchronizer_, gateway_, now, most_lines, each_copy_),
            last_log_line()));
    report_after_ *= 3;
  }
  if (draws_) draw(now);
}

}  // namespace metasync::daemon
