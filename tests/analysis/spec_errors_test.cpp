// A bad spec is refused with its place and its cause.
#include <filesystem>
#include <fstream>

#include "metasync/analysis/authoring/wiring.hpp"
#include "tests/analysis/written_record.hpp"

namespace metasync::test {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view good = R"(until: 10s
simulators:
  fire:
    command: [sh]
    step: 1s
    outputs: {smoke: {type: number, unit: 1/m}}
  crowd:
    command: [sh]
    inputs: {smoke: {type: number, unit: 1/km}}
dependencies:
  - from: fire.smoke
    to: crowd.smoke
    relax: {t_bound: 5s}
)";

std::string changed(std::string_view from, std::string_view to) {
  return std::string(good).replace(good.find(from), from.size(), to);
}

/// Works in a folder of its own, so that messages have short paths.
class ASpec : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_NE(mkdtemp(folder_.data()), nullptr);
    fs::current_path(folder_);
  }
  void TearDown() override {
    fs::current_path(before_);
    fs::remove_all(folder_);
  }

  static void save(const std::string& path, std::string_view bytes) {
    std::ofstream(path, std::ios::binary) << bytes;
  }

  /// What `metasync check` says about the file, if it starts no simulator.
  static std::string refusal_of_file(const std::string& path, const spec::Overrides& sets = {}) {
    try {
      const Plan plan = spec::load_spec(path, sets).plan;
      analysis::Metamodels models;
      for (const SimulatorPlan& simulator : plan.simulators)
        models.push_back(analysis::declared_in_spec(simulator));
      analysis::checked_wiring(plan, models);
      return cat("accepted, with ", plan.wrapped(), " simulators");
    } catch (const SpecError& error) {
      return error.what();
    }
  }

  static std::string refusal(std::string_view text, const spec::Overrides& sets = {}) {
    save("1.yaml", text);
    return refusal_of_file("1.yaml", sets);
  }

 private:
  fs::path before_ = fs::current_path();
  std::string folder_ = fs::temp_directory_path() / "metasync-test-XXXXXX";
};

struct Fault {
  const char* from;
  const char* to;
  int line;
  std::array<const char*, 2> words;
};

constexpr Fault faults[] = {
    {"until", "untill", 1, {R"(unknown key "untill")", R"(did you mean "until"?)"}},
    {"until", "```yaml\nuntil", 1, {"code fence"}},
    {"until: ", "until:\u00a0", 2, {"line 1 has a no-break space"}},
    {"t_bound: ", "t_bound:\u00a0", 13, {"no-break space"}},
    {"step", "\uff53tep", 5, {"full-width"}},
    {"until: 10s", "policy: hybrid", 1, {R"("until" is missing)"}},
    {"10s", "10", 1, {"has no unit"}},
    {"10s", "10m", 1, {R"(did you mean "min" or "ms"?)"}},
    {"10s", "1,5s", 1, {"decimal point"}},
    {"10s", "-1s", 1, {"negative"}},
    {"10s", "0.1ns", 1, {"whole number of nanoseconds"}},
    {"10s", "1e9d", 1, {"292 years"}},
    {"10s", "10s\npolicy: hybird", 2, {R"(did you mean "hybrid"?)"}},
    {"10s", "10s\nuntil: 5s", 2, {R"(duplicate key "until")", "first is on line 1"}},
    {"  crowd:", "  fire:", 7, {R"(duplicate key "fire")"}},
    {"  crowd:", "  cro.wd:", 7, {"no dot"}},
    {"command: [sh]", "command: sh run.sh", 4, {"list of words"}},
    {"command: [sh]", "adapter: cfats", 4, {R"(did you mean "cfast"?)"}},
    {"command: [sh]", "adapter: stdio", 3, {"needs a `command`"}},
    {"step: 1s", "stpe: 1s", 5, {R"(did you mean "step"?)"}},
    {"step: 1s", "step: 0s", 5, {"longer than zero"}},
    {"    step", "\tstep", 5, {"spaces, not tabs"}},
    {"number", "nubmer", 6, {R"(did you mean "number"?)"}},
    {"fire.smoke", "fier.smoke", 11, {R"(no simulator "fier")", R"(did you mean "fire"?)"}},
    {"fire.smoke", "fire.smok", 11, {R"(no output "smok")", R"(did you mean "smoke"?)"}},
    {"fire.smoke", "fire", 11, {"a simulator, a dot and an item"}},
    {"fire.smoke", "*.smoke", 11, {"in quotes"}},
    {"crowd.smoke", "crowd.smokes", 12, {R"(no input "smokes")", R"(did you mean "smoke"?)"}},
    {"crowd.smoke", "crowd.*", 12, {"more stars"}},
    {"1/km", "kg", 12, {R"("1/m" cannot be converted to "kg")"}},
    {"1/km", "wibble", 12, {R"(unknown unit "wibble")"}},
    {"number, unit: 1/km", "string", 12, {"has type string"}},
    {"t_bound", "t_bond", 13, {R"(did you mean "t_bound"?)"}},
    {"t_bound: 5s", "n_updates: 1.5", 13, {"whole number"}},
    {"t_bound: 5s", "any: []", 13, {"at least one"}},
    {"5s}", "5s}\n    kind: message", 13, {"cannot be relaxed"}},
    {"5s}", "5s}\n    transform: sqr(x)", 14, {"bad expression"}},
    {"5s}", "5s}\n    transform: 1,5 * x", 14, {"comma"}},
    {"5s}", "5s}\n    transform: {table: [[1, 0], [1, 2]]}", 14, {"x must rise"}},
    {"5s}", "5s}\n  - {from: fire.smoke, to: crowd.smoke}", 14, {"combine"}},
    {"5s}", "5s}\nresults: [crwod.x]", 14, {R"(did you mean "crowd"?)"}},
    {"5s}", "5s}\nextends: gone.yaml", 14, {"cannot read gone.yaml"}},
    {"5s}", "5s}\nextends: 1.yaml", 14, {"in a circle"}},
    {"5s}", "5s}\n---\nuntil: 1s", 15, {"one YAML document"}},
};

TEST_F(ASpec, HasEachFaultNamedWithItsFileAndLine) {
  ASSERT_EQ(refusal(good), "accepted, with 2 simulators");
  for (const auto& [from, to, line, words] : faults) {
    SCOPED_TRACE(to);
    const std::string message = refusal(changed(from, to));
    const std::string place = cat("1.yaml:", line, ':');
    const std::size_t column_end = message.find_first_not_of("0123456789", place.size());
    EXPECT_TRUE(message.starts_with(place) && column_end > place.size() &&
                message.compare(column_end, 2, ": ") == 0)
        << message;
    for (const char* word : words)
      EXPECT_TRUE(word == nullptr || contains(message, word)) << message;
  }
}

TEST_F(ASpec, HasAFaultInAnExtendedSpecPlacedInThatFile) {
  save("1.yaml", changed("step: 1s", "step: 1"));
  save("2.yaml", "extends: 1.yaml");
  EXPECT_EQ(refusal_of_file("2.yaml").substr(0, 9), "1.yaml:5:");
}

TEST_F(ASpec, HasABadSetNamed) {
  const std::pair<const char*, const char*> cases[] = {
      {"until", "expected key=value"},
      {"until=5", "has no unit"},
      {"simulators.fier.step=1s", R"(did you mean "fire"?)"},
      {"fier.step=1s", R"(did you mean "fire"?)"},
      {"dependencies.3.delay=1s", "no place in a list of 1"}};
  for (const auto& [assignment, cause] : cases) {
    const std::string message = refusal(good, {.sets = {assignment}});
    EXPECT_TRUE(message.starts_with(cat("--set ", assignment, ": "))) << message;
    EXPECT_TRUE(contains(message, cause));
  }
}

TEST_F(ASpec, IsRefusedIfTheFileHoldsSomethingElse) {
  using namespace std::string_view_literals;
  for (const std::string_view text : {""sv, "# nothing\n"sv, "[1, 2]"sv, ","sv, "\0\1\2\0"sv})
    EXPECT_TRUE(contains(refusal(text), "1.yaml"));
}

TEST_F(ASpec, IsRefusedBeyond64MiB) {
  save("1.yaml", good);
  fs::resize_file("1.yaml", 65 << 20);
  EXPECT_TRUE(contains(refusal_of_file("1.yaml"), "limit of 64 MiB"));
}

TEST_F(ASpec, IsRefusedIfItNestsBeyond100Levels) {
  EXPECT_TRUE(
      contains(refusal("until: " + std::string(101, '[') + std::string(101, ']')), "limit of 100"));
}

TEST_F(ASpec, IsRefusedIfItsAliasesExpandBeyondTheLimit) {
  std::string text = "a0: &a0 " + std::string(100'000, 'x');
  for (int n = 1; n < 9; ++n)
    text += cat("\na", n, ": &a", n, " [", join(std::vector(20, cat("*a", n - 1)), ", "), ']');
  EXPECT_TRUE(contains(refusal(text), "limit of 5000000 nodes"));
}

TEST_F(ASpec, HasAtMostTwoHundredThousandSimulators) {
  const std::string text = "until: 1s\nsimulators:\n  a: {command: [sh], count: 200000}\n";
  EXPECT_EQ(refusal(text), "accepted, with 200000 simulators");
  EXPECT_TRUE(contains(refusal(text + "  b: {command: [sh]}\n"), "limit of 200000 simulators"));
}

TEST_F(ASpec, HasItsLinesCountedAlikeInUtf16WithCrlf) {
  std::string bytes = "\xFF\xFE";
  for (const char c : changed("t_bound", "t_bond")) {
    if (c == '\n') bytes += {'\r', '\0'};
    bytes += {c, '\0'};
  }
  EXPECT_EQ(refusal(bytes).substr(0, 14), "1.yaml:13:13: ");
}

}  // namespace
}  // namespace metasync::test
