#include "adapters/fmu/variable.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

constexpr std::array<std::string_view, 15> type_names = {
    "Float32", "Float64", "Int8",        "UInt8",   "Int16",  "UInt16", "Int32", "UInt32",
    "Int64",   "UInt64",  "Enumeration", "Boolean", "String", "Binary", "Clock"};

Type type_named(std::string_view name) {
  if (name == "Real") return Type::float64;
  if (name == "Integer") return Type::int32;
  const auto* found = std::ranges::find(type_names, name);
  if (found == type_names.end()) throw Error(cat("the type ", quote(name), " is not known"));
  return static_cast<Type>(found - type_names.begin());
}

Variability variability_of(const Variable& variable) {
  constexpr std::array<std::string_view, 5> names = {"constant", "fixed", "tunable", "discrete",
                                                     "continuous"};
  const std::string_view usual = variable.is_parameter() ? "fixed"
                                 : variable.is_real()    ? "continuous"
                                                         : "discrete";
  const auto* found = std::ranges::find(names, variable.attributes.text("variability", usual));
  return found != names.end() ? static_cast<Variability>(found - names.begin())
                              : Variability::discrete;
}

/// FMI 1 marks a parameter by its variability, and lets whatever has a start value be set.
void translate_from_version_1(Attributes& attributes) {
  const std::string causality = attributes.text("causality");
  const bool has_start = attributes.find("start") != nullptr;
  if (causality != "input" && causality != "output") attributes.set("causality", "local");
  if (attributes.text("variability") == "parameter") {
    attributes.set("variability", "fixed");
    if (causality == "input" || (causality != "output" && has_start))
      attributes.set("causality", "parameter");
  }
  if (has_start) attributes.set("initial", "exact");
}

class VariableReader {
 public:
  VariableReader(const Element& root, int version) : version_(version) {
    for (const Element* unit : root.find_all("UnitDefinitions/Unit")) {
      if (const Element* base = unit->find("BaseUnit"))
        bases_[unit->attributes.text("name")] = &base->attributes;
    }
    for (const Element* type : root.find_all("TypeDefinitions/*"))
      types_[type->attributes.text("name")] = &typed(*type);
  }

  Variable read(const Element& element) {
    const Element& own = typed(element);
    const auto declared = types_.find(own.attributes.text("declaredType"));
    Variable variable;
    Attributes& attributes = variable.attributes;
    if (declared != types_.end()) {
      attributes = declared->second->attributes;
      for (const Element* item : declared->second->find_all("Item")) {
        variable.items.emplace_back(
            item->required("name"),
            version_ == 1 ? std::ssize(variable.items) + 1 : integer_of(item->required("value")));
      }
    }
    for (const Element* holder : {&element, &own}) {
      for (const auto& [name, text] : holder->attributes.all()) attributes.set(name, text);
    }
    if (version_ == 1) translate_from_version_1(attributes);
    variable.name = element.required("name");
    variable.reference = static_cast<Reference>(integer_of(element.required("valueReference")));
    variable.type_name = own.tag;
    variable.type = type_named(own.tag);
    variable.causality = attributes.text("causality", "local");
    variable.variability = variability_of(variable);
    variable.is_negated = attributes.text("alias") == "negatedAlias";
    variable.unit = unit(attributes.text("unit"), attributes.truth("relativeQuantity"));
    for (const Element* dimension : element.find_all("Dimension"))
      variable.dimensions.push_back(dimension->attributes);
    for (const std::string& clock : words_of(attributes.text("clocks")))
      variable.clocks.push_back(static_cast<Reference>(integer_of(clock)));
    return variable;
  }

 private:
  /// FMI 1 and 2 keep a variable's type in a child element.
  const Element& typed(const Element& element) const {
    // NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): the document outlives it.
    if (version_ == 3) return element;
    for (const Element& child : element.children) {
      for (const std::string_view type : {"Real", "Integer", "Boolean", "String", "Enumeration"}) {
        if (child.tag == type || child.tag == cat(type, "Type")) return child;
      }
    }
    throw Error(cat(quote(element.attributes.text("name")), " has no type"));
  }

  std::shared_ptr<const Unit> unit(const std::string& name, bool relative) {
    const auto [known, is_new] = units_.try_emplace({name, relative});
    if (is_new) {
      if (std::optional<Unit> unit = unit_named(name, bases_[name], relative))
        known->second = std::make_shared<const Unit>(std::move(*unit));
    }
    return known->second;
  }

  int version_;
  std::map<std::string, const Attributes*> bases_;
  std::map<std::string, const Element*> types_;
  std::map<std::pair<std::string, bool>, std::shared_ptr<const Unit>> units_;
};

}  // namespace

std::string_view name_of(Type type) { return type_names.at(static_cast<std::size_t>(type)); }

bool Variable::takes_start() const {
  if (variability == Variability::constant || type == Type::clock) return false;
  const std::string initial = attributes.text("initial");
  return initial == "exact" || initial == "approx" || is_parameter() || causality == "input";
}

bool Variable::is_timed() const {
  return causality == "input" && attributes.text("intervalVariability", "triggered") != "triggered";
}

std::vector<Variable> read_variables(const Element& root, int version) {
  VariableReader reader(root, version);
  std::vector<Variable> variables;
  for (const Element* element : root.find_all("ModelVariables/*")) {
    variables.push_back(reader.read(*element));
    for (const Element* alias : element->find_all("Alias")) {
      variables.push_back(variables.back());
      variables.back().name = alias->required("name");
    }
  }
  return variables;
}

}  // namespace metasync::fmu
