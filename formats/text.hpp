#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "planning/fail.hpp"
#include "planning/quantity.hpp"

namespace relayout::formats {

using planning::lower_case;
using planning::trimmed;

/// A user's file, in UTF-8 with "\n" line ends and plain spaces.
struct Text {
  std::string name;
  std::string content;
};

/// Takes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and any line ends.
Text decode(std::string name, std::string_view bytes);
Text read_text(const std::string& path);
void write_text(const std::string& path, std::string_view content);

/// A line that is not empty once its `#` comment and outer spaces are gone.
struct Line {
  std::string place;  ///< "FILE:NUMBER", for messages.
  std::string content;
};

/// With `continuations`, a line that ends in a backslash goes on in the next.
std::vector<Line> lines_of(const Text& text, bool continuations = false);

/// Runs `work`, and puts `place` before the message of any `Error`.
template <class Work>
auto at(std::string_view place, Work work) {
  try {
    return work();
  } catch (const Error& error) {
    fail(error.code(), "{}: {}", place, error.what());
  }
}

/// Splits at any of the separators, and trims the parts.
std::vector<std::string> split(std::string_view text, std::string_view separators);
std::string joined(const std::vector<std::string>& words);

}  // namespace relayout::formats
