#include "planner_service/server/listener.hpp"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <memory>
#include <set>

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

Listener::Listener(Address address) : address_(std::move(address)) {
  if (address_.is_unix()) {
    listen_on_path();
    return;
  }
  const int port = address_.port;
  int cause = listen_on_host();
  // The port that was free on one of the host's addresses may be taken on another.
  for (int tries = 0; cause == EADDRINUSE && port == 0 && tries < 8; ++tries) {
    address_.port = 0;
    cause = listen_on_host();
  }
  if (cause == EADDRINUSE)
    refuse("the address {} is in use, perhaps by another relayoutd", address_.text());
  if (cause != 0) refuse("cannot listen on {}: {}", address_.text(), std::strerror(cause));
}

Listener::~Listener() {
  close_all();
  if (address_.is_unix()) unlink(address_.path.c_str());
}

void Listener::close_all() {
  for (const int descriptor : std::exchange(sockets_, {})) close(descriptor);
}

int Listener::add_socket(const void* name, unsigned size) {
  const auto* generic = static_cast<const sockaddr*>(name);
  const int descriptor = socket(generic->sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (descriptor < 0) return errno;
  const int on = 1;
  const int off = 0;
  setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  if (generic->sa_family == AF_INET6)
    setsockopt(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof(off));
  if (bind(descriptor, generic, size) != 0 || listen(descriptor, SOMAXCONN) != 0) {
    const int cause = errno;
    close(descriptor);
    return cause;
  }
  sockets_.push_back(descriptor);
  sockaddr_in6 bound = {};  // Both families have the port in the same place.
  socklen_t bound_size = sizeof(bound);
  getsockname(descriptor, reinterpret_cast<sockaddr*>(&bound), &bound_size);
  if (!address_.is_unix()) address_.port = ntohs(bound.sin6_port);
  return 0;
}

void Listener::listen_on_path() {
  if (address_.text() == default_address())
    make_private_folder(std::filesystem::path(address_.path).parent_path());
  lock_.emplace(address_.path, "the address");
  remove_dead_socket(address_);
  const sockaddr_un name = name_of(address_.path);
  if (const int cause = add_socket(&name, sizeof(name)))
    refuse("cannot listen on {}: {}", address_.text(), std::strerror(cause));
}

int Listener::listen_on_host() {
  // Either spelling of "all addresses" means both families, where the host has both.
  const bool all = address_.host == "0.0.0.0" || address_.host == "::";
  int cause = 0;
  for (const std::string& host :
       all ? std::vector<std::string>{"::", "0.0.0.0"} : std::vector{address_.host}) {
    const auto found = resolve({.path = {}, .host = host, .port = address_.port});
    std::set<std::string> tried;
    for (const addrinfo* entry = found.get(); entry != nullptr; entry = entry->ai_next) {
      reinterpret_cast<sockaddr_in*>(entry->ai_addr)->sin_port = htons(address_.port);
      std::string name(reinterpret_cast<const char*>(entry->ai_addr), entry->ai_addrlen);
      if (!tried.insert(name.erase(offsetof(sockaddr_in, sin_port), 2)).second) continue;
      cause = add_socket(entry->ai_addr, entry->ai_addrlen);
      if (cause == EADDRINUSE) {
        close_all();
        return cause;
      }
    }
    if (!sockets_.empty()) return 0;
  }
  return cause;
}

}  // namespace relayout::service
