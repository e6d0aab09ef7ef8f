// The list behind the meta-action queue, beside a std::multiset that gets the same changes.
#include "metasync/sync/common/sorted_list.hpp"

#include <gtest/gtest.h>

#include <random>
#include <set>

#include "metasync/sync/common/min_tree.hpp"

namespace metasync::sync {
namespace {

/// The second number tells equal elements apart.
using Element = std::pair<int, int>;
struct ByFirst {
  bool operator()(const Element& a, const Element& b) const { return a.first < b.first; }
};

TEST(SortedList, HoldsWhatAMultisetHolds) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    std::mt19937 random(seed);
    const auto below = [&](int limit) { return static_cast<int>(random() % limit); };
    const int spread = 1 + below(300);
    const int take_every = 3 + below(150);
    SortedList<Element, ByFirst> list;
    std::multiset<Element, ByFirst> expected;
    for (int step = 0; step < 1500; ++step) {
      const Element element(step / 2 + below(spread), step);
      if (below(take_every) == 0) {
        const Element last(element.first - below(2 * spread), 0);
        std::vector<Element> taken;
        list.take_through(last, [&](Element&& one) { taken.push_back(one); });
        ASSERT_EQ(taken, std::vector(expected.begin(), expected.upper_bound(last)));
        expected.erase(expected.begin(), expected.upper_bound(last));
      } else if (step / 300 % 2 == 0 || expected.empty() || below(4) == 0) {
        ASSERT_EQ(*list.insert(Element(element)), element);
        expected.insert(element);
      } else {
        const Element gone = *std::next(expected.begin(), below(static_cast<int>(expected.size())));
        const auto next = list.erase(list.find(gone));
        const auto expected_next = expected.erase(expected.lower_bound(gone));
        ASSERT_EQ(std::distance(next, list.end()), std::distance(expected_next, expected.end()));
      }
      ASSERT_EQ(list.size(), expected.size());
      ASSERT_TRUE(std::ranges::equal(list, expected)) << "seed " << seed << ", step " << step;
      ASSERT_EQ(list.find(element) != list.end(), expected.contains(element));
    }
  }
}

TEST(MinTree, GivesTheLeastOfAllTagsButOne) {
  for (Nanos size = 1; size < 12; ++size) {
    MinTree tree(size, Tag::never());
    for (Nanos index = 0; index < size; ++index) tree.set(index, {(index + 3) % size, 0});
    for (Nanos index = 0; index < size; ++index) {
      const Tag second = size == 1 ? Tag::never() : Tag{1, 0};
      EXPECT_EQ(tree.least_but(index), (index + 3) % size == 0 ? second : Tag{});
    }
  }
}

}  // namespace
}  // namespace metasync::sync
