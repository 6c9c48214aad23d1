#include "planner_service/server/metrics_server.hpp"

#include <event2/buffer.h>
#include <fmt/format.h>

#include "planner_service/server/tls.hpp"

namespace relayout::service {
namespace {

constexpr size_t kMostConnections = 64;
constexpr size_t kLongestRequest = 16 << 10;

}  // namespace

MetricsServer::MetricsServer(EventLoop& loop, const Address& address,
                             std::function<std::string()> page)
    : loop_(loop),
      page_(std::move(page)),
      listener_(address),
      acceptor_(
          loop, listener_.sockets(), [] { return true; },
          [this](int descriptor, const std::string& /*peer*/) { add(descriptor); }) {}

void MetricsServer::add(int descriptor) {
  Socket socket = Tls().open(loop_, descriptor);
  if (!socket) return;
  bufferevent_setcb(
      socket.get(),
      [](bufferevent* own, void* self) { static_cast<MetricsServer*>(self)->read(own); },
      [](bufferevent* own, void* self) {
        if ((bufferevent_get_enabled(own) & EV_READ) == 0)
          static_cast<MetricsServer*>(self)->remove(own);
      },
      [](bufferevent* own, short /*what*/, void* self) {
        static_cast<MetricsServer*>(self)->remove(own);
      },
      this);
  bufferevent_enable(socket.get(), EV_READ);
  if (sockets_.size() == kMostConnections) sockets_.pop_front();
  sockets_.push_back(std::move(socket));
}

void MetricsServer::read(bufferevent* socket) {
  evbuffer* const input = bufferevent_get_input(socket);
  const size_t size = evbuffer_get_length(input);
  if (size > kLongestRequest) return remove(socket);
  const std::string_view request(reinterpret_cast<char*>(evbuffer_pullup(input, -1)), size);
  if (request.find("\n\r\n") == std::string::npos && request.find("\n\n") == std::string::npos)
    return;
  const bool found = request.starts_with("GET /metrics ") || request.starts_with("GET /metrics?");
  const std::string body = found ? page_() : "The metrics are at /metrics.\n";
  const std::string reply = fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
      "Content-Length: {}\r\nConnection: close\r\n\r\n{}",
      found ? "200 OK" : "404 Not Found", body.size(), body);
  bufferevent_disable(socket, EV_READ);
  bufferevent_write(socket, reply.data(), reply.size());
}

void MetricsServer::remove(bufferevent* socket) {
  sockets_.remove_if([&](const Socket& other) { return other.get() == socket; });
}

}  // namespace relayout::service
