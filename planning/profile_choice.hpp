#pragma once

#include <relayout/index.hpp>
#include <string>
#include <string_view>

namespace relayout::planning {

constexpr std::string_view kNoProfile = "@none";

/// What a plan's `profile` says: "", "site", "site@3" or "@none".
struct ProfileChoice {
  /// Throws `Error` for a text with an '@' that is none of those.
  static ProfileChoice parse(std::string_view text);

  bool is_default() const { return name.empty() && !declines; }
  /// Only a daemon can give it.
  bool is_named() const { return !name.empty(); }
  bool is_pinned() const { return version > 0; }

  std::string name = {};
  Index version = 0;      ///< 0 for the latest.
  bool declines = false;  ///< It wants no profile, also where there is a default.
};

/// Throws `Error` unless a profile may be stored under this name.
void check_profile_name(std::string_view name);

}  // namespace relayout::planning
