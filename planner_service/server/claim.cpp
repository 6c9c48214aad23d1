#include "planner_service/server/claim.hpp"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <memory>

#include "base/fail.hpp"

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

sockaddr_un name_of(const std::string& path) {
  sockaddr_un name = {AF_UNIX, {}};
  path.copy(name.sun_path, sizeof(name.sun_path) - 1);
  return name;
}

void remove_dead_socket(const Address& address) {
  struct stat status = {};
  if (lstat(address.path.c_str(), &status) != 0) return;
  if (!S_ISSOCK(status.st_mode))
    refuse("cannot listen on {}: the file exists and is not a socket", address.text());
  const sockaddr_un name = name_of(address.path);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const bool dead = connect(probe, reinterpret_cast<const sockaddr*>(&name), sizeof(name)) != 0 &&
                    errno == ECONNREFUSED;
  close(probe);
  if (!dead) refuse("the address {} is in use by another program", address.text());
  unlink(address.path.c_str());
}

/// An `errno`, or 0.
int try_to_bind(const sockaddr* name, socklen_t size) {
  const int descriptor = socket(name->sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0) return errno;
  const int on = 1;
  setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  const int cause = bind(descriptor, name, size) == 0 ? 0 : errno;
  close(descriptor);
  return cause;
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

Claim::Claim(const Address& address) {
  int cause = EADDRNOTAVAIL;
  if (address.is_unix()) {
    if (address.text() == default_address())
      make_private_folder(std::filesystem::path(address.path).parent_path());
    lock_.emplace(address.path, "the address");
    remove_dead_socket(address);
    const sockaddr_un name = name_of(address.path);
    cause = try_to_bind(reinterpret_cast<const sockaddr*>(&name), sizeof(name));
    if (cause == 0) unlink(address.path.c_str());
  } else {
    // It is enough that the host has one of the addresses. Either spelling of "all" means both
    // families.
    const auto found =
        resolve(address.host == "::" ? Address{{}, "0.0.0.0", address.port} : address);
    for (const addrinfo* entry = found.get(); entry != nullptr; entry = entry->ai_next) {
      const int outcome = try_to_bind(entry->ai_addr, entry->ai_addrlen);
      if (outcome == EADDRINUSE)
        refuse("the address {} is in use, perhaps by another relayoutd", address.text());
      if (cause != 0) cause = outcome;
    }
  }
  if (cause != 0) refuse("cannot listen on {}: {}", address.text(), std::strerror(cause));
}

}  // namespace relayout::service
