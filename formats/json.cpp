#include "formats/json.hpp"

#include <cmath>

#include "formats/json_builder.hpp"

namespace relayout::formats {
namespace {

constexpr Index kFormatVersion = 1;
constexpr const char* kBareNan = "?";

/// Python writes NaN and Infinity bare. As strings of equal length they parse, and the reader of
/// the value can then say what is wrong with them.
std::string with_quoted_specials(std::string text) {
  bool in_string = false;
  for (size_t at = 0; at < text.size(); ++at) {
    const std::string_view rest = std::string_view(text).substr(at);
    if (rest.front() == '"') {
      in_string = !in_string;
    } else if (in_string) {
      at += rest.front() == '\\' ? 1 : 0;
    } else if (rest.starts_with("//")) {
      at = std::min(text.find('\n', at), text.size());
    } else if (rest.starts_with("Infinity")) {
      text.replace(at--, 8, "\"inf\"   ");
    } else if (rest.starts_with("NaN")) {
      text.replace(at--, 3, fmt::format("\"{}\"", kBareNan));
    }
  }
  return text;
}

/// Finding a value's place is slow, but is only done for a message.
bool find_path(const nlohmann::json& from, const nlohmann::json* wanted, std::string& path) {
  if (&from == wanted) return true;
  if (!from.is_structured()) return false;
  size_t index = 0;
  for (auto child = from.begin(); child != from.end(); ++child, ++index) {
    if (!find_path(*child, wanted, path)) continue;
    path.insert(0, from.is_array() ? fmt::format("[{}]", index) : "." + child.key());
    return true;
  }
  return false;
}

}  // namespace

struct Json::Document {
  explicit Document(std::string name) : file(std::move(name)) {}
  std::string file;
  nlohmann::json root;
};

Json Json::parse(const Text& text) {
  if (trimmed(text.content).empty()) relayout::refuse("{}: it is empty", text.name);
  const auto document = std::make_shared<Document>(text.name);
  JsonBuilder builder(document->root, text.name);
  try {
    nlohmann::json::sax_parse(with_quoted_specials(text.content), &builder,
                              nlohmann::json::input_format_t::json, true, true);
  } catch (const std::bad_alloc&) {
    fail(ErrorCode::limit_exceeded, "{}: there is not enough memory to read it", text.name);
  }
  return {document, &document->root};
}

Json Json::parse_yaml(const Text& text) {
  const auto document = std::make_shared<Document>(text.name);
  JsonBuilder builder(document->root, text.name);
  read_yaml(text, builder);
  return {document, &document->root};
}

bool Json::is_string() const { return value_->is_string(); }
bool Json::is_empty() const { return value_->empty(); }
bool Json::is_array() const { return value_->is_array(); }
const std::string& Json::file() const { return document_->file; }

std::string Json::place() const {
  std::string path;
  find_path(document_->root, value_, path);
  return path.empty() ? file() : file() + ": " + path.substr(path.front() == '.' ? 1 : 0);
}

void Json::refuse(const std::string& why) const { relayout::refuse("{}: {}", place(), why); }

void Json::refuse_type(const char* expected) const {
  if (*value_ == kBareNan) refuse(fmt::format("it is NaN; it must be {}", expected));
  const std::string found =
      value_->is_structured()
          ? std::string("an ") + value_->type_name()
          : value_->dump(-1, ' ', false, nlohmann::json::error_handler_t::replace).substr(0, 60);
  refuse(fmt::format("expected {}, but found {}", expected, found));
}

void Json::expect_keys(const std::vector<std::string>& known) const {
  if (!value_->is_object()) refuse_type("an object");
  const bool is_root = value_ == &document_->root;
  if (const std::optional<Json> version = find("version");
      is_root && version && version->integer() != kFormatVersion) {
    version->refuse(
        fmt::format("this release reads version {}, not {}", kFormatVersion, version->integer()));
  }
  for (auto child = value_->begin(); child != value_->end(); ++child) {
    if (std::find(known.begin(), known.end(), child.key()) != known.end() ||
        (is_root && child.key() == "version"))
      continue;
    refuse(fmt::format("unknown key \"{}\"; the keys here are {}", child.key(), joined(known)));
  }
}

std::optional<Json> Json::find(const std::string& key) const {
  if (!value_->is_object()) refuse_type("an object");
  const auto found = value_->find(key);
  return found == value_->end() ? std::nullopt : std::optional(Json(document_, &*found));
}

Json Json::operator[](const std::string& key) const {
  std::optional<Json> found = find(key);
  if (!found) refuse(fmt::format("the key \"{}\" is missing", key));
  return *found;
}

size_t Json::size() const {
  if (!is_array()) refuse_type("an array");
  return value_->size();
}

Json Json::item(size_t index) const { return {document_, &(*value_)[index]}; }

std::vector<Json> Json::items() const {
  std::vector<Json> all;
  all.reserve(size());
  for (size_t n = 0; n < size(); ++n) all.push_back(item(n));
  return all;
}

std::vector<Json> Json::one_or_many(const std::string& key) const {
  const std::optional<Json> found = find(key);
  if (!found || found->value_->is_null()) return {};
  return found->is_array() ? found->items() : std::vector{*found};
}

bool Json::boolean() const {
  if (*value_ != 0 && *value_ != 1 && !value_->is_boolean()) refuse_type("true or false");
  return *value_ == 1 || *value_ == true;
}

Index Json::integer() const {
  // Whole numbers also come as 4.0 or 1e5, from programs that have only doubles.
  const double value = value_->is_number() ? value_->get<double>() : 0.5;
  if (value != std::floor(value) || std::abs(value) > 0x1p53) refuse_type("a whole number");
  return static_cast<Index>(value);
}

double Json::number() const {
  if (value_->is_number()) return value_->get<double>();
  const std::string word = is_string() ? lower_case(string()) : "";
  if (word == "inf" || word == "infinity") return std::numeric_limits<double>::infinity();
  refuse_type("a number");
}

std::string Json::string() const {
  if (!is_string()) refuse_type("a string");
  return std::string(trimmed(value_->get_ref<const std::string&>()));
}

}  // namespace relayout::formats
