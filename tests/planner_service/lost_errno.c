// Preloaded, it leaves ENOENT after a connect to the port SPOIL_PORT, as gRPC itself sometimes
// does. It does so once, by removing the file SPOIL_IF.

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

static int is_spoiled(const struct sockaddr* address) {
  const char* port = getenv("SPOIL_PORT");
  const char* file = getenv("SPOIL_IF");
  if (port == NULL || file == NULL) return 0;
  if (address->sa_family != AF_INET && address->sa_family != AF_INET6) return 0;
  // Both families have the port in the same place.
  return ntohs(((const struct sockaddr_in*)address)->sin_port) == strtol(port, NULL, 10) &&
         unlink(file) == 0;
}

int connect(int descriptor, const struct sockaddr* address, socklen_t length) {
  const int spoiled = is_spoiled(address);
  const int result = (int)syscall(SYS_connect, descriptor, address, length);
  if (spoiled) errno = ENOENT;
  return spoiled ? -1 : result;
}
