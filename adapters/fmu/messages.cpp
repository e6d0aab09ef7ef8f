#include "adapters/fmu/messages.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cctype>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>

#include "adapters/fmu/encodings.hpp"
#include "metasync/model/words.hpp"

namespace metasync::fmu {
namespace {

constexpr std::size_t complaints_kept = 3;
std::atomic<Messages*> listener = nullptr;

/// The variable that a text such as "r12" stands for, or null.
const Variable* referred_to(const Model& model, std::string_view code) {
  if (code.size() < 2 || code.find_first_not_of("0123456789", 1) != std::string_view::npos)
    return nullptr;
  const auto found = std::ranges::find_if(model.variables, [&](const Variable* variable) {
    const unsigned char letter = variable->type == Type::enumeration ? 'I' : variable->type_name[0];
    return std::tolower(letter) == code[0] && cat(variable->reference) == code.substr(1);
  });
  return found != model.variables.end() ? *found : nullptr;
}

}  // namespace

std::string name_of_status(int status) {
  constexpr std::array names = {"ok", "warning", "discard", "error", "fatal", "pending"};
  return status >= 0 && status < std::ssize(names) ? names[status] : cat("status ", status);
}

Messages::~Messages() {
  if (listener == this) listener = nullptr;
}

void Messages::listen() {
  listener.store(this, std::memory_order_release);
  const std::lock_guard lock(mutex_);
  complaints_.clear();
}

std::vector<std::string> Messages::complaints() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> distinct;
  for (const std::string& complaint : complaints_) {
    if (std::ranges::count(distinct, complaint) == 0) distinct.push_back(complaint);
  }
  return distinct;
}

void Messages::log_format(void* environment, const char* /*instance*/, int status,
                          const char* category, const char* format, ...) {
  char* message = nullptr;
  va_list arguments;
  va_start(arguments, format);
  const bool is_filled = format != nullptr && vasprintf(&message, format, arguments) >= 0;
  va_end(arguments);
  log(environment, status, category, is_filled ? message : format);
  if (is_filled) std::free(message);
}

void Messages::log(void* /*environment*/, int status, const char* category, const char* message) {
  Messages* own = listener;
  std::string text(trimmed(decoded(message)));
  if (own != nullptr && own->model_.version < 3) text = own->with_names(text);
  const std::string label = decoded(category);
  print(cat('[', name_of_status(status), label.empty() ? "" : " ", label, "] ", text));
  if (own == nullptr || status < static_cast<int>(Status::discard)) return;
  const std::lock_guard lock(own->mutex_);
  if (own->complaints_.size() == complaints_kept) own->complaints_.erase(own->complaints_.begin());
  own->complaints_.push_back(text);
}

std::string Messages::with_names(const std::string& text) const {
  std::string result = text;
  for (std::size_t open = 0; (open = result.find('#', open)) != std::string::npos;) {
    const std::size_t close = result.find('#', open + 1);
    if (close == std::string::npos) break;
    const Variable* variable = referred_to(model_, result.substr(open + 1, close - open - 1));
    if (variable != nullptr) result.replace(open, close + 1 - open, variable->name);
    open = variable != nullptr ? open + variable->name.size() : close;
  }
  return result;
}

void print(const std::string& line) {
  std::puts(line.c_str());
  std::fflush(stdout);
}

}  // namespace metasync::fmu
