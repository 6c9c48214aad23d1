#include "base/environment.hpp"

#include <cstdlib>

#include "base/fail.hpp"
#include "base/quantity.hpp"

namespace relayout {
namespace {

template <class T>
std::optional<T> parsed(const char* name, std::optional<T> (*parse)(std::string_view),
                        const char* expected) {
  const std::optional<std::string> text = text_variable(name);
  if (!text) return std::nullopt;
  const std::optional<T> value = parse(*text);
  if (!value) refuse("{} is '{}'; it must be {}", name, *text, expected);
  return value;
}

}  // namespace

std::optional<std::string> text_variable(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr || trimmed(value).empty()) return std::nullopt;
  return std::string(trimmed(value));
}

std::optional<bool> switch_variable(const char* name) {
  return parsed(name, parse_switch, "0 or 1");
}

std::optional<Index> bytes_variable(const char* name) {
  return parsed(name, parse_bytes, "a size such as 64MiB");
}

std::optional<Index> count_variable(const char* name) {
  return parsed(name, parse_integer, "a whole number");
}

}  // namespace relayout
