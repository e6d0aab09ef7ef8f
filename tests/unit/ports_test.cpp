// A worker's inputs and outputs, apart from the worker.
#include "wrapper-sdk/core/ports.hpp"

#include <gtest/gtest.h>

namespace metasync {
namespace {

TEST(Inputs, InterpolateARestoredSumInAProcessThatHasHadNoDelivery) {
  const wire::Interpolate mean{"total", Read::mean};
  Inputs first;
  first.interpolate(mean);
  for (const std::uint32_t slot : {0, 1}) {
    first.name_slot({slot, "total", false, false, Combine::sum, cat(slot)});
    first.take({Tag{}, slot, Value::real(3 + slot)});
  }
  first.mark_start_of_step();
  first.settle(0, 10);
  std::string state;
  wire::Writer writer(state);
  first.save(writer);

  Inputs second;
  wire::Reader reader(state);
  second.load(reader);
  second.interpolate(mean);
  second.begin_action();
  second.mark_start_of_step();
  second.settle(10, 10);
  EXPECT_EQ(second.find("total")->as_real(), 7);
}

TEST(NameTable, FindsEachNameInAnyOrderHoweverManyThereAre) {
  NameTable names;
  for (std::uint32_t count = 1; count < 12; ++count) {
    names.add(cat("n", count - 1));
    for (std::uint32_t number = count; number-- > 0;) {
      EXPECT_EQ(names.find(cat("n", number)), number);
      EXPECT_EQ(names.find(cat("n", number)), number);
    }
    EXPECT_EQ(names.find(cat("n", count)), std::nullopt);
  }
}

}  // namespace
}  // namespace metasync
