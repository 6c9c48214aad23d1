#include "base/warning.hpp"

#include <cstdio>
#include <mutex>
#include <set>
#include <string>

namespace relayout {

void warn(std::string_view text) {
  std::fprintf(stderr, "relayout: warning: %.*s\n", static_cast<int>(text.size()), text.data());
}

bool is_first_time(std::string_view topic) {
  static std::mutex mutex;
  // Never destroyed, as calls may come during exit.
  static auto* const topics = new std::set<std::string, std::less<>>;
  const std::lock_guard lock(mutex);
  return !topics->contains(topic) && topics->emplace(topic).second;
}

}  // namespace relayout
