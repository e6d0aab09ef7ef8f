#include "metasync/analysis/authoring/graph.hpp"

#include <map>

#include "metasync/analysis/common/table.hpp"
#include "metasync/analysis/common/wording.hpp"
#include "metasync/spec/folds.hpp"
#include "metasync/spec/keys.hpp"

namespace metasync::analysis {
namespace {

using Lines = std::vector<std::string>;

/// The dependencies of one kind between two simulators share an arrow.
struct Arrow {
  std::uint32_t supplier = 0;
  std::uint32_t consumer = 0;
  bool message = false;
  auto operator<=>(const Arrow&) const = default;
};

std::string notes_on(const DependencyPlan& dependency) {
  const DeliveryRules& rules = dependency.rules;
  Lines notes;
  if (rules.relaxation) notes.push_back(format_relaxation(*rules.relaxation));
  if (rules.adapt) notes.emplace_back("transform");
  if (rules.read != Read::start)
    notes.push_back("read " + spec::read_names[static_cast<std::size_t>(rules.read)]);
  if (rules.delay > 0) notes.push_back("delay " + format_duration(rules.delay));
  if (dependency.combine != Combine::none)
    notes.push_back(spec::combine_names[static_cast<std::size_t>(dependency.combine) - 1]);
  if (!dependency.wake) notes.emplace_back("no wake");
  return join(notes, ", ");
}

std::string label_of(const Plan& plan, const spec::FoldedDependency& folded) {
  spec::CommonName notes;
  for (const std::uint32_t place : folded.places) notes.add(notes_on(plan.dependencies[place]));
  const std::string common = notes.text();
  return cat(folded.output, folded.input == folded.output ? "" : " → " + folded.input,
             common.empty() ? "" : cat(" (", common == "*" ? "settings differ" : common, ')'),
             folded.places.size() > 1 ? cat(" × ", folded.places.size()) : "");
}

Lines lines_of(const Plan& plan, const spec::Fold& fold) {
  const auto copies = std::span(plan.simulators).subspan(fold.first, fold.count);
  const bool one_step =
      std::ranges::count(copies, copies[0].step, &SimulatorPlan::step) == fold.count;
  return {fold.label(), one_step ? format_kind(copies[0]) : "time-stepped"};
}

std::map<Arrow, Lines> arrows_of(const Plan& plan, const spec::Folds& folds) {
  std::map<Arrow, Lines> arrows;
  for (const spec::FoldedDependency& folded : spec::fold_dependencies(plan, folds)) {
    const bool message = plan.dependencies[folded.places[0]].rules.message;
    arrows[{folded.supplier, folded.consumer, message}].push_back(label_of(plan, folded));
  }
  return arrows;
}

std::string dot_text(const Lines& lines) {
  std::string text = "\"";
  for (const std::string& line : lines) {
    if (&line != lines.data()) text += "\\n";
    for (const char c : printable(line)) {
      if (c == '"' || c == '\\') text += '\\';
      text += c;
      // Graphviz reads HTML entities even in a quoted string.
      if (c == '&') text += "amp;";
    }
  }
  return text + '"';
}

/// Mermaid reads HTML, Markdown, icons and directives in a label, so most signs become entities.
std::string mermaid_text(const Lines& lines) {
  std::string text = "\"";
  for (const std::string& line : lines) {
    if (&line != lines.data()) text += "<br>";
    for (const char c : printable(line)) {
      const auto byte = static_cast<unsigned char>(c);
      const bool plain = byte >= 0x80 || std::isalnum(byte) != 0 ||
                         std::string_view(" .,-()").find(c) != std::string_view::npos;
      text += plain ? cat(c) : cat('#', int{byte}, ';');
    }
  }
  return text + '"';
}

}  // namespace

std::string graph_as_dot(const Plan& plan, bool each_copy) {
  const spec::Folds folds(plan, each_copy);
  std::string out = "digraph metasync {\n  rankdir=LR;\n  edge [fontsize=10];\n";
  for (std::size_t id = 0; const spec::Fold& fold : folds.all()) {
    out += cat("  s", id++, " [label=", dot_text(lines_of(plan, fold)),
               plan.simulators[fold.first].step > 0 ? ", shape=box" : "",
               fold.count > 1 ? ", peripheries=2" : "", "];\n");
  }
  for (const auto& [arrow, lines] : arrows_of(plan, folds)) {
    out += cat("  s", arrow.supplier, " -> s", arrow.consumer, " [label=", dot_text(lines),
               arrow.message ? ", style=dashed" : "", "];\n");
  }
  return out + "}\n";
}

std::string graph_as_mermaid(const Plan& plan, bool each_copy) {
  const spec::Folds folds(plan, each_copy);
  std::string out = "flowchart LR\n";
  for (std::size_t id = 0; const spec::Fold& fold : folds.all()) {
    const std::string label = mermaid_text(lines_of(plan, fold));
    out += cat("  s", id++,
               plan.simulators[fold.first].step > 0 ? cat('[', label, ']') : cat("([", label, "])"),
               '\n');
  }
  for (const auto& [arrow, lines] : arrows_of(plan, folds)) {
    out += cat("  s", arrow.supplier, arrow.message ? " -.->|" : " -->|", mermaid_text(lines),
               "| s", arrow.consumer, '\n');
  }
  return out;
}

}  // namespace metasync::analysis
