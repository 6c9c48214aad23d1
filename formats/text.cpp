#include "formats/text.hpp"

#include <iconv.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

namespace relayout::formats {
namespace {

using namespace std::string_view_literals;

/// Without a mark, the zero bytes of the first character tell: these files start in ASCII.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.size() < 2) return nullptr;
  if (bytes.starts_with("\0\0"sv)) return "UTF-32BE";
  const bool little = bytes.starts_with("\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0);
  if (little) return bytes.substr(2).starts_with("\0\0"sv) ? "UTF-32LE" : "UTF-16LE";
  return bytes.starts_with("\xFE\xFF") || bytes[0] == 0 ? "UTF-16BE" : nullptr;
}

std::string to_utf8(const std::string& name, std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    refuse("{}: this system cannot read {}", name, encoding);
  std::string result(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = result.data();
  size_t in_left = bytes.size();
  size_t out_left = result.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0)
    refuse("{}: byte {} is not valid {}; save the file as UTF-8", name, bytes.size() - in_left + 1,
           encoding);
  result.resize(result.size() - out_left);
  return result;
}

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

/// Only a pair matrix or a grid's owners can be large, and those are JSON.
Index most_bytes(std::string_view start) {
  const size_t first = start.find_first_not_of("\0\xFF\xFE\xEF\xBB\xBF \t\r\n"sv);
  const bool json = first != std::string_view::npos && (start[first] == '{' || start[first] == '/');
  return Index{json ? 512 : 64} << 20;
}

std::string read_bytes(const std::string& path) {
  const File file(std::fopen(path.c_str(), "rb"), std::fclose);
  struct stat status = {};
  if (file) fstat(fileno(file.get()), &status);
  std::string bytes;
  std::array<char, 1 << 16> block;
  for (Index most = 0; file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0;) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (most == 0) most = most_bytes(bytes);
    if (std::max<Index>(std::ssize(bytes), status.st_size) > most) {
      fail(ErrorCode::limit_exceeded, "{}: it is too large; {} file may have {} MiB", path,
           most == most_bytes("{") ? "a JSON" : "such a", most >> 20);
    }
    bytes.reserve(status.st_size);
  }
  if (!file || std::ferror(file.get()) != 0)
    refuse("cannot read {}: {}", path, std::strerror(errno));
  return bytes;
}

}  // namespace

Text decode(std::string name, std::string_view bytes) {
  std::string converted;
  if (const char* encoding = wide_encoding(bytes))
    bytes = converted = to_utf8(name, std::string(bytes), encoding);
  constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kReplacements = {{
      {"\r\n", "\n"},
      {"\r", "\n"},
      {"\xEF\xBB\xBF", ""},  // A byte-order mark, which joining files leaves anywhere.
      {"\xE2\x80\x8B", ""},  // A zero-width space.
      {"\xC2\xA0", " "},     // No-break spaces.
      {"\xE2\x80\xAF", " "},
      {"\x1A", ""},  // DOS's end of file.
  }};
  Text text = {std::move(name), {}};
  text.content.reserve(bytes.size());
  while (!bytes.empty()) {
    if (bytes.front() == 0) refuse("{}: it holds a zero byte, so it is not a text file", text.name);
    std::pair replacement = {bytes.substr(0, 1), bytes.substr(0, 1)};
    if (bytes.front() < ' ' || bytes.front() > '~') {
      const auto* found = std::find_if(kReplacements.begin(), kReplacements.end(),
                                       [&](const auto& r) { return bytes.starts_with(r.first); });
      if (found != kReplacements.end()) replacement = *found;
    }
    text.content += replacement.second;
    bytes.remove_prefix(replacement.first.size());
  }
  return text;
}

Text read_text(const std::string& path) try {
  return decode(path, read_bytes(path));
} catch (const std::bad_alloc&) {
  fail(ErrorCode::limit_exceeded, "{}: there is not enough memory to read it", path);
}

void write_text(const std::string& path, std::string_view content) {
  const File file(std::fopen(path.c_str(), "wb"), std::fclose);
  if (!file || std::fwrite(content.data(), 1, content.size(), file.get()) != content.size() ||
      std::fflush(file.get()) != 0) {
    refuse("cannot write {}: {}", path, std::strerror(errno));
  }
}

void for_each_line(const Text& text, const std::function<void(const Line&)>& use) {
  std::string_view rest = text.content;
  for (int number = 1; !rest.empty(); ++number) {
    const std::string_view raw = take_until(rest, "\n");
    const std::string_view content = trimmed(raw.substr(0, raw.find('#')));
    if (content.empty()) continue;
    const Line line = {fmt::format("{}:{}", text.name, number), std::string(content)};
    at(line.place, [&] { use(line); });
  }
}

bool is_json(const Text& text) {
  return "{[/"sv.find(trimmed(text.content).substr(0, 1)) != std::string_view::npos;
}

std::string_view take_until(std::string_view& text, std::string_view separators) {
  const std::string_view taken = text.substr(0, text.find_first_of(separators));
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> parts;
  for (size_t end = 0; end != std::string_view::npos; text.remove_prefix(end + 1)) {
    end = text.find_first_of(separators);
    parts.emplace_back(trimmed(text.substr(0, end)));
  }
  return parts;
}

std::string joined(const std::vector<std::string>& words) {
  std::string text;
  for (const std::string& word : words) text += (text.empty() ? "" : ", ") + word;
  return text;
}

}  // namespace relayout::formats
