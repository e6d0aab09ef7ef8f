#include "metasync/sync/participants/array_sender.hpp"

#include <gtest/gtest.h>

#include "metasync/model/array.hpp"

namespace metasync::sync {
namespace {

TEST(TheArraySender, GivesListsToASimulatorOnceOneOfItsWorkersKnowsNoArrays) {
  const std::array<std::int8_t, 2> numbers = {1, 2};
  const Value mail = Value::array(std::array{make_array(Element::int8, {2, 1}, numbers.data())});
  const wire::Grant grant{.arrivals = {{.value = mail}}};
  ArraySender sender;
  sender.meet({.more = {.knows_arrays = true}});
  EXPECT_FALSE(sender.adapt(1, grant));
  sender.meet({});
  const Value lists = Value::parse("[[[1], [2]]]");
  EXPECT_EQ(sender.adapt(1, grant).value().arrivals[0].value, lists);
  EXPECT_EQ(sender.adapt(1, wire::Pass{.arrivals = grant.arrivals}).value().arrivals[0].value,
            lists);
}

}  // namespace
}  // namespace metasync::sync
