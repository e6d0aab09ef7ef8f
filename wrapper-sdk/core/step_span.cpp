#include "wrapper-sdk/core/step_span.hpp"

#include "metasync/model/array.hpp"

namespace metasync {

void StepSpan::set(const std::optional<Value>& start, const Value& end, Nanos step,
                   bool takes_reals) {
  const Value& first = start ? *start : end;
  const std::optional<std::vector<double>> from = numbers_in(first);
  std::optional<std::vector<double>> to = numbers_in(end);
  trend_.reset();
  if (!takes_reals || !from || !to || from->size() != to->size() ||
      first.is_number() != end.is_number() || !have_one_shape(first, end)) {
    if (required_) {
      throw Error(cat("`read: ", read_ == Read::mean ? "mean" : "linear",
                      "` needs real numbers, or lists of them of one length, and it goes from ",
                      first.brief(), " to ", end.brief(), "\nuse `read: end`"));
    }
    value_ = start;
    return;
  }
  constexpr double second = 1e9;
  const double seconds = static_cast<double>(step) / second;
  for (std::size_t i = 0; i < to->size(); ++i) {
    double& number = (*to)[i];
    const double earlier = (*from)[i];
    number = read_ == Read::mean ? (earlier + number) / 2
             : number == earlier ? 0
                                 : (number - earlier) / seconds;
  }
  value_ = read_ == Read::linear || first == end ? first : shaped_like(end, *to);
  if (read_ == Read::linear) trend_ = Trend{first, shaped_like(end, *to)};
}

}  // namespace metasync
