#pragma once

#include <fmt/format.h>

#include <string_view>

// For what is probably a slip, but may be meant, and so must not stop a program that runs.

namespace relayout {

/// To the standard error, on one line.
void warn(std::string_view text);

/// True the first time that this library meets a topic in the process.
bool is_first_time(std::string_view topic);

/// Once for each format, whatever its values.
template <class... Args>
void warn_once(fmt::format_string<Args...> format, Args&&... args) {
  const fmt::string_view topic = format;
  if (is_first_time({topic.data(), topic.size()}))
    warn(fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace relayout
