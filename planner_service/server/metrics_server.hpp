#pragma once

#include <list>

#include "planner_service/server/event_loop.hpp"
#include "planner_service/server/listener.hpp"

namespace relayout::service {

/// Answers `GET /metrics` over HTTP, once on each connection. Anyone may ask, so it keeps only a
/// few connections, and only a little of each.
class MetricsServer {
 public:
  MetricsServer(EventLoop& loop, const Address& address, std::function<std::string()> page);

  const Address& address() const { return listener_.address(); }

 private:
  void add(int descriptor);
  void read(bufferevent* socket);
  void remove(bufferevent* socket);

  EventLoop& loop_;
  std::function<std::string()> page_;
  Listener listener_;
  std::list<Socket> sockets_;  ///< The oldest first.
  Acceptor acceptor_;
};

}  // namespace relayout::service
