#include "adapters/fmu/xml.hpp"

#include <expat.h>
#include <iconv.h>

#include <algorithm>
#include <charconv>
#include <clocale>
#include <cstdlib>
#include <memory>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

constexpr std::string_view white_space = " \t\n\r\f\v";
/// Only tools' annotations go deeper. They are left out, since a tree is freed recursively.
constexpr std::size_t deepest = 16;

struct TreeBuilder {
  Element document;
  std::vector<Element*> open{&document};
  std::size_t too_deep = 0;

  static void start(void* data, const char* name, const char** attributes) {
    auto& builder = *static_cast<TreeBuilder*>(data);
    if (builder.open.size() > deepest) {
      ++builder.too_deep;
      return;
    }
    Element& element = builder.open.back()->children.emplace_back();
    const std::string_view tag = name;
    element.tag = tag.substr(tag.rfind(':') + 1);
    for (; *attributes != nullptr; attributes += 2)
      element.attributes.set(attributes[0], attributes[1]);
    builder.open.push_back(&element);
  }

  static void end(void* data, const char* /*name*/) {
    auto& builder = *static_cast<TreeBuilder*>(data);
    if (builder.too_deep > 0) {
      --builder.too_deep;
    } else {
      builder.open.pop_back();
    }
  }

  static void characters(void* data, const char* text, int length) {
    Element& element = *static_cast<TreeBuilder*>(data)->open.back();
    if (element.children.empty()) element.text.append(text, length);
  }
};

/// Expat itself knows no code page but ISO 8859-1, and tools also write Windows-1252.
int describe_code_page(void* /*data*/, const char* name, XML_Encoding* encoding) {
  iconv_t converter = iconv_open("WCHAR_T", name);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return XML_STATUS_ERROR;
  for (int code = 0; code < 256; ++code) {
    auto byte = static_cast<char>(code);
    wchar_t letter = 0;
    char* in = &byte;
    auto* out = reinterpret_cast<char*>(&letter);
    std::size_t in_left = 1;
    std::size_t out_left = sizeof letter;
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv(converter, nullptr, nullptr, &out, &out_left);
    encoding->map[code] = out_left == 0 ? static_cast<int>(letter) : -1;
  }
  iconv_close(converter);
  return XML_STATUS_OK;
}

}  // namespace

const std::string* Attributes::find(std::string_view name) const {
  const auto found = std::ranges::find(pairs_, name, &Pair::first);
  return found != pairs_.end() ? &found->second : nullptr;
}

std::string Attributes::text(std::string_view name, std::string_view fallback) const {
  const std::string* found = find(name);
  return found != nullptr ? *found : std::string(fallback);
}

bool Attributes::truth(std::string_view name) const {
  const std::string* found = find(name);
  return found != nullptr && (trimmed(*found) == "true" || trimmed(*found) == "1");
}

std::optional<double> Attributes::number(std::string_view name) const {
  const std::string* found = find(name);
  return found != nullptr ? std::optional(real_of(*found)) : std::nullopt;
}

void Attributes::set(std::string_view name, std::string_view text) {
  const auto found = std::ranges::find(pairs_, name, &Pair::first);
  if (found != pairs_.end()) {
    found->second = text;
  } else {
    pairs_.emplace_back(name, text);
  }
}

std::vector<const Element*> Element::find_all(std::string_view path) const {
  const std::size_t slash = path.find('/');
  const std::string_view wanted = path.substr(0, slash);
  std::vector<const Element*> found;
  for (const Element& child : children) {
    if (wanted != "*" && wanted != child.tag) continue;
    if (slash == std::string_view::npos) {
      found.push_back(&child);
    } else {
      std::ranges::copy(child.find_all(path.substr(slash + 1)), std::back_inserter(found));
    }
  }
  return found;
}

const Element* Element::find(std::string_view path) const {
  const std::vector<const Element*> found = find_all(path);
  return found.empty() ? nullptr : found[0];
}

const std::string& Element::required(std::string_view attribute) const {
  const std::string* found = attributes.find(attribute);
  if (found == nullptr)
    throw Error(cat("a ", tag, " element lacks the attribute `", attribute, '`'));
  return *found;
}

Element parse_xml(std::string_view bytes, std::string_view name) {
  const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(XML_ParserCreate(nullptr),
                                                                       XML_ParserFree);
  TreeBuilder builder;
  XML_SetUserData(parser.get(), &builder);
  XML_SetElementHandler(parser.get(), TreeBuilder::start, TreeBuilder::end);
  XML_SetCharacterDataHandler(parser.get(), TreeBuilder::characters);
  XML_SetUnknownEncodingHandler(parser.get(), describe_code_page, nullptr);
  do {
    const std::string_view piece = bytes.substr(0, 1 << 20);
    bytes.remove_prefix(piece.size());
    if (XML_Parse(parser.get(), piece.data(), static_cast<int>(piece.size()),
                  bytes.empty() ? 1 : 0) == XML_STATUS_ERROR) {
      throw Error(cat(name,
                      " is not well-formed XML: ", XML_ErrorString(XML_GetErrorCode(parser.get())),
                      ": line ", XML_GetCurrentLineNumber(parser.get()), ", column ",
                      XML_GetCurrentColumnNumber(parser.get())));
    }
  } while (!bytes.empty());
  return std::move(builder.document.children.at(0));
}

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(white_space), text.size()));
  return text.substr(0, text.find_last_not_of(white_space) + 1);
}

std::vector<std::string> words_of(std::string_view text) {
  std::vector<std::string> words;
  while (!(text = trimmed(text)).empty())
    text.remove_prefix(words.emplace_back(text.substr(0, text.find_first_of(white_space))).size());
  return words;
}

double real_of(std::string_view text) {
  // An FMU may have chosen another locale for the process.
  static locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
  const std::string digits(trimmed(text));
  char* end = nullptr;
  const double number = strtod_l(digits.c_str(), &end, plain);
  if (digits.empty() || *end != '\0') throw Error(cat(quote(text), " is not a number"));
  return number;
}

std::int64_t integer_of(std::string_view text) {
  std::string_view digits = trimmed(text);
  if (digits.starts_with('+')) digits.remove_prefix(1);
  std::int64_t number = 0;
  const char* end = digits.data() + digits.size();
  const auto read = std::from_chars(digits.data(), end, number);
  if (read.ec != std::errc{} || read.ptr != end)
    throw Error(cat(quote(text), " is not a whole number"));
  return number;
}

}  // namespace metasync::fmu
