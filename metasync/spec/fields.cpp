#include "metasync/spec/fields.hpp"

#include <cmath>

namespace metasync::spec {
namespace {

std::string found(const Node& node) {
  if (node.kind == Node::Kind::scalar) return quote(node.text);
  return node.kind == Node::Kind::null   ? "nothing"
         : node.kind == Node::Kind::list ? "a list"
                                         : "a map";
}

/// Names a character that looks right on the screen, but is not.
std::string lookalike(const std::string& text) {
  if (text.find("\u00a0") != std::string::npos)
    return "\nit has a no-break space; type an ordinary one";
  // U+FF00 to U+FF7F.
  if (text.find("\xEF\xBC") != std::string::npos || text.find("\xEF\xBD") != std::string::npos)
    return "\nit has full-width characters; type ordinary ones";
  return {};
}

}  // namespace

void expect_map(const Node& node, const Words& keys, std::string_view what) {
  if (node.kind != Node::Kind::map) {
    node.refuse(cat(what, " must be a map with keys such as ", keys[0], ", but here is ",
                    found(node), lookalike(node.text)));
  }
  for (const Node& key : node.keys) {
    if (std::ranges::find(keys, key.text) != keys.end()) continue;
    const std::string near = suggestion(key.text, keys);
    key.refuse(cat("unknown key ", quote(key.text), " in ", what,
                   near.empty() ? "\nthe keys are " + join(keys, ", ") : near,
                   lookalike(key.text)));
  }
}

const std::vector<Node>& list_of(const Node& node, std::string_view what) {
  if (node.kind != Node::Kind::list && node.kind != Node::Kind::null) {
    node.refuse(cat(what, " must be a list, but here is ", found(node)));
  }
  return node.items;
}

const Node& required(const Node& map, std::string_view key, std::string_view example) {
  const Node* node = map.find(key);
  if (node == nullptr)
    map.refuse(
        cat("the key ", quote(key), " is missing\nadd it, as in `", key, ": ", example, "`"));
  return *node;
}

const std::string& text_of(const Node& node) {
  if (node.kind != Node::Kind::scalar) node.refuse("expected text, but here is " + found(node));
  if (node.text.find('\0') != std::string::npos) node.refuse("this text has a zero byte");
  return node.text;
}

Nanos duration_of(const Node& node) {
  if (node.kind != Node::Kind::scalar)
    node.refuse("expected a duration such as 1.5s, but here is " + found(node));
  try {
    return parse_duration(node.text);
  } catch (const Error& error) {
    node.refuse(error.what());
  }
}

Nanos positive_duration_of(const Node& node) {
  const Nanos duration = duration_of(node);
  if (duration == 0) node.refuse("this duration must be longer than zero");
  return duration;
}

StepSize step_of(const Node& node) {
  StepSize step;
  try {
    if (node.kind == Node::Kind::scalar) step = parse_step(node.text);
  } catch (const Error& error) {
    node.refuse(error.what());
  }
  return step > 0 ? step : positive_duration_of(node);
}

std::int64_t integer_of(const Node& node, std::int64_t least, std::int64_t most) {
  const auto number = value_of(node).small_integer();
  if (!number || *number < least || *number > most) {
    node.refuse(
        cat("expected a whole number from ", least, " to ", most, ", but here is ", found(node)));
  }
  return *number;
}

double real_of(const Node& node) {
  const Value value = value_of(node);
  if (!value.is_number() || std::isnan(value.as_real()))
    node.refuse("expected a number, but here is " + found(node));
  return value.as_real();
}

bool truth_of(const Node& node) {
  const Value value = value_of(node);
  if (value.kind() != Value::Kind::boolean)
    node.refuse("expected true or false, but here is " + found(node));
  return value.as_bool();
}

std::size_t choice_of(const Node& node, const Words& words, std::string_view what) {
  const auto word = std::ranges::find(words, text_of(node));
  if (word == words.end()) {
    node.refuse(cat("unknown ", what, " ", quote(node.text), "; use one of ", join(words, ", "),
                    suggestion(node.text, words), lookalike(node.text)));
  }
  return word - words.begin();
}

}  // namespace metasync::spec
