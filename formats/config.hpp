#pragma once

#include "formats/text.hpp"

namespace relayout::formats {

struct Setting {
  std::string place;  ///< "FILE:LINE".
  std::string key;    ///< In lower case, with "-" for "_".
  std::string value;
};

/// Reads "key = value" lines. Refuses a key that is unknown, repeated or has no value.
std::vector<Setting> parse_config(const Text& text, const std::vector<std::string>& known_keys);

/// The one word in a file. No message shows it.
std::string read_token(const std::string& path);
/// Refuses a token that cannot be sent. `origin` says where it came from.
void check_token(std::string_view token, std::string_view origin);

}  // namespace relayout::formats
