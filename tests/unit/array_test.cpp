#include "metasync/model/array.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <complex>
#include <numeric>

#include "metasync/model/block.hpp"
#include "metasync/model/combine.hpp"
#include "metasync/model/item.hpp"
#include "metasync/model/relaxation.hpp"
#include "metasync/model/trend.hpp"
#include "metasync/model/unrecorded.hpp"

namespace metasync {
namespace {

template <class T>
Value array(const std::vector<T>& elements, const Shape& shape = {}) {
  return make_array(element_of<T>(), shape.empty() ? Shape{elements.size()} : shape,
                    elements.data());
}

std::string error_of(const std::function<void()>& call) {
  try {
    call();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

TEST(ATypedArray, IsNestedListsToCodeThatAsksForNoType) {
  const std::array truths = {char{0}, char{7}};
  const std::pair<Value, const char*> cases[] = {
      {array<std::int16_t>({1, -2, 3, 4, 5, 6}, {2, 3}), "[[1,-2,3],[4,5,6]]"},
      {array<std::uint64_t>({~std::uint64_t{0}}), "[18446744073709551615]"},
      {array<float>({0.1F, -0.0F}), "[0.10000000149011612,-0.0]"},
      {array<double>({1, 2}, {2, 1}), "[[1.0],[2.0]]"},
      {array<double>({}, {2, 0}), "[[],[]]"},
      {array<std::complex<float>>({{1, -2}}), "[[1.0,-2.0]]"},
      {array<char>({'a', '\xFF'}), "[97,255]"},
      {make_array(Element::boolean, {2}, truths.data()), "[false,true]"}};
  for (const auto& [typed, json] : cases) {
    EXPECT_EQ(typed.json(), json);
    EXPECT_NE(typed, Value::parse(json));
    EXPECT_EQ(as_lists(typed), Value::parse(json));
    const Value nested = Value::object({{"a", Value::array(std::array{typed})}, {"b", typed}});
    EXPECT_EQ(Value::from_bytes(nested.bytes())["b"], typed);
    EXPECT_EQ(as_lists(nested), Value::parse(nested.json()));
    for (std::size_t size = 0; size < typed.bytes().size(); ++size)
      EXPECT_THROW(Value::from_bytes(typed.bytes().substr(0, size)), Error);
  }
}

TEST(ATypedArray, OfFloat64WithOneDimensionIsTheListOfItsNumbers) {
  for (const std::size_t count : {0, 3, 8191, 8192, 20'001}) {
    std::vector<double> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0.5);
    const Value typed = array(numbers);
    for (const Value& same :
         {Value::reals(numbers), Value::parse(typed.json()), Value::from_bytes(typed.bytes())}) {
      EXPECT_EQ(same.bytes(), typed.bytes());
      EXPECT_EQ(same.block() != nullptr, count >= 8192);
      EXPECT_EQ(same.hash(), hash_of(typed.bytes()));
    }
  }
}

TEST(ATypedArray, HasOneNaNAndKnowsWhetherItIsFinite) {
  for (const std::size_t count : {5, 50'001}) {
    std::vector<float> numbers(count, 3e38F);
    EXPECT_FALSE(array(numbers).has_non_finite());
    numbers.back() = std::nanf("");
    const Value usual = array(numbers);
    numbers.back() = -std::nanf("77");
    EXPECT_EQ(array(numbers).bytes(), usual.bytes());
    EXPECT_EQ(usual.hash(), hash_of(usual.bytes()));
    EXPECT_TRUE(usual.has_non_finite());
    std::string odd(usual.bytes());
    odd.back() = '\xFF';
    EXPECT_THROW(Value::from_bytes(odd), Error);
  }
}

TEST(ATypedArray, IsConvertedOnlyIfNoNumberChanges) {
  const auto refusal = [](const Value& value, Element wanted) {
    return error_of([&] { Array(value, wanted); });
  };
  EXPECT_EQ(refusal(array<double>({2, -128}), Element::int8), "no error");
  EXPECT_EQ(refusal(array<double>({2, 0.1}), Element::float32),
            "it is float64[2], and cannot be read as float32, which has no 0.1");
  EXPECT_NE(refusal(array<double>({0x1p63}), Element::int64), "no error");
  EXPECT_NE(refusal(array<double>({std::nan("")}), Element::int32), "no error");
  EXPECT_NE(refusal(array<std::int64_t>({INT64_MAX}), Element::float64), "no error");
  EXPECT_NE(refusal(array<int>({-1}), Element::uint64), "no error");
  EXPECT_NE(refusal(array<int>({2}), Element::boolean), "no error");
  EXPECT_NE(refusal(array<std::complex<double>>({{1, 0}}), Element::float64), "no error");
  EXPECT_NE(refusal(Value::parse("[[1, 2], [3]]"), Element::float64), "no error");

  const Array mixed(Value::parse("[[1, 2.5], [3, 4]]"));
  EXPECT_EQ(make_array(mixed.element(), mixed.shape(), mixed.data().data()),
            array<double>({1, 2.5, 3, 4}, {2, 2}));
  EXPECT_EQ(Array(Value::parse("[1, 2]")).element(), Element::int64);
  EXPECT_EQ(Array(Value::parse("[]"), Element::complex64).shape(), Shape{0});
}

TEST(ATypedArray, HasAShapeWithinTheLimits) {
  for (const Shape& shape : {Shape{}, Shape(33, 1), Shape{1 << 20, 1 << 20}, Shape{0, SIZE_MAX}})
    EXPECT_THROW(make_array(Element::int8, shape, ""), Error);
  EXPECT_THROW(make_array(Element::bytes, {1, 1}, ""), Error);
}

TEST(ATypedArray, KeepsItsTypeAndShapeThroughArithmetic) {
  const Value a = array<float>({1, 2, 3, 4}, {2, 2});
  const Value b = array<float>({3, 0, 3, 8}, {2, 2});
  const Value flat = array<float>({3, 0, 3, 8});
  EXPECT_EQ(combine(Combine::mean, std::array{a, b}), array<float>({2, 1, 3, 6}, {2, 2}));
  EXPECT_EQ(combine(Combine::min, std::array{a, b}), array<float>({1, 0, 3, 4}, {2, 2}));
  EXPECT_THROW(combine(Combine::sum, std::array{a, flat}), Error);
  const Value wave = array<std::complex<double>>({{1, 2}});
  EXPECT_EQ(combine(Combine::sum, std::array{wave, wave}), array<std::complex<double>>({{2, 4}}));
  EXPECT_THROW(combine(Combine::max, std::array{wave, wave}), Error);
  EXPECT_EQ(largest_difference(a, b), 4);
  EXPECT_EQ(largest_difference(a, flat), HUGE_VAL);
  EXPECT_EQ(Trend::through(a, 0, b, 1'000'000'000, 0).at(2'000'000'000),
            array<float>({5, -2, 3, 12}, {2, 2}));
  EXPECT_EQ(violation({.type = "number", .max = 4}, a), "");
  EXPECT_EQ(violation({.max = 4}, b), "8.0 is not at most the declared maximum 4");
  EXPECT_NE(violation({.type = "integer"}, a), "");
}

TEST(AnUnrecordedValue, EqualsTheValueThatItStandsFor) {
  for (const Value& value : {Value::integer(3), array(std::vector<int>(70'000))}) {
    const Value left_out = Value::unrecorded(value.hash());
    EXPECT_EQ(left_out, value);
    EXPECT_NE(left_out, Value::real(3));
    EXPECT_THROW(Value::from_bytes(left_out.bytes()), Error);
  }
}

TEST(TwoPatterns, OverlapIfSomeNameMatchesBoth) {
  EXPECT_TRUE(may_overlap("a.*", "*.x"));
  EXPECT_TRUE(may_overlap("a.x*y*z", "a.*q*"));
  EXPECT_TRUE(may_overlap("a.x", "a.*"));
  EXPECT_FALSE(may_overlap("a.*", "b.*"));
  EXPECT_FALSE(may_overlap("*.x", "*.y"));
  EXPECT_FALSE(may_overlap("a.*.t", "a.t"));
}

}  // namespace
}  // namespace metasync
