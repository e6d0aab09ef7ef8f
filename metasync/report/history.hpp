// Reads a record's updates once, also in instalments while it grows, for the views that need them.
#pragma once

#include "metasync/analysis/common/folded_results.hpp"
#include "metasync/report/objects.hpp"
#include "metasync/spec/folds.hpp"
#include "metasync/spec/maps.hpp"

namespace metasync::report {

class History {
 public:
  /// The plots get about `points` points.
  History(const Plan& plan, spec::Maps maps, std::size_t points);

  /// Takes in the updates that it has not seen yet.
  void catch_up(const record::Tables& record);

  std::vector<analysis::Result> results() const;
  Value plots(std::size_t points) const { return plots_.value(points); }
  /// The copies whose items have no curves, since the points would not suffice for them.
  std::size_t copies_left_out() const;
  Value maps() const;
  std::uint64_t updates_of(std::int64_t item) const;

 private:
  struct Followed {
    record::RecordedItem item{};
    bool is_message = false;
    bool is_plotted = true;
    std::uint64_t updates = 0;
    Value last{};
  };

  void find_items(const record::Tables& record);

  const Plan& plan_;
  spec::Folds folds_;
  /// Of each simulator, this many copies are plotted.
  std::size_t most_copies_;
  spec::Maps maps_;
  Plots plots_;
  Tracks tracks_;
  Objects objects_{tracks_, plots_};
  std::map<std::int64_t, Followed> items_;
  /// Simulators commit out of the order of ids, so there may be holes behind the last id read.
  std::vector<std::pair<std::int64_t, std::int64_t>> unread_;
};

}  // namespace metasync::report
