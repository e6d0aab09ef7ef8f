#include "adapters/fmu/model.hpp"

#include <sys/utsname.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <set>

#include "adapters/fmu/archive.hpp"
#include "metasync/model/error.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

std::string in_lower_case(std::string text) {
  for (char& letter : text)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return text;
}

std::string binary_folder(int version) {
  utsname system{};
  uname(&system);
  return version < 3 ? "binaries/linux64/" : cat("binaries/", system.machine, "-linux/");
}

std::string what_else_it_has(const std::vector<std::string>& names) {
  constexpr std::string_view binaries = "binaries/";
  std::set<std::string> platforms;
  bool has_sources = false;
  for (const std::string& name : names) {
    const std::size_t slash = name.find('/', binaries.size());
    if (name.starts_with(binaries) && slash != std::string::npos)
      platforms.insert(name.substr(binaries.size(), slash - binaries.size()));
    has_sources |= name.starts_with("sources/") && name.ends_with(".c");
  }
  return cat(platforms.empty() ? "" : ", only binaries for ",
             join({platforms.begin(), platforms.end()}, ", "),
             has_sources ? "\n`fmpy compile` builds its sources" : "\nexport it for Linux");
}

}  // namespace

Model::Model(std::filesystem::path file, const std::string& wanted_interface)
    : path(std::move(file)),
      file_name((path.has_filename() ? path : path.parent_path()).filename()) {
  const std::optional<std::string> bytes = read_member(path, "modelDescription.xml");
  if (!bytes) throw Error(cat(file_name, " holds no modelDescription.xml"));
  const Element root = parse_xml(*bytes, "modelDescription.xml in " + file_name);
  const std::string stated = root.attributes.text("fmiVersion", "unknown");
  if (!stated.starts_with("1.") && !stated.starts_with("2.") && !stated.starts_with("3."))
    throw Error(cat(file_name, " has FMI version ", stated, "\nexport it as FMI 2.0 or 3.0"));
  version = stated[0] - '0';
  const Element& chosen = choose_interface(root, wanted_interface);
  read_abilities(root, chosen);
  try {
    name = root.attributes.text("modelName");
    identifier = (version == 1 ? root : chosen).required("modelIdentifier");
    token = root.required(version < 3 ? "guid" : "instantiationToken");
    for (const Element* category : root.find_all("LogCategories/*"))
      log_categories.push_back(category->required("name"));
    all_ = read_variables(root, version);
    for (const Variable& variable : all_) by_name_[variable.name] = &variable;
    for (const Variable& variable : all_) {
      if (find(variable.name) == &variable) variables.push_back(&variable);
    }
    read_feedthrough(root);
    state_count = root.find_all("ModelStructure/Derivatives/Unknown").size();
    indicator_count =
        std::max<std::int64_t>(integer_of(root.attributes.text("numberOfEventIndicators", "0")), 0);
    read_times(root, chosen);
  } catch (const Error& error) {
    throw Error(cat("the model description of ", file_name, " is faulty: ", error.what()));
  }
  find_library();
}

const Model& Model::shared(const std::string& file, const std::string& wanted_interface) {
  // Never freed, since an FMU may log while the process exits.
  static auto& models = *new std::map<std::pair<std::string, std::string>, const Model>;
  return models.try_emplace({file, wanted_interface}, file, wanted_interface).first->second;
}

const Element& Model::choose_interface(const Element& root, const std::string& wanted) {
  const Element* coupled =
      root.find(version == 1 ? "Implementation/*/Capabilities" : "CoSimulation");
  const Element* exchanged = version == 1 ? nullptr : root.find("ModelExchange");
  if (coupled != nullptr) interfaces.emplace_back("co-simulation");
  if (exchanged != nullptr) interfaces.emplace_back("model-exchange");
  if (interfaces.empty()) {
    throw Error(file_name + (version == 1 ? " is for Model Exchange of FMI 1.0\n"
                                            "export it for co-simulation, or as FMI 2.0 or 3.0"
                                          : " does not offer co-simulation or Model Exchange\n"
                                            "export it for one of them"));
  }
  interface = wanted.empty() ? interfaces[0] : wanted;
  if (std::ranges::count(interfaces, interface) == 0) {
    throw Error(cat("`interface`: ", file_name, " offers ", join(interfaces, " and "), ", not ",
                    quote(wanted)));
  }
  exchange = interface == "model-exchange";
  return exchange ? *exchanged : *coupled;
}

void Model::read_abilities(const Element& root, const Element& chosen) {
  // The versions differ in the case of some letters.
  std::set<std::string> flags;
  for (const auto& [flag, text] : chosen.attributes.all()) {
    if (chosen.attributes.truth(flag)) flags.insert(in_lower_case(flag));
  }
  const auto has = [&](const char* flag) { return flags.contains(in_lower_case(flag)); };
  abilities = {.varies_step = exchange || has("canHandleVariableCommunicationStepSize"),
               .interpolates_inputs = version < 3 && has("canInterpolateInputs"),
               .copies_state = has("canGetAndSetFMUState"),
               .serializes_state = has("canSerializeFMUState"),
               .has_event_mode = exchange || (version == 3 && has("hasEventMode")),
               .returns_early = has("mightReturnEarlyFromDoStep"),
               .needs_tool = has("needsExecutionTool") ||
                             root.find("Implementation/CoSimulation_Tool") != nullptr,
               .once_per_process = has("canBeInstantiatedOnlyOncePerProcess")};
}

// An output with no list may depend on anything, which only says that nobody looked.
void Model::read_feedthrough(const Element& root) {
  std::unordered_map<std::string, std::vector<Variable*>> by_key;
  for (std::size_t place = 0; place < all_.size(); ++place) {
    Variable& variable = all_[place];
    by_key[version == 1 ? variable.name : cat(version == 2 ? place + 1 : variable.reference)]
        .push_back(&variable);
  }
  const auto depend = [&](const std::string& output_key, std::string_view input_key) {
    for (Variable* input : by_key[std::string(trimmed(input_key))]) {
      if (input->causality != "input") continue;
      for (Variable* output : by_key[output_key]) {
        output->feedthrough.push_back(input);
        input->is_fed_through = true;
      }
    }
  };
  const char* outputs = version == 1   ? "ModelVariables/*"
                        : version == 2 ? "ModelStructure/Outputs/Unknown"
                                       : "ModelStructure/Output";
  const char* key = version == 1 ? "name" : version == 2 ? "index" : "valueReference";
  for (const Element* element : root.find_all(outputs)) {
    const std::string output = element->attributes.text(key);
    for (const Element* input : element->find_all("*/Name")) depend(output, input->text);
    for (const std::string& input : words_of(element->attributes.text("dependencies")))
      depend(output, input);
  }
}

void Model::read_times(const Element& root, const Element& chosen) {
  const auto time = std::ranges::find_if(all_, [](const Variable& variable) {
    return variable.causality == "independent" && variable.unit;
  });
  if (time != all_.end()) time_unit = time->unit->seconds().value_or(1);
  internal_step = chosen.attributes.number("fixedInternalStepSize").value_or(0) * time_unit;
  for (const Element* element : root.find_all("DefaultExperiment")) {
    for (const std::string key : {"startTime", "stopTime", "stepSize", "tolerance"}) {
      if (const std::optional<double> number = element->attributes.number(key))
        experiment[key] = *number * (key == "tolerance" ? 1 : time_unit);
    }
  }
}

// Some tools name it otherwise than the identifier.
void Model::find_library() {
  const std::vector<std::string> names = names_in(path);
  const std::string folder = binary_folder(version);
  const std::string own = cat(folder, identifier, ".so");
  std::set<std::string> present;
  std::set<std::string> alike;
  for (const std::string& candidate : names) {
    if (!candidate.starts_with(folder) || !candidate.ends_with(".so") ||
        candidate.find('/', folder.size()) != std::string::npos)
      continue;
    present.insert(candidate);
    for (const char* prefix : {"", "lib"}) {
      if (in_lower_case(candidate) == in_lower_case(cat(folder, prefix, identifier, ".so")))
        alike.insert(candidate);
    }
  }
  if (present.contains(own)) {
    library = own;
  } else if (alike.size() == 1 || present.size() == 1) {
    library = *(alike.size() == 1 ? alike : present).begin();
  } else if (present.empty()) {
    missing_binary = cat(file_name, " has no ", own, what_else_it_has(names));
  } else {
    missing_binary =
        cat(file_name, " has no ", own, ", but ", join({present.begin(), present.end()}, ", "),
            "\ngive the model's library that name");
  }
}

const Variable* Model::find(std::string_view variable_name) const {
  const auto found = by_name_.find(variable_name);
  return found != by_name_.end() ? found->second : nullptr;
}

std::string Model::when(double time) const { return rounded(time * time_unit) + " s"; }

std::string rounded(double number) {
  std::array<char, 32> text{};
  return {text.data(),
          std::to_chars(text.begin(), text.end(), number, std::chars_format::general, 6).ptr};
}

}  // namespace metasync::fmu
