#pragma once

#include <nlohmann/json.hpp>

#include "formats/text.hpp"

namespace relayout::formats {

/// Builds the document with normal keys, and refuses repeated keys and deep nesting.
class JsonBuilder final : public nlohmann::json_sax<nlohmann::json> {
 public:
  JsonBuilder(nlohmann::json& root, const std::string& file) : next_(&root), file_(file) {}

  bool null() override { return add(nullptr); }
  bool boolean(bool value) override { return add(value); }
  bool number_integer(number_integer_t value) override { return add(value); }
  bool number_unsigned(number_unsigned_t value) override { return add(value); }
  bool number_float(number_float_t value, const string_t& /*text*/) override { return add(value); }
  bool string(string_t& value) override { return add(value); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool start_object(size_t /*size*/) override { return enter(nlohmann::json::object()); }
  bool start_array(size_t /*size*/) override { return enter(nlohmann::json::array()); }
  bool end_object() override { return leave(); }
  bool end_array() override { return leave(); }

  bool key(string_t& name) override {
    const auto [entry, added] = open_.back()->emplace(lower_case(trimmed(name)), nullptr);
    if (!added) refuse("{}: the key \"{}\" is given twice in one object", file_, entry.key());
    next_ = &*entry;
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    const std::string_view message = error.what();
    refuse("{}: not valid JSON: {}", file_, message.substr(message.find("] ") + 2, 300));
  }

 private:
  static constexpr size_t kMostDepth = 32;

  bool add(nlohmann::json value) {
    if (!open_.empty() && open_.back()->is_array()) next_ = &open_.back()->emplace_back();
    *next_ = std::move(value);
    return true;
  }
  bool enter(nlohmann::json container) {
    if (open_.size() == kMostDepth) refuse("{}: it nests deeper than {} levels", file_, kMostDepth);
    add(std::move(container));
    open_.push_back(next_);
    return true;
  }
  bool leave() {
    open_.pop_back();
    return true;
  }

  nlohmann::json* next_;
  const std::string& file_;
  std::vector<nlohmann::json*> open_;
};

/// Gives a YAML file to the builder, with its aliases written out and its scalars as strings.
void read_yaml(const Text& text, JsonBuilder& builder);

}  // namespace relayout::formats
