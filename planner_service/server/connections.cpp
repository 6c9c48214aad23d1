#include "planner_service/server/connections.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <vector>

#include "base/quantity.hpp"

namespace relayout::service {
namespace {

/// A socket's name at one end.
struct End {
  End(int descriptor, decltype(getsockname)* ask) {
    socklen_t size = sizeof(name);
    exists = ask(descriptor, reinterpret_cast<sockaddr*>(&name), &size) == 0;
  }

  /// 0 for a Unix socket. Both other families have it in the same place.
  Index port() const {
    return name.ss_family == AF_UNIX ? 0
                                     : ntohs(reinterpret_cast<const sockaddr_in&>(name).sin_port);
  }
  bool is(const Address& address) const {
    if (!exists || (name.ss_family == AF_UNIX) != address.is_unix()) return false;
    return address.is_unix() ? reinterpret_cast<const sockaddr_un&>(name).sun_path == address.path
                             : port() == address.port;
  }

  sockaddr_storage name = {};
  bool exists;
};

std::vector<int> open_descriptors() {
  std::vector<int> all;
  std::error_code error;
  for (std::filesystem::directory_iterator next("/proc/self/fd", error), end; !error && next != end;
       next.increment(error))
    all.push_back(static_cast<int>(parse_integer(next->path().filename().string()).value_or(-1)));
  return all;
}

}  // namespace

Index end_idle_connections(const Address& address, Index most, std::span<const std::string> busy) {
  const std::vector<int> descriptors = open_descriptors();
  if (std::ssize(descriptors) <= most) return 0;
  // The peers of a Unix socket cannot be told apart, so any call spares them all.
  std::set<Index> busy_ports;
  for (const std::string& peer : busy)
    busy_ports.insert(parse_integer(peer.substr(peer.rfind(':') + 1)).value_or(0));

  Index count = 0;
  std::vector<std::pair<std::uint32_t, int>> idle;
  for (const int descriptor : descriptors) {
    const End peer(descriptor, getpeername);
    if (!peer.exists || !End(descriptor, getsockname).is(address)) continue;
    ++count;
    tcp_info state = {};
    socklen_t size = sizeof(state);
    getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &state, &size);
    if (!busy_ports.contains(peer.port())) idle.emplace_back(state.tcpi_last_data_recv, descriptor);
  }
  std::ranges::stable_sort(idle, std::greater(), &std::pair<std::uint32_t, int>::first);
  idle.resize(std::clamp<Index>(count - most, 0, std::ssize(idle)));
  // gRPC then sees the connection end, and closes it.
  for (const auto& [milliseconds, descriptor] : idle) shutdown(descriptor, SHUT_RDWR);
  return std::ssize(idle);
}

}  // namespace relayout::service
