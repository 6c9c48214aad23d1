#include "formats/hosts.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "formats/host_list.hpp"

namespace relayout::formats {
namespace {

// With "_" for "-".
constexpr std::array kSlotKeys = {"slots", "cpu", "count", "np"};
constexpr std::array kMostSlotKeys = {"max_slots", "slots_max", "max_cpu",
                                      "cpu_max",   "max_count", "count_max"};
/// These say nothing of where ranks are.
constexpr std::array kOtherKeys = {
    "username", "user_name", "user", "port",  "binding",           "ifhn",
    "boards",   "sockets",   "gpus", "cores", "sockets_per_board", "cores_per_socket"};

bool is_among(const auto& keys, std::string_view key) {
  return std::find(keys.begin(), keys.end(), key) != keys.end();
}

Index slot_count(std::string_view text) {
  const Index count = parse_integer(text).value_or(-1);
  if (count < 0) refuse("'{}' is not a number of ranks", text.substr(0, 80));
  check_count(count);
  return count;
}

/// Open MPI also has C's comments. They become spaces, so that lines keep their numbers.
Text without_c_comments(Text text) {
  std::string& content = text.content;
  for (size_t at = 0; (at = content.find_first_of("#/", at)) != kNone;) {
    const bool block = content.compare(at, 2, "/*") == 0;
    if (!block && content[at] == '/' && content.compare(at, 2, "//") != 0) {
      ++at;
      continue;
    }
    const size_t close = content.find(block ? "*/" : "\n", at + (block ? 2 : 0));
    if (block && close == kNone) refuse("{}: a /* comment has no end", text.name);
    const size_t end = block ? close + 2 : std::min(close, content.size());
    for (; at < end; ++at) content[at] = content[at] == '\n' ? '\n' : ' ';
  }
  return text;
}

/// Spaces and commas part words, except within brackets and quotes and around `=`, `:` and `*`.
/// The value of a key may have commas.
std::vector<std::string> words_of(std::string_view line) {
  std::vector<std::string> words;
  bool parted = true;
  bool is_value = false;
  char closer = 0;
  for (const char c : line) {
    if (closer == 0 && (c == ' ' || c == '\t' || (c == ',' && !is_value))) {
      parted = true;
      continue;
    }
    const auto binds = [](char mark) { return mark == '=' || mark == ':' || mark == '*'; };
    if (words.empty() || (parted && !binds(c) && !binds(words.back().back()))) {
      check_count(words.size());
      words.emplace_back();
      is_value = false;
    }
    parted = false;
    is_value = is_value || c == '=';
    closer = closer != 0 ? (c == closer ? '\0' : closer) : c == '[' ? ']' : c == '"' ? c : '\0';
    words.back() += c;
  }
  return words;
}

/// A host list, and the slots on each of its hosts.
struct Item {
  std::string names;
  std::optional<Index> slots = {};
  bool by_colon = false;
};

bool is_ipv6(const std::string& text) {
  in6_addr address;
  return inet_pton(AF_INET6, text.c_str(), &address) == 1;
}

/// PBS's "a/0*4+b/0-3": a chunk's number and its processors, or a range of processors.
void add_pbs_chunks(std::string_view word, std::vector<Item>& items) {
  while (!word.empty()) {
    std::string_view chunk = take_until(word, "+");
    const std::string name(take_until(chunk, "/"));
    const std::string_view range = take_until(chunk, "*");
    const Index listed = std::ssize(expand_hosts(fmt::format("[{}]", range)));
    items.push_back({name, chunk.empty() ? listed : slot_count(chunk)});
    check_count(items.size());
  }
}

void add_items(std::string_view word, std::vector<Item>& items) {
  if (word.starts_with('+')) {
    refuse("'{}' is relative to an allocation, which is not known here; write the host's name",
           word.substr(0, 80));
  }
  if (const size_t login = word.find('@'); login != kNone) word.remove_prefix(login + 1);
  const size_t star = word.find('*');
  const size_t mark = word.find_first_of(":*");
  const size_t slash = word.find('/');
  const bool is_pbs = slash != kNone && parse_integer(word.substr(slash + 1, 1));
  if ((mark == kNone && !is_pbs) || is_ipv6(std::string(word))) {
    items.push_back({std::string(word)});
  } else if (is_pbs) {
    add_pbs_chunks(word, items);
  } else if (star != kNone && parse_integer(word.substr(0, star))) {
    // LSF's "4*a:2*b:c".
    while (!word.empty()) {
      std::string_view part = take_until(word, ":");
      const Index slots = part.find('*') == kNone ? 1 : slot_count(take_until(part, "*"));
      items.push_back({std::string(part), slots});
      check_count(items.size());
    }
  } else {
    std::string_view rest = word.substr(mark + 1);
    // Hydra ignores what follows a second colon, which is a network interface.
    const std::string_view count = mark == star ? rest : take_until(rest, ":");
    items.push_back({std::string(word.substr(0, mark)), slot_count(count), mark != star});
  }
}

/// The slots that the keys of one line give.
class Keys {
 public:
  void add(std::string_view word) {
    const std::string_view spelled = take_until(word, "=").substr(0, 80);
    std::string key = lower_case(spelled);
    std::replace(key.begin(), key.end(), '-', '_');
    if (is_among(kOtherKeys, key)) return;
    const bool most = is_among(kMostSlotKeys, key);
    if (!most && !is_among(kSlotKeys, key))
      refuse("unknown key '{}'; a number of ranks is written slots=N", spelled);
    std::optional<Index>& value = most ? most_ : slots_;
    if (value) refuse("{} is given twice", most ? "max_slots" : "slots");
    value = slot_count(word);
    if (slots_ && most_ && *most_ < *slots_)
      refuse("slots is {}, which is above max_slots, {}", *slots_, *most_);
  }

  bool has_slots() const { return slots_.has_value(); }
  Index slots() const { return slots_.value_or(most_.value_or(1)); }

 private:
  std::optional<Index> slots_;
  std::optional<Index> most_;
};

class HostReader {
 public:
  void add_line(std::string_view line) {
    const std::vector<std::string> words = words_of(line);
    if (words.size() > 1 && lower_case(words[0]) == "rank" && words[1].find('=') != kNone &&
        parse_integer(words[1].substr(0, words[1].find('='))))
      return add_rank(words[1]);
    std::vector<Item> items;
    Keys keys;
    bool by_number = false;
    for (const std::string& word : words) {
      if (word.find('=') != kNone) {
        keys.add(word);
      } else if (word.starts_with('^')) {
        for (const std::string& name : names_of(word.substr(1))) excluded_.insert(lower_case(name));
        if (words.size() == 1) return;
      } else if (const std::optional<Index> number = parse_integer(word)) {
        // LSF's "a 4 b 2".
        if (items.empty() || items.back().slots || *number < 1) refuse_number(word);
        items.back().slots = slot_count(word);
        by_number = true;
      } else {
        add_items(word, items);
      }
    }
    if (items.empty()) refuse("the host's name is missing");
    const auto counted =
        std::ranges::count_if(items, [](const Item& item) { return item.slots.has_value(); });
    if (by_number && counted < std::ssize(items))
      refuse("only some hosts are followed by a number; write HOST:N for each");
    if (counted > 0 && keys.has_slots()) refuse("the number of ranks is given twice");
    const bool for_all = counted == 1 && items.back().by_colon;
    for (const Item& item : items)
      add(item.names, (for_all ? items.back() : item).slots.value_or(keys.slots()));
  }

  std::vector<std::string> finish() {
    if (!ranks_.empty() && !hosts_.empty()) refuse("it has both 'rank N=HOST' lines and others");
    for (auto& [rank, host] : ranks_) {
      if (rank != std::ssize(hosts_)) refuse("rank {} has no line", hosts_.size());
      hosts_.push_back(std::move(host));
    }
    std::erase_if(hosts_,
                  [&](const std::string& host) { return excluded_.contains(lower_case(host)); });
    if (hosts_.empty()) refuse("it lists no hosts");
    return std::move(hosts_);
  }

 private:
  [[noreturn]] static void refuse_number(std::string_view word) {
    refuse("'{0}' could be a host, a count or a processor; write slots={0} for a count", word);
  }

  std::vector<std::string> names_of(std::string_view list) {
    if (const size_t odd = list.find_first_of("\";+*|\\^@="); odd != kNone)
      refuse("'{}' is no host's name, as it has a '{}'", list.substr(0, 80), list[odd]);
    std::vector<std::string> names = expand_hosts(list);
    if (names.empty()) refuse("the host's name is missing");
    check_count(names_ += names.size());
    return names;
  }

  void add(const std::string& list, Index slots) {
    for (const std::string& name : names_of(list)) {
      if (parse_integer(name)) refuse_number(name);
      check_count(hosts_.size() + slots);
      hosts_.insert(hosts_.end(), slots, name);
    }
  }

  /// Open MPI's "rank 3=host slot=0-1".
  void add_rank(std::string_view word) {
    const Index rank = slot_count(take_until(word, "="));
    std::vector<Item> items;
    add_items(word, items);
    const std::vector<std::string> names = names_of(items.front().names);
    if (names.size() > 1 || items.front().slots) refuse("rank {} needs one host", rank);
    if (!ranks_.emplace(rank, names.front()).second) refuse("rank {} is given twice", rank);
  }

  std::vector<std::string> hosts_;
  std::map<Index, std::string> ranks_;
  std::set<std::string> excluded_;
  size_t names_ = 0;
};

}  // namespace

std::vector<std::string> parse_host_file(const Text& text) {
  HostReader reader;
  for_each_line(without_c_comments(text), [&](const Line& line) { reader.add_line(line.content); });
  return at(text.name, [&] { return reader.finish(); });
}

std::vector<std::string> load_hosts(const std::string& given, const std::filesystem::path& folder) {
  std::error_code ignored;
  // A bare word may be a file's name, mistyped. So may a path, unless PBS's numbers follow.
  const size_t slash = given.find('/');
  const bool is_list = slash == kNone ? given.find_first_of("[,*:= \t\n") != kNone
                                      : given.find_first_of("*+", slash) != kNone;
  if (!is_list || std::filesystem::exists(folder / given, ignored)) {
    if (slash == kNone && !std::filesystem::exists(folder / given, ignored))
      refuse("there is no file {0}; for a host of that name, write {0}:1", given);
    return parse_host_file(read_text(folder / given));
  }
  return parse_host_file(decode("the host list", given));
}

}  // namespace relayout::formats
