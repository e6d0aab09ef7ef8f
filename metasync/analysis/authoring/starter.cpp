#include "metasync/analysis/authoring/starter.hpp"

#include "metasync/analysis/authoring/description.hpp"
#include "metasync/analysis/common/table.hpp"
#include "metasync/spec/node.hpp"

namespace metasync::analysis {
namespace {

using spec::Node;

/// Quoted, unless no YAML reader could take it for anything but text.
std::string yaml_text(const std::string& text) {
  std::string lower;
  bool plain = !text.empty();
  for (const unsigned char c : text) {
    lower += static_cast<char>(std::tolower(c));
    plain &= std::isalnum(c) != 0 || c == '_' || c == '.' || c == '/' || c == '-' || c == '*';
  }
  for (const char* word : {"null", "true", "false", "yes", "no", "on", "off"})
    plain &= lower != word;
  const bool duration = plain && std::isdigit(lower[0]) != 0 &&
                        lower.find_first_not_of("0123456789.") == lower.find_first_of("numsh") &&
                        lower.find_first_of("numsh") != std::string::npos;
  return plain && (std::isalpha(lower[0]) != 0 || text.starts_with("./") || duration) ? text
                                                                                      : quote(text);
}

std::string on_one_line(const Node& node) {
  if (node.kind == Node::Kind::null) return "null";
  if (node.kind == Node::Kind::scalar)
    return spec::value_of(node).kind() == Value::Kind::string ? yaml_text(node.text) : node.text;
  const bool map = node.kind == Node::Kind::map;
  std::vector<std::string> parts;
  parts.reserve(node.items.size());
  for (std::size_t i = 0; i < node.items.size(); ++i)
    parts.push_back(
        cat(map ? yaml_text(node.keys[i].text) + ": " : "", on_one_line(node.items[i])));
  return cat(map ? '{' : '[', join(parts, ", "), map ? '}' : ']');
}

/// On one line if it fits, and otherwise with a line or more for each part.
std::string laid_out(const std::string& head, const Node& node, const std::string& indent) {
  constexpr std::size_t width = 100;
  std::string line = cat(indent, head, ' ', on_one_line(node));
  if (line.size() <= width || node.items.empty()) return line;
  std::string lines = indent + head;
  for (std::size_t i = 0; i < node.items.size(); ++i) {
    lines += '\n' + laid_out(node.keys.empty() ? "-" : yaml_text(node.keys[i].text) + ':',
                             node.items[i], indent + "  ");
  }
  return lines;
}

std::string entry(const Node& map, std::size_t index, const std::string& indent) {
  return laid_out(yaml_text(map.keys[index].text) + ':', map.items[index], indent);
}

std::string listing(std::string_view title, const Items& items) {
  constexpr std::size_t most = 30;
  std::vector<Row> rows;
  for (const auto& [name, item] : items) {
    if (rows.size() < most) rows.push_back({name, format_item(item), item.about});
  }
  if (rows.empty()) return {};
  return cat("    # Its ", title, ":\n", format_table(rows, "    #   "),
             items.size() > most
                 ? cat("    #   and ", items.size() - most, " more; metasync describe lists them\n")
                 : "");
}

std::string simulator_block(const Node& key, const Node& settings, const Metamodel& model) {
  std::string out = cat("  ", yaml_text(key.text), ":\n");
  for (std::size_t i = 0; i < settings.keys.size(); ++i) out += entry(settings, i, "    ") + '\n';
  if (settings.find("step") == nullptr)
    out += "    # step: 1s  # with a step it is time-stepped; without, event-based\n";
  if (!model.inputs_closed && !model.outputs_closed)
    out += "    # It declares no items, so no dependency is proposed for it.\n";
  return out + listing("params", model.params) + listing("inputs", by_family(model.inputs)) +
         listing("outputs", by_family(model.outputs));
}

std::string proposal_line(const Proposal& proposal) {
  return cat(proposal.sure ? "  - " : "  # - ", "{from: ", yaml_text(proposal.from),
             ", to: ", yaml_text(proposal.to), proposal.message ? ", kind: message" : "",
             proposal.reads_at_end ? ", read: end}" : "}",
             proposal.remark.empty() ? "" : "  # " + printable(proposal.remark), '\n');
}

}  // namespace

std::string starter_spec(const spec::Spec& spec, const Metamodels& models,
                         const std::vector<Proposal>& proposals) {
  const Node root = spec::parse_yaml(spec.resolved, spec.path);
  std::string out =
      "# A starter spec. Edit it, then try `metasync check` and `metasync run` on it.\n"
      "# Commands run in this file's folder, without a shell.\n";
  for (std::size_t i = 0; i < root.keys.size(); ++i) {
    const std::string& key = root.keys[i].text;
    if (key == "simulators") continue;
    out += cat(entry(root, i, ""),
               key == "until" ? "  # simulated time: ns, us, ms, s, min, h or d" : "", '\n');
  }

  out += "\nsimulators:";
  const Node& simulators = *root.find("simulators");
  for (std::size_t i = 0, id = 0; i < simulators.keys.size(); ++i) {
    if (const Node* copies = simulators.items[i].find("copies"); copies != nullptr)
      copies->refuse("init takes no `copies`; add it to the file afterwards");
    out += '\n' + simulator_block(simulators.keys[i], simulators.items[i], models[id]);
    const std::vector<SimulatorPlan>& all = spec.plan.simulators;
    for (++id; id < all.size() && all[id].copy_of == simulators.keys[i].text;) ++id;
  }

  out +=
      "\n# Each carries one output to one input. It may also have, for example,\n"
      "#   delay: 20ms    relax: {t_bound: 5s}    transform: 2 * x    kind: message\n"
      "dependencies:\n";
  std::string sure;
  std::string unsure;
  for (const Proposal& proposal : proposals)
    (proposal.sure ? sure : unsure) += proposal_line(proposal);
  if (!sure.empty()) out += "  # Proposed because the names, types and units agree:\n" + sure;
  if (!unsure.empty()) out += "  # Left for you to decide:\n" + unsure;
  if (proposals.empty()) out += "  # - {from: supplier.output, to: consumer.input}\n";
  if (root.find("results") == nullptr)
    out += "\n# Items whose last values are printed after a run.\n# results: [simulator.output]\n";
  return out;
}

}  // namespace metasync::analysis
