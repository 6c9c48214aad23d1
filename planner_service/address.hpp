#pragma once

#include <string>

namespace relayout::service {

/// `HOST:PORT` or `unix:PATH`.
struct Address {
  /// Throws `Error` for anything else.
  static Address parse(const std::string& text);

  bool is_unix() const { return !path.empty(); }
  std::string text() const;

  std::string path;
  std::string host;  ///< An IPv6 address has no brackets here.
  int port = 0;
};

/// Where a daemon with no configuration listens, and where the commands look for one: a Unix
/// socket in a folder that only this user can enter.
std::string default_address();

}  // namespace relayout::service
