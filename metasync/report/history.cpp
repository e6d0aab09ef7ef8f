#include "metasync/report/history.hpp"

#include "metasync/analysis/common/matching.hpp"
#include "metasync/record/metamodel.hpp"
#include "metasync/report/json.hpp"

namespace metasync::report {
namespace {

constexpr std::size_t map_bytes_per_point = 24;
constexpr std::size_t least_map_bytes = std::size_t{1} << 20;
constexpr std::size_t points_per_copy = 50;
constexpr std::int64_t last_id = std::numeric_limits<std::int64_t>::max();

}  // namespace

History::History(const Plan& plan, spec::Maps maps, std::size_t points)
    : plan_(plan),
      folds_(plan),
      most_copies_(points / points_per_copy),
      maps_(std::move(maps)),
      plots_(points),
      tracks_(maps_.paths, std::max(points * map_bytes_per_point, least_map_bytes)),
      unread_{{0, last_id}} {}

void History::find_items(const record::Tables& record) {
  std::optional<record::Metamodels> models;
  for (const auto& [id, item] : record.items()) {
    if (items_.contains(id)) continue;
    if (!models) models = record::recorded_metamodels(record);
    const Item* declared =
        item.simulator < models->size()
            ? find_item((*models)[item.simulator].outputs,
                        std::string_view(item.name).substr(item.name.find('.') + 1))
            : nullptr;
    items_[id] = {.item = item,
                  .is_message = declared != nullptr && declared->type == "message",
                  .is_plotted = !is_object_plumbing(item.name) &&
                                item.simulator - folds_.of(item.simulator).first < most_copies_};
  }
  for (const auto& [id, link] : record.dependencies()) {
    if (link.place < plan_.dependencies.size() && items_.contains(link.item))
      items_[link.item].is_message |= plan_.dependencies[link.place].rules.message;
  }
}

void History::catch_up(const record::Tables& record) {
  find_items(record);
  record::Statement row(record.database(),
                        "SELECT id, item, time_ns, value FROM updates "
                        "WHERE id BETWEEN ? AND ? ORDER BY id");
  std::vector<std::pair<std::int64_t, std::int64_t>> holes;
  for (auto& [next, last] : unread_) {
    for (row.with(next, last); row.step();) {
      const std::int64_t id = row.integer(0);
      const auto found = items_.find(row.integer(1));
      if (found == items_.end() || id == last_id)
        throw Error(cat(record.database().path(), ": update ", id, " is damaged"));
      Followed& followed = found->second;
      const Nanos time = row.integer(2);
      followed.last = row.value(3);
      ++followed.updates;
      if (followed.item.name == object_changes) objects_.apply(time, followed.last);
      if (followed.is_plotted) plots_.add(followed.item, followed.is_message, time, followed.last);
      tracks_.add(followed.item.name, followed.item.unit, time, followed.last);
      if (id > next) holes.emplace_back(next, id - 1);
      next = id + 1;
    }
    if (next <= last) holes.emplace_back(next, last);
  }
  unread_ = std::move(holes);
}

std::vector<analysis::Result> History::results() const {
  std::map<std::string, const Followed*> written;
  for (const auto& [id, followed] : items_) {
    if (followed.updates > 0) written[followed.item.name] = &followed;
  }
  std::vector<analysis::Result> results;
  for (const std::string& pattern : plan_.results) {
    const std::size_t before = results.size();
    analysis::each_match(written, pattern, [&](const std::string& name, const Followed* followed) {
      results.push_back({name, followed->item.unit, followed->last});
    });
    if (results.size() == before) results.push_back({.name = pattern, .lack = "not written"});
  }
  return results;
}

std::size_t History::copies_left_out() const {
  std::size_t sum = 0;
  for (const spec::Fold& fold : folds_.all())
    sum += fold.count - std::min<std::size_t>(fold.count, most_copies_);
  return sum;
}

Value History::maps() const {
  Value::Members members = tracks_.value().members();
  members.emplace_back("maps", maps_.list);
  return Value::object(std::move(members));
}

std::uint64_t History::updates_of(std::int64_t item) const {
  const auto found = items_.find(item);
  return found == items_.end() ? 0 : found->second.updates;
}

}  // namespace metasync::report
