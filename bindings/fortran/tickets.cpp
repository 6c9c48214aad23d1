// Fortran copies a value freely and finalizes each copy. So its requests hold a number and no
// pointer, and a copy that outlives the request finds nothing under that number.

#include <cstdint>
#include <mutex>
#include <unordered_map>

namespace {

struct Tickets {
  std::mutex mutex;
  std::int64_t last = 0;
  std::unordered_map<std::int64_t, void*> handles;
};

Tickets& tickets() {
  static Tickets all;
  return all;
}

}  // namespace

extern "C" {

/// Never 0.
std::int64_t relayout_ticket_issue(void* handle) {
  const std::lock_guard lock(tickets().mutex);
  tickets().handles.emplace(++tickets().last, handle);
  return tickets().last;
}

/// Null if it has been returned.
void* relayout_ticket_find(std::int64_t ticket) {
  const std::lock_guard lock(tickets().mutex);
  const auto found = tickets().handles.find(ticket);
  return found == tickets().handles.end() ? nullptr : found->second;
}

void relayout_ticket_return(std::int64_t ticket) {
  const std::lock_guard lock(tickets().mutex);
  tickets().handles.erase(ticket);
}
}
