#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <map>
#include <sstream>

#include "formats/json_builder.hpp"

namespace relayout::formats {
namespace {

/// The parser takes some hundred bytes of memory for each byte of a dense file.
constexpr size_t kMostBytes = size_t{4} << 20;
/// For all that aliases repeat, with each value counted as its text and `kValueBytes`.
constexpr size_t kMostRepeatedBytes = size_t{16} << 20;
constexpr size_t kValueBytes = 32;

/// Passes the parser's events on, and keeps them so that an alias can repeat them.
class Events final : public YAML::EventHandler {
 public:
  Events(JsonBuilder& builder, const std::string& file) : builder_(builder), file_(file) {}

  void OnDocumentStart(const YAML::Mark& mark) override { line_ = mark.line + 1; }
  void OnDocumentEnd() override { anchors_.clear(); }
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    // An empty document, as after a last "---", says nothing.
    if (!open_.empty()) add(mark, anchor, {Kind::null});
  }
  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& value) override {
    add(mark, anchor, {Kind::scalar, value});
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    add(mark, anchor, {Kind::list});
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    add(mark, anchor, {Kind::map});
  }
  void OnSequenceEnd() override { play({Kind::end}); }
  void OnMapEnd() override { play({Kind::end}); }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    line_ = mark.line + 1;
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end())
      refuse("{}:{}: an alias stands inside its own anchor", file_, line_);
    const auto [first, end] = found->second;
    for (size_t n = first; n < end; ++n) {
      if ((repeated_ += kValueBytes + played_[n].text.size()) > kMostRepeatedBytes) {
        fail(ErrorCode::limit_exceeded, "{}:{}: its aliases repeat more than {} MiB", file_, line_,
             kMostRepeatedBytes >> 20);
      }
      play(played_[n]);
    }
  }

  bool empty() const { return played_.empty(); }

 private:
  enum class Kind { null, scalar, list, map, end };
  struct Event {
    Kind kind;
    std::string text = {};
  };
  struct Open {
    bool is_map;
    size_t first;
    YAML::anchor_t anchor = YAML::NullAnchor;
    bool wants_key = is_map;
  };

  void add(const YAML::Mark& mark, YAML::anchor_t anchor, Event event) {
    line_ = mark.line + 1;
    if (open_.empty() && !empty()) refuse("{}:{}: a second document starts here", file_, line_);
    const bool opens = event.kind == Kind::list || event.kind == Kind::map;
    play(std::move(event));
    if (opens) {
      open_.back().anchor = anchor;
    } else {
      remember(anchor, played_.size() - 1);
    }
  }

  void remember(YAML::anchor_t anchor, size_t first) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = {first, played_.size()};
  }

  void play(Event event) {
    played_.push_back(event);
    if (event.kind == Kind::end) {
      remember(open_.back().anchor, open_.back().first);
      open_.pop_back();
      builder_.end_array();
      return;
    }
    const bool is_key = !open_.empty() && open_.back().wants_key;
    if (!open_.empty()) open_.back().wants_key = open_.back().is_map && !is_key;
    if (is_key) {
      if (event.kind != Kind::scalar)
        refuse("{}:{}: a key is no word, or a bracket is not closed", file_, line_);
      builder_.key(event.text);
    } else if (event.kind == Kind::null) {
      builder_.null();
    } else if (event.kind == Kind::scalar) {
      builder_.string(event.text);
    } else {
      event.kind == Kind::map ? builder_.start_object(0) : builder_.start_array(0);
      open_.push_back({.is_map = event.kind == Kind::map, .first = played_.size() - 1});
    }
  }

  JsonBuilder& builder_;
  const std::string& file_;
  int line_ = 1;
  std::vector<Event> played_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, std::pair<size_t, size_t>> anchors_;
  size_t repeated_ = 0;
};

}  // namespace

void read_yaml(const Text& text, JsonBuilder& builder) {
  if (text.content.size() > kMostBytes) {
    fail(ErrorCode::limit_exceeded, "{}: it is too large; a YAML file may have {} MiB", text.name,
         kMostBytes >> 20);
  }
  // A file that is indented as a whole has its markers indented too.
  std::stringstream stream;
  for (std::string_view rest = text.content; !rest.empty();) {
    const std::string_view line = take_until(rest, "\n");
    stream << (trimmed(line) == "---" || trimmed(line) == "..." ? trimmed(line) : line) << '\n';
  }
  Events events(builder, text.name);
  try {
    // The parser finds empty documents without end in some faulty files.
    YAML::Parser parser(stream);
    for (int documents = 0; parser.HandleNextDocument(events);) {
      if (++documents > 8) refuse("{}: not valid YAML: it has no clear end", text.name);
    }
  } catch (const YAML::Exception& error) {
    refuse("{}:{}: not valid YAML: {}", text.name, error.mark.line + 1, error.msg);
  }
  if (events.empty()) refuse("{}: it is empty", text.name);
}

}  // namespace relayout::formats
