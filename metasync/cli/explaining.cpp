// explain: where a run's time went, or where a value came from.
#include <charconv>
#include <iostream>

#include "metasync/analysis/explaining/explain.hpp"
#include "metasync/analysis/explaining/provenance.hpp"
#include "metasync/cli/common.hpp"
#include "metasync/cli/grammar.hpp"
#include "metasync/cli/times.hpp"

namespace metasync::cli {
namespace {

struct Question {
  std::string item;
  std::string at;
  std::string depth;
};

std::uint32_t depth_of(const std::string& text) {
  constexpr std::uint32_t usual = 3;
  constexpr std::uint32_t deepest = 1000;
  if (text.empty()) return usual;
  std::uint32_t depth = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, depth).ptr != end || depth < 1 || depth > deepest)
    throw SpecError(cat("--depth: expected a count from 1 to ", deepest, ", not ", quote(text)));
  return depth;
}

void explain_value(const Arguments& arguments, const Question& question) {
  const Nanos time = question.at.empty() ? forever : time_in(arguments.record, "--at", question.at);
  const std::uint32_t depth = depth_of(question.depth);
  const auto record = open_record(arguments.record);
  const auto provenance = analysis::trace_value(*record, question.item, time, depth);
  if (const Nanos reached = record->integer("reached_ns"); time > reached) {
    if (!question.at.empty() || record->text("status") != "finished")
      std::cerr << "warning: the run has reached only " << format_time(reached) << '\n';
  }
  std::cout << (arguments.json ? to_value(provenance).json() + '\n'
                               : format_provenance(provenance));
}

void explain_time(const Arguments& arguments) {
  const analysis::Explanation explanation = analysis::explain(*open_record(arguments.record));
  std::cout << (arguments.json ? to_value(explanation).json() + '\n'
                               : format_explanation(explanation, shell_word));
}

}  // namespace

void add_explain(Grammar& grammar) {
  const auto question = std::make_shared<Question>();
  const auto body = [question](const Arguments& arguments) {
    if (!question->item.empty()) {
      explain_value(arguments, *question);
    } else if (question->at.empty() && question->depth.empty()) {
      explain_time(arguments);
    } else {
      throw SpecError("--at and --depth trace a value; name its item, as in --item tank.level");
    }
    return 0;
  };
  grammar.command("explain", body, "Say where the time went, or where a value came from")
      .option("RUN", grammar.arguments().record, "The run record")
      .option("--item", question->item, "Trace this item's value back, as in tank.level", "NAME")
      .option("--at", question->at, "The value's simulated time; the default is the end", "TIME")
      .option("--depth", question->depth, "How many actions to go back; the default is 3", "N")
      .flag("--json", grammar.arguments().json, "As JSON");
}

}  // namespace metasync::cli
