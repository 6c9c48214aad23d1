#include "planning/profile_choice.hpp"

#include <algorithm>

#include "base/fail.hpp"
#include "base/quantity.hpp"

namespace relayout::planning {

ProfileChoice ProfileChoice::parse(std::string_view text) {
  const size_t at = text.find('@');
  if (at == std::string_view::npos) return {std::string(text)};
  if (lower_case(trimmed(text)) == kNoProfile) return {.declines = true};
  const std::string_view name = trimmed(text.substr(0, at));
  const Index version = parse_integer(text.substr(at + 1)).value_or(0);
  if (name.empty() || version < 1) {
    refuse("the profile is '{}'; it must be a name, a name and a version such as site@3, or {}",
           as_utf8(text.substr(0, 100)), kNoProfile);
  }
  return {std::string(name), version};
}

void check_profile_name(std::string_view name) {
  const bool plain = std::ranges::all_of(name, [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.';
  });
  if (name.empty() || name.size() > 64 || !plain)
    refuse("a profile's name has from 1 to 64 letters, digits, '-', '_' or '.'");
}

}  // namespace relayout::planning
