// Slurm's topology.conf, and the like lines that `scontrol show topology` prints.

#include <algorithm>
#include <array>
#include <filesystem>
#include <map>

#include "formats/host_list.hpp"
#include "formats/slurm_site.hpp"

namespace relayout::formats {
namespace {

constexpr int kMostIncludes = 256;

/// The key that starts a kind of line, and then the others that it may have.
const std::array<std::vector<std::string>, 4> kKinds = {{
    {"SwitchName", "Nodes", "Switches", "LinkSpeed", "Level"},
    {"BlockName", "Nodes", "BlockIndex", "BlockSize"},
    {"AggregatedBlock", "Nodes", "BlockIndex", "BlockSize"},
    {"BlockSizes"},
}};

/// Adds a line without its comment and escapes, and tells whether it goes on in the next.
bool append_line(std::string_view line, std::string& joined) {
  for (size_t at = 0; at < line.size() && line[at] != '#'; ++at) {
    if (line[at] == '\\') {
      const std::string_view rest = line.substr(++at);
      const size_t next = rest.find_first_not_of(" \t");
      if (next == kNone || (next > 0 && rest[next] == '#')) return true;
    }
    joined += line[at];
  }
  return false;
}

/// A backslash joins lines with nothing between them. Where Slurm would then find no sense, a key
/// starts a new word, and a bracket goes on with the name.
std::string_view joint(std::string_view next, std::string& joined) {
  const size_t equals = next.find('=');
  if (equals != kNone) {
    const std::string key = lower_case(next.substr(0, equals));
    if (key == "nodes" || key == "switches" || key == "linkspeed") joined += ' ';
  }
  return trimmed(next).starts_with('[') ? next.substr(next.find('[')) : next;
}

using Values = std::map<std::string, std::string>;

/// A value runs up to the next key, so lists may have spaces. Keys are put in lower case.
Values key_values(std::string_view line, std::vector<std::string>& spelled) {
  if (line.find('=') == kNone)
    refuse("expected SwitchName=NAME, but found '{}'", line.substr(0, 80));
  Values values;
  std::string_view key = trimmed(take_until(line, "="));
  while (true) {
    const bool last = line.find('=') == kNone;
    const std::string_view part = trimmed(take_until(line, "="));
    // Before the next key there is a space, or nothing if the value is empty.
    const size_t end = last ? part.size() : part.find_last_of(" \t") + 1;
    std::string value(trimmed(part.substr(0, end)));
    std::erase(value, '"');
    spelled.emplace_back(key.substr(0, 80));
    if (!values.emplace(lower_case(key), value == "(null)" ? "" : value).second)
      refuse("{} is given twice", spelled.back());
    if (last || spelled.size() > 16) return values;
    key = part.substr(end);
  }
}

/// As Slurm reads one: perhaps with a K, or a word for no limit.
Index number(const char* key, std::string_view text) {
  const std::string word = lower_case(trimmed(text));
  if (word == "unlimited" || word == "infinite") return 0;
  const bool kilo = word.ends_with('k');
  const Index value = parse_integer(word.substr(0, word.size() - kilo)).value_or(-1);
  if (value < 0 || value > Index{1} << 52)
    refuse("{} is '{}'; it must be a whole number", key, text.substr(0, 80));
  return value * (kilo ? 1024 : 1);
}

class ConfReader {
 public:
  ConfReader(const Text& text, const SlurmOptions& options)
      : options_(options), top_(std::filesystem::path(text.name).parent_path()) {
    add_file(text);
  }

  SlurmSite finish() {
    if (site_.block_sizes.empty()) {
      std::sort(shown_sizes_.begin(), shown_sizes_.end());
      site_.block_sizes = std::move(shown_sizes_);
    }
    const auto has_speed = [&](auto test) {
      return std::ranges::any_of(site_.switches, test, &SlurmSite::Group::speed);
    };
    if (shown_ && has_speed([](Index speed) { return speed == 1; }) &&
        has_speed([](Index speed) { return speed > 1; })) {
      options_.note("LinkSpeed=1 is meant, though scontrol also prints it where none was set");
    }
    return std::move(site_);
  }

 private:
  void add_file(const Text& text) {
    std::string_view rest = text.content;
    for (int number = 1; !rest.empty(); ++number) {
      const int first = number;
      std::string joined;
      for (std::string_view next = take_until(rest, "\n"); append_line(next, joined); ++number)
        next = joint(take_until(rest, "\n"), joined);
      const std::string_view line = trimmed(joined);
      if (line.empty()) continue;
      const std::string place = fmt::format("{}:{}", text.name, first);
      const std::string start = lower_case(line.substr(0, 8));
      if (start == "include " || start == "include\t") {
        add_file(at(place, [&] { return included(text.name, trimmed(line.substr(8))); }));
      } else {
        at(place, [&] { add_line(place, line); });
      }
    }
  }

  /// Slurm looks beside its main file. A file beside the one that includes it is taken too.
  Text included(const std::filesystem::path& from, std::string_view name) {
    if (++includes_ > kMostIncludes) refuse("the files include one another without end");
    if (name.find("%c") != kNone) refuse("%c stands for the cluster's name; write the name");
    if (name.find('*') != kNone) refuse("Include takes no pattern with *, as in Slurm");
    std::error_code ignored;
    const bool on_top = std::filesystem::exists(top_ / name, ignored);
    Text text = options_.read((on_top ? top_ : from.parent_path()) / name);
    if ((included_bytes_ += text.content.size()) > size_t{64} << 20)
      fail(ErrorCode::limit_exceeded, "the included files have more than 64 MiB in all");
    return text;
  }

  void add_line(const std::string& place, std::string_view line) {
    std::vector<std::string> keys;
    Values values = key_values(line, keys);
    if (values.contains("ringname")) refuse_plugin("ring");
    const auto* kind = std::ranges::find_if(
        kKinds, [&](const auto& known) { return values.contains(lower_case(known.front())); });
    const std::vector<std::string>& known = kind == kKinds.end() ? kKinds.front() : *kind;
    for (const std::string& key : keys) {
      if (std::ranges::find(known, lower_case(key), lower_case) == known.end())
        refuse("unknown key '{}'; the keys here are {}", key, joined(known));
    }
    if (kind == kKinds.end()) refuse("SwitchName is missing");
    check_count(++lines_);

    shown_ = shown_ || values.contains("level");
    if (values.contains("blocksize"))
      shown_sizes_.push_back(number("BlockSize", values["blocksize"]));
    if (values.contains("blocksizes")) {
      if (!site_.block_sizes.empty()) refuse("BlockSizes is given twice");
      for (std::string_view sizes = values["blocksizes"]; !sizes.empty();) {
        site_.block_sizes.push_back(number("a block size", take_until(sizes, ",")));
        check_count(site_.block_sizes.size());
      }
    } else if (values.contains("blockname")) {
      site_.blocks.push_back(
          {.place = place, .name = values["blockname"], .nodes = values["nodes"]});
    } else if (values.contains("switchname")) {
      site_.switches.push_back(
          {.place = place,
           .name = values["switchname"],
           .nodes = values["nodes"],
           .switches = values["switches"],
           .speed = values.contains("linkspeed") ? number("LinkSpeed", values["linkspeed"]) : 0});
    }
  }

  const SlurmOptions& options_;
  std::filesystem::path top_;
  SlurmSite site_;
  std::vector<Index> shown_sizes_;
  bool shown_ = false;
  int includes_ = 0;
  size_t included_bytes_ = 0;
  size_t lines_ = 0;
};

}  // namespace

Topology parse_slurm_conf(const Text& text, const SlurmOptions& options) {
  return to_topology(ConfReader(text, options).finish(), text.name, options);
}

}  // namespace relayout::formats
