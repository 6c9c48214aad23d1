#include "planning/quantity.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>

namespace relayout::planning {

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n\f\v";
  const size_t first = text.find_first_not_of(kSpace);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kSpace) - first + 1);
}

std::optional<Index> parse_integer(std::string_view text) {
  text = trimmed(text);
  Index value = 0;
  const auto [end, status] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (status != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

std::optional<Index> parse_bytes(std::string_view text) {
  const std::string lower = lower_case(trimmed(text));
  const size_t digits = std::min(lower.find_first_not_of("0123456789"), lower.size());
  std::optional<Index> value = parse_integer(lower.substr(0, digits));
  const std::string_view unit = trimmed(std::string_view(lower).substr(digits));
  if (!value || unit.empty() || unit == "b") return value;
  const size_t power = std::string_view("kmgt").find(unit.front());
  const std::string_view rest = unit.substr(1);
  if (power == std::string_view::npos || !(rest.empty() || rest == "ib" || rest == "b")) {
    return std::nullopt;
  }
  for (size_t n = 0; n <= power; ++n) {
    if (__builtin_mul_overflow(*value, rest == "b" ? 1000 : 1024, &*value)) return std::nullopt;
  }
  return value;
}

std::optional<bool> parse_switch(std::string_view text) {
  const std::string word = lower_case(trimmed(text));
  if (word == "1" || word == "true" || word == "on" || word == "yes") return true;
  if (word == "0" || word == "false" || word == "off" || word == "no") return false;
  return std::nullopt;
}

std::string format_bytes(Index bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  constexpr std::array kUnits = {"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  double value = static_cast<double>(bytes) / 1024;
  size_t unit = 0;
  for (; value >= 1024; ++unit) value /= 1024;
  return fmt::format("{:.1f} {}", value, kUnits[unit]);
}

}  // namespace relayout::planning
