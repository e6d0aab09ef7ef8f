#include "metasync/spec/node.hpp"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <charconv>
#include <cmath>
#include <set>
#include <sstream>

namespace metasync::spec {
namespace {

using Kind = Node::Kind;

/// Builds the tree from events, because yaml-cpp's own nodes hide duplicate keys and put no bound
/// on aliases.
class Builder final : public YAML::EventHandler {
 public:
  explicit Builder(Place file) : file_(std::move(file)) {}

  Place at(const YAML::Mark& mark) const {
    return {file_.file, mark.line + 1, mark.column + 1, file_.text};
  }

  std::vector<Node> documents;

 private:
  struct Open {
    Node node;
    YAML::anchor_t anchor = 0;
    std::size_t weight_before = 0;
  };
  struct Anchored {
    Node node;
    std::size_t weight = 0;
  };

  void OnDocumentStart(const YAML::Mark& mark) override {
    // yaml-cpp yields empty documents for ever on a stray comma.
    if (++started_ > max_nesting) throw SpecError(at(mark), "this is not valid YAML");
  }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    add({.place = at(mark)}, anchor, weight_);
  }
  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& text) override {
    const bool string = tag == "!" || tag == "tag:yaml.org,2002:str";
    if (!string && tag != "?" && !tag.starts_with("tag:yaml.org,2002:")) {
      throw SpecError(at(mark),
                      cat("unknown tag ", quote(tag), "\nput text that starts with ! in quotes"));
    }
    if (!is_utf8(text)) throw SpecError(at(mark), "this text has an escape that is no character");
    add({.kind = Kind::scalar, .plain = !string, .text = text, .place = at(mark)}, anchor, weight_);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) throw SpecError(at(mark), "this alias is inside its own anchor");
    weigh(found->second.weight, at(mark));
    if (open_.size() + depth_of(found->second.node) > max_nesting) refuse_depth(mark);
    add(found->second.node, 0, weight_);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(Kind::list, mark, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(Kind::map, mark, anchor);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

  static std::size_t depth_of(const Node& node) {
    std::size_t depth = 0;
    for (const Node& item : node.items) depth = std::max(depth, 1 + depth_of(item));
    return depth;
  }

  [[noreturn]] void refuse_depth(const YAML::Mark& mark) const {
    throw SpecError(at(mark), cat("the spec nests deeper than the limit of ", max_nesting));
  }

  void weigh(std::size_t weight, const Place& place) {
    weight_ += weight;
    if (weight_ > max_nodes) {
      throw SpecError(place, cat("the spec, with its aliases expanded, passes the limit of ",
                                 max_nodes, " nodes"));
    }
  }

  void open(Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    if (open_.size() >= max_nesting) refuse_depth(mark);
    open_.push_back({{.kind = kind, .place = at(mark)}, anchor, weight_});
  }

  void close() {
    Open done = std::move(open_.back());
    open_.pop_back();
    if (done.node.kind == Kind::map) finish_map(done.node);
    add(std::move(done.node), done.anchor, done.weight_before);
  }

  static void finish_map(Node& map) {
    std::set<std::string, std::less<>> seen;
    for (const Node& key : map.keys) {
      if (key.kind != Kind::scalar) key.refuse("a key must be text");
      if (seen.insert(key.text).second) continue;
      key.refuse(cat("duplicate key ", quote(key.text), "; the first is on line ",
                     std::ranges::find(map.keys, key.text, &Node::text)->place.line));
    }
    const auto merge = std::ranges::find(map.keys, "<<", &Node::text);
    if (merge == map.keys.end() || !merge->plain) return;
    const auto item = map.items.begin() + (merge - map.keys.begin());
    const std::vector<Node> sources = item->kind == Kind::list ? item->items : std::vector{*item};
    map.items.erase(item);
    map.keys.erase(merge);
    for (const Node& source : sources) {
      if (source.kind != Kind::map) source.refuse("<< merges a map, or a list of maps");
      for (std::size_t i = 0; i < source.keys.size(); ++i) {
        if (!seen.insert(source.keys[i].text).second) continue;
        map.keys.push_back(source.keys[i]);
        map.items.push_back(source.items[i]);
      }
    }
  }

  void add(Node node, YAML::anchor_t anchor, std::size_t weight_before) {
    weigh(1 + node.text.size() / 128, node.place);
    if (anchor != 0) {
      const std::size_t weight = weight_ - weight_before;
      weigh(weight, node.place);
      anchors_[anchor] = {node, weight};
    }
    if (open_.empty()) {
      if (node.kind != Kind::null) documents.push_back(std::move(node));
      return;
    }
    Node& parent = open_.back().node;
    const bool key = parent.kind == Kind::map && parent.keys.size() == parent.items.size();
    // An empty value is marked at whatever follows it, which may be lines away.
    if (!key && node.kind == Kind::null && parent.kind == Kind::map)
      node.place = parent.keys.back().place;
    (key ? parent.keys : parent.items).push_back(std::move(node));
  }

  Place file_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, Anchored> anchors_;
  std::size_t weight_ = 0;
  std::size_t started_ = 0;
};

std::optional<Value> number_of(std::string_view text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  if (text == ".inf" || text == ".Inf" || text == ".INF")
    return Value::real(negative ? -HUGE_VAL : HUGE_VAL);
  if (text == ".nan" || text == ".NaN" || text == ".NAN") return Value::real(std::nan(""));
  if (text.empty() || (std::isdigit(static_cast<unsigned char>(text[0])) == 0 && text[0] != '.'))
    return std::nullopt;
  const char* end = text.data() + text.size();
  if (text.find_first_not_of("0123456789") == std::string_view::npos)
    return Value::integer(cat(negative ? "-" : "", text));
  if (std::int64_t whole = 0; text.starts_with("0x") || text.starts_with("0o")) {
    const auto read = std::from_chars(text.data() + 2, end, whole, text[1] == 'x' ? 16 : 8);
    if (read.ec != std::errc{} || read.ptr != end || whole < 0) return std::nullopt;
    return Value::integer(negative ? -whole : whole);
  }
  double real = 0;
  const auto read = std::from_chars(text.data(), text.data() + text.size(), real);
  if (read.ec == std::errc::invalid_argument || read.ptr != end) return std::nullopt;
  if (read.ec != std::errc{}) real = std::strtod(std::string(text).c_str(), nullptr);
  return Value::real(negative ? -real : real);
}

std::string yaml_advice(const YAML::ParserException& error, const std::string& text) {
  if (error.msg.find("anchor") != std::string::npos)
    return "\nput a name that starts with * in quotes";
  const std::size_t at = std::min<std::size_t>(std::max(error.mark.pos, 0), text.size());
  if (text.compare(at, 3, "```") == 0) return "\nremove the lines of the Markdown code fence";
  // YAML takes one for a letter, and stumbles only some lines later.
  for (const char* stray : {":\u00a0", "-\u00a0", "\n\u00a0", " \u00a0"}) {
    const std::size_t space = text.rfind(stray, text.find('\n', at));
    if (space == std::string::npos) continue;
    return cat("\nline ", 1 + std::ranges::count(text.substr(0, space + 1), '\n'),
               " has a no-break space; type an ordinary one");
  }
  const std::size_t start = at == 0 ? 0 : text.rfind('\n', at - 1) + 1;
  const bool tab = text.substr(start, text.find_first_not_of(" \t", start) - start).find('\t') !=
                   std::string::npos;
  return tab ? "\nindent with spaces, not tabs" : "";
}

}  // namespace

const Node* Node::find(std::string_view key) const {
  const auto found = std::ranges::find(keys, key, &Node::text);
  return found != keys.end() ? &items[found - keys.begin()] : nullptr;
}

Node* Node::find(std::string_view key) { return const_cast<Node*>(std::as_const(*this).find(key)); }

Node parse_yaml(const std::string& text, const std::string& file) {
  Builder builder({.file = file, .text = std::make_shared<const std::string>(text)});
  std::istringstream stream(text);
  try {
    for (YAML::Parser parser(stream); parser.HandleNextDocument(builder);) {
    }
  } catch (const YAML::ParserException& error) {
    throw SpecError(builder.at(error.mark),
                    cat("invalid YAML: ", error.msg, yaml_advice(error, text)));
  }
  if (builder.documents.size() > 1) builder.documents[1].refuse("a spec is one YAML document");
  return builder.documents.empty() ? Node{.place = builder.at({})}
                                   : std::move(builder.documents[0]);
}

Value value_of(const Node& node) {
  if (node.kind == Kind::null) return {};
  if (node.kind == Kind::scalar) {
    const std::string& text = node.text;
    if (!node.plain) return Value::string(text);
    if (text == "true" || text == "True" || text == "TRUE") return Value::boolean(true);
    if (text == "false" || text == "False" || text == "FALSE") return Value::boolean(false);
    const auto number = number_of(text);
    return number ? *number : Value::string(text);
  }
  std::vector<Value> elements;
  Value::Members members;
  for (std::size_t i = 0; i < node.items.size(); ++i) {
    if (node.kind == Kind::list) elements.push_back(value_of(node.items[i]));
    if (node.kind == Kind::map) members.emplace_back(node.keys[i].text, value_of(node.items[i]));
  }
  return node.kind == Kind::list ? Value::array(elements) : Value::object(std::move(members));
}

bool may_become_number(const Node& node) {
  const auto needs_no_quotes = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("$()_.+-").find(static_cast<char>(c)) != std::string_view::npos;
  };
  return node.plain && node.text.find('$') != std::string::npos &&
         node.text.find_first_of("$0123456789.+-") == 0 &&
         std::ranges::all_of(node.text, needs_no_quotes);
}

std::string dump_yaml(const Node& node) {
  if (node.kind == Kind::null) return "null";
  if (may_become_number(node)) return node.text;
  if (node.kind == Kind::scalar)
    return value_of(node).kind() == Value::Kind::string ? quote(node.text) : node.text;
  const bool map = node.kind == Kind::map;
  std::string out = map ? "{" : "[";
  for (std::size_t i = 0; i < node.items.size(); ++i) {
    const Node& item = node.items[i];
    if (i > 0) out += item.kind == Kind::map || !map ? ",\n " : ", ";
    out += cat(map ? quote(node.keys[i].text) + ": " : "", dump_yaml(item));
  }
  return out += map ? '}' : ']';
}

}  // namespace metasync::spec
