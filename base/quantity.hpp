#pragma once

#include <optional>
#include <relayout/index.hpp>
#include <string>
#include <string_view>

// Values as people type them in flags, files and the environment.

namespace relayout {

std::string lower_case(std::string_view text);
std::string_view trimmed(std::string_view text);
/// The text itself if it is UTF-8, and otherwise with "\xE9" for each byte beyond ASCII.
std::string as_utf8(std::string_view text);
/// Throws `Error`, and shows the bytes, unless the name is UTF-8 as the protocol needs.
void check_utf8(std::string_view name);

std::optional<Index> parse_integer(std::string_view text);
std::optional<double> parse_real(std::string_view text);
/// "4096", "64MiB", "64M" (both powers of 1024) or "64MB" (powers of 1000).
std::optional<Index> parse_bytes(std::string_view text);
/// 1, true, on, yes and their opposites.
std::optional<bool> parse_switch(std::string_view text);

/// "1.5 MiB".
std::string format_bytes(Index bytes);

}  // namespace relayout
