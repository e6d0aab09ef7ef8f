#include "metasync/report/scheduling.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "metasync/report/json.hpp"

namespace metasync::report {
namespace {

using analysis::Lane;

/// The wall time of a folded lane is cut into this many equal slices.
constexpr std::size_t slices_of_fold = 500;

/// The `most_lanes` numbers from `first` on that weigh most, in their own order.
template <class Weigh>
std::vector<std::uint32_t> heaviest(std::uint32_t first, std::size_t count, const Weigh& weigh) {
  std::vector<std::uint32_t> all(count);
  std::iota(all.begin(), all.end(), first);
  std::ranges::stable_sort(all, std::greater(), weigh);
  all.resize(std::min(count, most_lanes));
  std::ranges::sort(all);
  return all;
}

/// The page gets only the names that its lanes refer to.
class Numbering {
 public:
  double of(std::uint32_t index) {
    if (index == analysis::no_index) return -1;
    return static_cast<double>(numbers_.emplace(index, numbers_.size()).first->second);
  }
  template <class Named>
  Value names_in(const std::vector<Named>& all) const {
    std::vector<Value> names(numbers_.size());
    for (const auto& [index, number] : numbers_) names[number] = text(all.at(index).name);
    return Value::array(names);
  }

 private:
  std::map<std::uint32_t, std::size_t> numbers_;
};

/// For each slice and each activity, the share of the copies' time that went into it.
std::vector<double> shares_of(std::span<const Lane> copies, Nanos wall) {
  constexpr std::size_t activities = analysis::activity_names.size();
  std::vector<double> shares(slices_of_fold * activities);
  // A span fills the slices between its ends, which is noted at those two alone.
  std::vector<double> steps(shares.size() + activities);
  const double scale = static_cast<double>(slices_of_fold) / static_cast<double>(wall + 1);
  const auto change = [&](Nanos time, analysis::Activity activity, double sign) {
    const double at = static_cast<double>(time) * scale;
    const auto slice = std::min(static_cast<std::size_t>(at), slices_of_fold - 1);
    const std::size_t index = slice * activities + static_cast<std::size_t>(activity);
    shares[index] += sign * (static_cast<double>(slice + 1) - at);
    steps[index + activities] += sign;
  };
  for (const Lane& lane : copies) {
    for (const analysis::Span& span : lane.spans) {
      change(span.began, span.activity, 1);
      change(span.ended, span.activity, -1);
    }
  }
  for (std::size_t i = 0; i < shares.size(); ++i) {
    steps[i + activities] += steps[i];
    shares[i] = std::max(shares[i] + steps[i], 0.0) / static_cast<double>(copies.size());
  }
  return shares;
}

/// At most one mark of each kind in a slice.
std::vector<analysis::Mark> marks_of(std::span<const Lane> copies, Nanos wall) {
  std::map<std::pair<Nanos, analysis::Mark::Kind>, analysis::Mark> by_slice;
  for (const Lane& lane : copies) {
    for (const analysis::Mark& mark : lane.marks) {
      const Nanos slice = mark.wall / (wall / static_cast<Nanos>(slices_of_fold) + 1);
      const auto [kept, is_new] = by_slice.try_emplace({slice, mark.kind}, mark);
      if (is_new) continue;
      kept->second.count += mark.count;
      kept->second.actions_undone += mark.actions_undone;
    }
  }
  std::vector<analysis::Mark> marks;
  marks.reserve(by_slice.size());
  for (const auto& [slice, mark] : by_slice) marks.push_back(mark);
  return marks;
}

class LaneWriter {
 public:
  LaneWriter(const record::Tables& record, const spec::Folds& folds,
             const analysis::Timeline& timeline)
      : simulators_(record.simulators()), folds_(folds), timeline_(timeline) {}

  Value of_simulator(std::uint32_t id) {
    const Lane& lane = timeline_.lanes.at(id);
    std::vector<double> spans;
    for (const analysis::Span& span : lane.spans) {
      spans.insert(spans.end(), {in_seconds(span.began), in_seconds(span.ended),
                                 static_cast<double>(span.activity), in_seconds(span.time),
                                 culprits.of(span.caused_by), causes.of(span.dependency),
                                 span.critical ? 1.0 : 0.0, static_cast<double>(span.count)});
    }
    Value::Members members = sums_of({lane.name, id}, lane.marks);
    members.emplace_back("spans", column(spans));
    return Value::object(std::move(members));
  }

  Value of_copies(const spec::Fold& fold) {
    const auto copies = std::span(timeline_.lanes).subspan(fold.first, fold.count);
    Value::Members members = sums_of(fold, marks_of(copies, timeline_.wall));
    members.emplace_back("spans", column({}));
    members.emplace_back("shares", column(shares_of(copies, timeline_.wall)));
    std::vector<Value> lanes;
    for (const std::uint32_t id : heaviest(fold.first, fold.count, [&](std::uint32_t copy) {
           return timeline_.lanes[copy].total(analysis::Activity::work);
         }))
      lanes.push_back(of_simulator(id));
    members.emplace_back("copies", Value::array(lanes));
    return Value::object(std::move(members));
  }

  Numbering culprits;
  Numbering causes;

 private:
  Value::Members sums_of(const spec::Fold& fold, const std::vector<analysis::Mark>& marks) const {
    Lane sum;
    std::uint64_t checkpoints = 0;
    std::map<std::string_view, Nanos> waits;
    for (std::uint32_t id = fold.first; id < fold.first + fold.count; ++id) {
      const Lane& lane = timeline_.lanes.at(id);
      std::ranges::transform(sum.totals, lane.totals, sum.totals.begin(), plus);
      sum.critical += lane.critical;
      checkpoints += simulators_.at(id).statistics.checkpoints;
      for (const analysis::Span& span : lane.spans) {
        if (span.activity == analysis::Activity::waiting && span.caused_by != analysis::no_index)
          waits[folds_.of(span.caused_by).name] += span.ended - span.began;
      }
    }
    std::vector<std::pair<std::string_view, Nanos>> longest(waits.begin(), waits.end());
    std::ranges::stable_sort(longest, std::greater(), [](const auto& wait) { return wait.second; });
    longest.resize(std::min<std::size_t>(longest.size(), 2));
    std::vector<Value> awaited;
    awaited.reserve(longest.size());
    for (const auto& [name, time] : longest) awaited.push_back(text(std::string(name)));
    std::vector<Value> mark_values;
    mark_values.reserve(marks.size());
    for (const analysis::Mark& mark : marks) {
      mark_values.push_back(
          Value::object({{"restart", Value::boolean(mark.kind == analysis::Mark::Kind::restart)},
                         {"wall", seconds(mark.wall)},
                         {"undone", count(mark.actions_undone)},
                         {"cause", text(mark.cause)},
                         {"count", count(mark.count)}}));
    }
    std::vector<Value> totals;
    std::ranges::transform(sum.totals, std::back_inserter(totals), seconds);
    return {{"name", text(fold.name)},          {"count", count(fold.count)},
            {"awaited", Value::array(awaited)}, {"marks", Value::array(mark_values)},
            {"totals", Value::array(totals)},   {"checkpoints", count(checkpoints)},
            {"critical", seconds(sum.critical)}};
  }

  const std::vector<record::RecordedSimulator> simulators_;
  const spec::Folds& folds_;
  const analysis::Timeline& timeline_;
};

}  // namespace

Value lanes(const record::Tables& record, const spec::Folds& folds,
            const analysis::Timeline& timeline) {
  std::vector<Nanos> work(folds.all().size());
  for (std::uint32_t id = 0; id < timeline.lanes.size(); ++id)
    work.at(folds.index_of(id)) += timeline.lanes[id].total(analysis::Activity::work);
  LaneWriter writer(record, folds, timeline);
  std::vector<Value> values;
  for (const std::uint32_t index :
       heaviest(0, work.size(), [&](std::uint32_t i) { return work[i]; })) {
    const spec::Fold& fold = folds.all()[index];
    values.push_back(fold.count > 1 ? writer.of_copies(fold) : writer.of_simulator(fold.first));
  }
  std::vector<double> checkpoints;
  std::ranges::transform(timeline.checkpoints, std::back_inserter(checkpoints), in_seconds);
  return Value::object({{"wall", seconds(timeline.wall)},
                        {"criticalPath", seconds(timeline.critical_path)},
                        {"undoneEstimated", Value::boolean(timeline.undone_estimated)},
                        {"simulators", count(folds.all().size())},
                        {"names", writer.culprits.names_in(timeline.lanes)},
                        {"dependencies", writer.causes.names_in(timeline.dependencies)},
                        {"lanes", Value::array(values)},
                        {"checkpoints", column(checkpoints)}});
}

Value decisions(const record::Tables& record, const spec::Folds& folds, std::size_t most) {
  constexpr std::int64_t choices = 3;
  constexpr const char* choice = "CASE choice WHEN 'allow' THEN 0 WHEN 'delay' THEN 1 ELSE 2 END";
  struct Decided {
    std::array<std::int64_t, choices> totals{};
    std::vector<double> rows{};
  };
  std::map<std::int64_t, Decided> all;
  std::size_t total = 0;
  for (record::Statement row(record.database(), cat("SELECT simulator, ", choice,
                                                    ", count(*) FROM decisions GROUP BY 1, 2"));
       row.step();) {
    total += all[row.integer(0)].totals.at(row.integer(1)) = row.integer(2);
  }
  std::set<std::int64_t> shown;
  for (const spec::Fold& fold : folds.all()) {
    for (const std::uint32_t id : heaviest(fold.first, fold.count, [&](std::uint32_t copy) {
           const auto own = all.find(copy);
           return own == all.end() ? -1 : own->second.totals[0] + own->second.totals[1];
         })) {
      if (all.contains(id)) shown.insert(id);
    }
  }
  const auto slices = static_cast<Nanos>(std::max<std::size_t>(most / (2 * shown.size() + 1), 1));
  const Nanos slice = total > most ? record.integer("wall_ns") / slices + 1 : 0;
  // With max(), SQLite takes a group's other columns from the row that has the largest.
  record::Statement row(
      record.database(),
      cat("SELECT simulator, ", choice,
          ", abort_chance, wall_ns, time_ns, delay_ns, abort_ns, restore_ns, redo_ns, "
          "contention_ns, checkpoint_ns, max(delay_ns + abort_ns + checkpoint_ns) FROM decisions "
          "GROUP BY 1, 2, iif(?1 > 0, wall_ns / ?1, rowid) ORDER BY wall_ns"));
  constexpr int first_time = 3;
  constexpr int last_time = 10;
  for (row.with(slice); row.step();) {
    if (!shown.contains(row.integer(0))) continue;
    std::vector<double>& rows = all[row.integer(0)].rows;
    for (int field = 1; field <= last_time; ++field)
      rows.push_back(row.real(field) / (field < first_time ? 1 : 1e9));
  }
  const auto simulators = record.simulators();
  const auto sums_of = [&](const spec::Fold& fold) -> Value::Members {
    std::array<std::int64_t, choices> totals{};
    std::uint64_t rollbacks = 0;
    std::uint64_t copies = 0;
    for (auto own = all.lower_bound(fold.first);
         own != all.end() && own->first < fold.first + fold.count; ++own) {
      std::ranges::transform(totals, own->second.totals, totals.begin(), std::plus());
      rollbacks += simulators.at(own->first).statistics.rollbacks;
      ++copies;
    }
    return {{"name", text(fold.name)},
            {"count", count(copies)},
            {"allowed", count(totals[0])},
            {"delayed", count(totals[1])},
            {"cheap", count(totals[2])},
            {"rollbacks", count(rollbacks)},
            {"rows", fold.count == 1 ? column(all.at(fold.first).rows) : column({})}};
  };
  std::vector<Value> values;
  for (const spec::Fold& fold : folds.all()) {
    std::vector<Value> copies;
    for (auto id = shown.lower_bound(fold.first);
         id != shown.end() && *id < fold.first + fold.count; ++id)
      copies.push_back(
          Value::object(sums_of({simulators.at(*id).name, static_cast<std::uint32_t>(*id)})));
    if (copies.size() == 1) values.push_back(copies[0]);
    if (copies.size() < 2) continue;
    Value::Members members = sums_of(fold);
    members.emplace_back("copies", Value::array(copies));
    values.push_back(Value::object(std::move(members)));
  }
  return Value::object({{"simulators", Value::array(values)}, {"slice", seconds(slice)}});
}

}  // namespace metasync::report
