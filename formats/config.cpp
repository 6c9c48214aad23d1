#include "formats/config.hpp"

#include <algorithm>

namespace relayout::formats {

std::vector<Setting> parse_config(const Text& text, const std::vector<std::string>& known_keys) {
  std::vector<Setting> settings;
  for_each_line(text, [&](const Line& line) {
    const std::string& content = line.content;
    // The line is not shown, as it might be a secret pasted in the wrong place.
    const size_t equals = content.find('=');
    if (equals == std::string::npos) refuse("expected key = value");
    std::string key = lower_case(trimmed(content.substr(0, equals)));
    std::replace(key.begin(), key.end(), '_', '-');
    std::string_view value = trimmed(std::string_view(content).substr(equals + 1));
    if (value.size() >= 2 && value.front() == value.back() &&
        (value.front() == '"' || value.front() == '\'')) {
      value = value.substr(1, value.size() - 2);
    }
    if (std::find(known_keys.begin(), known_keys.end(), key) == known_keys.end()) {
      refuse("unknown key '{}'; the keys are {}", key, joined(known_keys));
    }
    if (value.empty()) refuse("'{}' has no value", key);
    for (const Setting& earlier : settings) {
      if (earlier.key == key) refuse("'{}' was already set at {}", key, earlier.place);
    }
    settings.push_back({line.place, key, std::string(value)});
  });
  return settings;
}

void check_token(std::string_view token, std::string_view origin) {
  if (token.empty() ||
      std::any_of(token.begin(), token.end(), [](char c) { return c <= ' ' || c > '~'; })) {
    refuse("{}: a token must be one word of printable ASCII", origin);
  }
}

std::string read_token(const std::string& path) {
  std::string token(trimmed(read_text(path).content));
  check_token(token, path);
  return token;
}

}  // namespace relayout::formats
