#include "formats/host_list.hpp"

namespace relayout::formats {
namespace {

constexpr size_t kLongestName = 255;

/// The numbers of "08-10,12".
std::vector<std::string> expand_ranges(std::string_view ranges) {
  std::vector<std::string> numbers;
  for (std::string_view rest = ranges; !rest.empty() || numbers.empty();) {
    const std::string_view range = trimmed(take_until(rest, ",")).substr(0, 40);
    const std::vector<std::string> ends = split(range, "-");
    const std::optional<Index> first = parse_integer(ends.front());
    const std::optional<Index> last = parse_integer(ends.back());
    if (ends.size() > 2 || !first || !last || *last < *first || range.size() > 36) {
      refuse("'{}' in [{}] is not a number or a rising range such as 01-16", range,
             ranges.substr(0, 80));
    }
    check_count(numbers.size() + (*last - *first) + 1);
    for (Index n = 0; n <= *last - *first; ++n)
      numbers.push_back(fmt::format("{:0{}}", *first + n, ends.front().size()));
  }
  return numbers;
}

/// Takes one pattern from the front of the list.
std::vector<std::string> expand_first(std::string_view& list) {
  std::vector<std::string> names = {""};
  while (!list.empty() && std::string_view(", \t").find(list.front()) == std::string_view::npos) {
    const bool is_range = list.front() == '[';
    const size_t end =
        is_range ? list.find(']') : std::min(list.find_first_of("[], \t"), list.size());
    if (end == std::string_view::npos || end == 0)
      refuse("the brackets in '{}' do not match", list.substr(0, 80));
    const std::vector<std::string> endings = is_range
                                                 ? expand_ranges(list.substr(1, end - 1))
                                                 : std::vector{std::string(list.substr(0, end))};
    list.remove_prefix(end + (is_range ? 1 : 0));
    check_count(names.size() * endings.size());
    if (names.back().size() + endings.back().size() > kLongestName)
      refuse("a name is longer than {} characters", kLongestName);
    if (endings.size() == 1) {
      for (std::string& name : names) name += endings.front();
      continue;
    }
    std::vector<std::string> longer;
    longer.reserve(names.size() * endings.size());
    for (const std::string& name : names) {
      for (const std::string& ending : endings) longer.push_back(name + ending);
    }
    names = std::move(longer);
  }
  return names;
}

}  // namespace

void check_count(size_t count) {
  if (count > kMostHosts)
    fail(ErrorCode::limit_exceeded, "the list has more than {} names", kMostHosts);
}

std::vector<std::string> expand_hosts(std::string_view list) {
  std::vector<std::string> names;
  while (true) {
    list.remove_prefix(std::min(list.find_first_not_of(", \t"), list.size()));
    if (list.empty()) return names;
    for (std::string& name : expand_first(list)) {
      check_utf8(name);
      names.push_back(std::move(name));
    }
    check_count(names.size());
  }
}

}  // namespace relayout::formats
