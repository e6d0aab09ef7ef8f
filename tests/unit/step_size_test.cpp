#include "metasync/model/step_size.hpp"

#include <gtest/gtest.h>

#include <random>

#include "metasync/model/error.hpp"
#include "metasync/model/tag.hpp"

namespace metasync {
namespace {

TEST(StepSize, FractionsAndRatesAreReadExactly) {
  const std::pair<const char*, const char*> cases[] = {
      {"1/60 s", "1/60 s"},
      {"1/60s", "1/60 s"},
      {" 1 / 60 s ", "1/60 s"},
      {"60 Hz", "1/60 s"},
      {"60hz", "1/60 s"},
      {"60/s", "1/60 s"},
      {"50/3 ms", "1/60 s"},
      {"6e1 Hz", "1/60 s"},
      {"50 Hz", "20ms"},
      {"4/h", "900s"},
      {"1/7 h", "3600/7 s"},
      {"44.1 kHz", "1/44100 s"},
      {"2 mHz", "500s"},
      {"59.94 Hz", "50/2997 s"},
      {"30000/1001 Hz", "1001/30000 s"},
      {"1 GHz", "1ns"},
      {"3 MHz", "1/3000000 s"},
      {"0.5/0.3 µs", "1/600000 s"},
      {"1.5s", "1.5s"},
      {"100000000003/10000000000 ns", "100000000003/10000000000 ns"}};
  for (const auto& [text, spelt] : cases) {
    EXPECT_EQ(format_step(parse_step(text)), spelt) << text;
    EXPECT_EQ(parse_step(spelt), parse_step(text)) << text;
  }
}

TEST(StepSize, WhatIsNoStepIsRefusedWithTheCause) {
  const std::pair<const char*, const char*> cases[] = {
      {"1/60", "has no unit"},
      {"1/0 s", "has a zero"},
      {"0 Hz", "has a zero"},
      {"-60 Hz", "is negative"},
      {"1/-60 s", "is negative"},
      {"59,94 Hz", "has a comma"},
      {"2 GHz", "shorter than 1ns"},
      {"1/2 ns", "shorter than 1ns"},
      {"1e-12 Hz", "292 years"},
      {"1/60 m", "unknown unit"},
      {"1/2/3 s", "unknown unit"},
      {"1 1/2 s", "unknown unit"},
      {"1s/60", "unknown unit"},
      {"Hz", "begin with a number"},
      {"1e999 Hz", "bad exponent"},
      {"0.0166666666666s", "as in 1/60 s or 60 Hz"},
      {"1/3.0000000000000000000001 s", "too many digits"}};
  for (const auto& [text, cause] : cases) {
    try {
      ADD_FAILURE() << text << " gives " << format_step(parse_step(text));
    } catch (const Error& error) {
      EXPECT_NE(std::string(error.what()).find(cause), std::string::npos) << error.what();
    }
  }
}

TEST(StepSize, StepsStartAtTheNearestNanosecondAndNeverDrift) {
  const StepSize step = parse_step("60 Hz");
  EXPECT_EQ(step.start(1), 16'666'667);
  EXPECT_EQ(step.start(2), 33'333'333);
  constexpr std::int64_t century = std::int64_t{100} * 365 * 86'400;
  EXPECT_EQ(step.start(60 * century), century * 1'000'000'000);
  EXPECT_EQ(parse_step("3/2 ns").start(1), 2);
  EXPECT_EQ(step.after(forever - 1), forever);
  EXPECT_EQ(StepSize(1).after(forever), forever);
}

TEST(StepSize, EveryTimeLiesInTheStepThatIsFoundForIt) {
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the test is to repeat
  const auto any = [&] { return static_cast<std::int64_t>(random() >> (3 + random() % 61)); };
  for (int trial = 0; trial < 20'000; ++trial) {
    const std::int64_t divisor = any() + 1;
    const StepSize step = part_of(divisor + any(), divisor);
    const std::int64_t number = step.number_at(any());
    const Nanos start = step.start(number);
    const Nanos end = step.start(number + 1);
    ASSERT_EQ(step.floor(start), start) << format_step(step);
    ASSERT_EQ(step.floor(end - 1), start) << format_step(step);
    ASSERT_EQ(step.ceil(start), start) << format_step(step);
    ASSERT_EQ(step.ceil(start + 1), end) << format_step(step);
    ASSERT_EQ(step.after(start), end) << format_step(step);
  }
}

}  // namespace
}  // namespace metasync
