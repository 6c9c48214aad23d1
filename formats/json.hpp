#pragma once

#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <relayout/layout.hpp>

#include "formats/text.hpp"

namespace relayout::formats {

/// A value in a JSON file that knows its place, so that every refusal can name it.
///
/// Keys ignore letter case and outer spaces, and may not repeat. Comments are allowed.
class Json {
 public:
  static Json parse(const Text& text);
  /// Every scalar but null becomes a string.
  static Json parse_yaml(const Text& text);

  bool is_string() const;
  bool is_array() const;
  /// True for an array or an object with nothing in it.
  bool is_empty() const;

  /// Refuses anything but an object with only these keys, and with a "version" that is 1 or absent
  /// if it is the whole file.
  void expect_keys(const std::vector<std::string>& known) const;
  std::optional<Json> find(const std::string& key) const;
  /// Refuses a missing key.
  Json operator[](const std::string& key) const;

  /// Of an array.
  size_t size() const;
  Json item(size_t index) const;
  std::vector<Json> items() const;
  /// The items of the array at a key, or the one value that stands for an array of it, or none.
  std::vector<Json> one_or_many(const std::string& key) const;

  /// Also takes 0 and 1.
  bool boolean() const;
  Index integer() const;
  /// Also takes "inf".
  double number() const;
  std::string string() const;

  /// "FILE: owners[2][1]".
  std::string place() const;
  const std::string& file() const;
  [[noreturn]] void refuse(const std::string& why) const;

 private:
  struct Document;
  Json(std::shared_ptr<const Document> document, const nlohmann::json* value)
      : document_(std::move(document)), value_(value) {}
  [[noreturn]] void refuse_type(const char* expected) const;

  std::shared_ptr<const Document> document_;
  const nlohmann::json* value_;
};

}  // namespace relayout::formats
