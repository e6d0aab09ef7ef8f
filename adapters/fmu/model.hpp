// What an FMU's model description says.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "adapters/fmu/variable.hpp"

namespace metasync::fmu {

/// The capability flags of the interface in use.
struct Abilities {
  bool varies_step = false;
  bool interpolates_inputs = false;
  bool copies_state = false;
  bool serializes_state = false;
  bool has_event_mode = false;
  bool returns_early = false;
  bool needs_tool = false;
  bool once_per_process = false;
};

class Model {
 public:
  /// Throws Error unless the file is an FMU with that interface, or if that is empty with either.
  Model(std::filesystem::path file, const std::string& wanted_interface);
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  /// The same, read only once for all the simulators of a process.
  static const Model& shared(const std::string& file, const std::string& wanted_interface);

  /// Null if there is none of that name.
  const Variable* find(std::string_view variable_name) const;
  /// One of the FMU's own times, for a message.
  std::string when(double time) const;

  int version = 0;
  /// Whether it is used for Model Exchange.
  bool exchange = false;
  Abilities abilities;
  /// The FMU's unit of time, in seconds.
  double time_unit = 1;
  /// In seconds, or zero.
  double internal_step = 0;
  /// The attributes of the default experiment, with times in seconds.
  std::map<std::string, double> experiment;

  std::filesystem::path path;
  /// The last part of that, for messages.
  std::string file_name;
  /// Values of the param `interface`, with the preferred one first.
  std::vector<std::string> interfaces;
  std::string interface;
  std::string name;
  std::string identifier;
  std::string token;
  std::vector<std::string> log_categories;
  /// Of two with one name, only the later is here.
  std::vector<const Variable*> variables;
  /// These two counts are for FMI 2. An FMI 3 instance gives its own.
  std::size_t state_count = 0;
  std::size_t indicator_count = 0;
  /// The path of its library in the FMU. If that is empty, `missing_binary` says why.
  std::string library;
  std::string missing_binary;

 private:
  const Element& choose_interface(const Element& root, const std::string& wanted);
  void read_abilities(const Element& root, const Element& chosen);
  void read_feedthrough(const Element& root);
  void read_times(const Element& root, const Element& chosen);
  void find_library();

  std::vector<Variable> all_;
  std::unordered_map<std::string_view, const Variable*> by_name_;
};

/// To six digits, for a message.
std::string rounded(double number);

}  // namespace metasync::fmu
