#include "planner_service/address.hpp"

#include <sys/un.h>
#include <unistd.h>

#include <cstdlib>

#include "base/environment.hpp"
#include "base/fail.hpp"
#include "base/quantity.hpp"

namespace relayout::service {

Address Address::parse(const std::string& text) {
  Address address;
  if (lower_case(text.substr(0, 5)) == "unix:") {
    address.path = text.substr(text.compare(5, 3, "///") == 0 ? 7 : 5);
    if (address.path.empty() || address.path.size() >= sizeof(sockaddr_un::sun_path)) {
      refuse("the socket path in '{}' must have from 1 to {} characters", text,
             sizeof(sockaddr_un::sun_path) - 1);
    }
    return address;
  }
  const size_t colon = text.rfind(':');
  const Index port = parse_integer(text.substr(colon + 1)).value_or(-1);
  address.host = text.substr(0, colon);
  if (address.host.starts_with('[') && address.host.ends_with(']'))
    address.host = address.host.substr(1, address.host.size() - 2);
  if (colon == std::string::npos || address.host.empty() ||
      address.host.find_first_of("/ ") != std::string::npos || port < 0 || port > 65535) {
    refuse("'{}' is not an address; write HOST:PORT or unix:PATH", text);
  }
  address.port = static_cast<int>(port);
  return address;
}

std::string Address::text() const {
  if (is_unix()) return "unix:" + path;
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                             : fmt::format("[{}]:{}", host, port);
}

std::string default_address() {
  const std::string folder = text_variable("XDG_RUNTIME_DIR").value_or("");
  if (folder.starts_with('/') && access(folder.c_str(), W_OK) == 0)
    return fmt::format("unix:{}/relayout/planner.sock", folder);
  return fmt::format("unix:/tmp/relayout-{}/planner.sock", getuid());
}

}  // namespace relayout::service
