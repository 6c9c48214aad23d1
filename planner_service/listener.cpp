#include "planner_service/listener.hpp"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <memory>

#include "planning/fail.hpp"

namespace relayout::service {
namespace {

std::unique_ptr<addrinfo, void (*)(addrinfo*)> resolve(const Address& address) {
  addrinfo hints = {};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int status =
          getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found)) {
    refuse("cannot listen on {}: {}", address.text(), gai_strerror(status));
  }
  return {found, freeaddrinfo};
}

bool is_loopback(const sockaddr* address) {
  if (address->sa_family == AF_INET6)
    return IN6_IS_ADDR_LOOPBACK(&reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr);
  return ntohl(reinterpret_cast<const sockaddr_in*>(address)->sin_addr.s_addr) >> 24 ==
         IN_LOOPBACKNET;
}

/// Returns the `errno` of `use(socket)`, or 0.
template <class Use>
int try_socket(int family, Use use) {
  const int descriptor = socket(family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const int cause = use(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  return cause;
}

void check_port(const Address& address) {
  const auto found = resolve(address);
  for (const addrinfo* entry = found.get(); entry != nullptr; entry = entry->ai_next) {
    const int cause = try_socket(entry->ai_family, [&](int descriptor) {
      const int on = 1;
      setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
      return bind(descriptor, entry->ai_addr, entry->ai_addrlen);
    });
    if (cause == EADDRINUSE)
      refuse("the address {} is in use, perhaps by another relayoutd", address.text());
  }
}

void check_socket(const Address& address) {
  struct stat status = {};
  if (lstat(address.path.c_str(), &status) != 0) return;
  if (!S_ISSOCK(status.st_mode))
    refuse("cannot listen on {}: the file exists and is not a socket", address.text());
  sockaddr_un name = {AF_UNIX, {}};
  address.path.copy(name.sun_path, sizeof(name.sun_path) - 1);
  const int cause = try_socket(AF_UNIX, [&](int descriptor) {
    return connect(descriptor, reinterpret_cast<sockaddr*>(&name), sizeof(name));
  });
  if (cause != ECONNREFUSED) refuse("the address {} is in use by another program", address.text());
}

/// The default folder may be in /tmp, where someone else could have made it first.
void make_private_folder(const std::string& folder) {
  mkdir(folder.c_str(), 0700);
  struct stat status = {};
  if (lstat(folder.c_str(), &status) != 0 || !S_ISDIR(status.st_mode) ||
      status.st_uid != getuid() || (status.st_mode & 077) != 0) {
    refuse("{} is not a folder that only you can enter; choose an address with --listen", folder);
  }
}

}  // namespace

bool is_local(const Address& address) {
  if (address.is_unix()) return true;
  const auto found = resolve(address);
  for (const addrinfo* entry = found.get(); entry != nullptr; entry = entry->ai_next) {
    if (!is_loopback(entry->ai_addr)) return false;
  }
  return true;
}

AddressClaim::AddressClaim(const Address& address) {
  if (!address.is_unix()) {
    check_port(address);
    return;
  }
  if (address.text() == default_address())
    make_private_folder(std::filesystem::path(address.path).parent_path());
  lock_.emplace(address.path, "the address");
  check_socket(address);
}

}  // namespace relayout::service
