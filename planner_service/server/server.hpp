#pragma once

#include "planner_service/limits.hpp"
#include "planner_service/server/listener.hpp"
#include "planner_service/server/session.hpp"
#include "planner_service/server/tls.hpp"
#include "planner_service/server/workers.hpp"

namespace relayout::service {

/// Serves gRPC on a listener's sockets, within limits on connections and on their memory.
///
/// A connection is a stranger until one of its calls has a right to the planner. Strangers are few,
/// and make way for newer ones. All but the constructor and `stop` are for the loop's thread.
class Server {
 public:
  Server(EventLoop& loop, const Listener& listener, Tls tls, const Limits& limits,
         Handlers handlers);
  /// Stops the loop, and waits for the calls in progress.
  ~Server();

  /// For new connections.
  void use(Tls tls) { tls_ = std::move(tls); }
  void tell_watchers(const std::string& bytes);

  /// Takes no new calls, and gives the others this long to end.
  void stop(std::chrono::milliseconds grace);

 private:
  struct Connection;
  using Id = std::uint64_t;

  bool make_room();
  void add(int descriptor, const std::string& peer);
  void start(Id id, int stream, std::shared_ptr<Call> call, std::function<Reply(Call&)> serve);
  /// Runs `work`, sends what it has led to, and closes the connection if that fails.
  void with(Id id, const std::function<void(Connection&)>& work);
  void with_each(const std::function<void(Connection&)>& work);
  /// `why` is empty for an ordinary end.
  void remove(Id id, const std::string& why);

  EventLoop& loop_;
  Tls tls_;
  Index most_connections_;
  Session::Shared shared_;
  Id last_id_ = 0;
  std::map<Id, std::unique_ptr<Connection>> connections_;
  std::map<Id, Clock::time_point> strangers_;  ///< With when they came.
  Trigger tick_;
  std::optional<Acceptor> acceptor_;
  std::optional<Workers> workers_;
};

}  // namespace relayout::service
