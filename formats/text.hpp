#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/fail.hpp"
#include "base/quantity.hpp"

namespace relayout::formats {

constexpr size_t kNone = std::string_view::npos;

/// A user's file, in UTF-8 with "\n" line ends and plain spaces.
struct Text {
  std::string name;
  std::string content;
};

/// Takes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and any line ends.
Text decode(std::string name, std::string_view bytes);
/// Refuses JSON past 512 MiB, and any other file past 64 MiB.
Text read_text(const std::string& path);
void write_text(const std::string& path, std::string_view content);

/// A line that is not empty once its `#` comment and outer spaces are gone.
struct Line {
  std::string place;  ///< "FILE:NUMBER", for messages.
  std::string content;
};

/// Calls `use` for each. An `Error` that it throws gets the line's place.
void for_each_line(const Text& text, const std::function<void(const Line&)>& use);

/// True if it starts as JSON does.
bool is_json(const Text& text);

/// Takes from the front of `text` up to the first separator, and that separator.
std::string_view take_until(std::string_view& text, std::string_view separators);

/// Runs `work`, and puts `place` before the message of any `Error`.
template <class Work>
auto at(std::string_view place, Work work) {
  try {
    return work();
  } catch (const Error& error) {
    fail(error.code(), "{}: {}", place, error.what());
  } catch (const std::bad_alloc&) {
    fail(ErrorCode::limit_exceeded, "{}: there is not enough memory to read it", place);
  }
}

/// Splits at any of the separators, and trims the parts.
std::vector<std::string> split(std::string_view text, std::string_view separators);
std::string joined(const std::vector<std::string>& words);

}  // namespace relayout::formats
