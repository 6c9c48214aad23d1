#include "planner_service/server/server.hpp"

#include <event2/buffer.h>

#include <array>

namespace relayout::service {
namespace {

using namespace std::chrono_literals;

constexpr size_t kMostStrangers = 256;
/// What a new connection has for its first call, however many others are coming.
constexpr auto kStrangersGrace = 250ms;
/// Of replies that a peer does not read.
constexpr size_t kMostUnsentToStranger = 64 << 10;
constexpr size_t kMostUnsent = 16 << 20;
constexpr Index kMostReplyBytes = Index{1} << 30;
constexpr auto kTick = 50ms;

}  // namespace

struct Server::Connection {
  Server& server;
  Id id;
  std::string peer;
  Socket socket;
  Session session;
  Clock::time_point used = Clock::now();

  static void readable(bufferevent* socket, void* user) {
    const Connection& self = *static_cast<Connection*>(user);
    self.server.with(self.id, [&](Connection& connection) {
      connection.used = Clock::now();
      std::array<char, 4096> block;
      while (const size_t size = bufferevent_read(socket, block.data(), block.size())) {
        connection.session.receive({block.data(), size});
        connection.flush();
      }
    });
  }

  static void drained(bufferevent* /*socket*/, void* user) {
    const Connection& self = *static_cast<Connection*>(user);
    if (self.session.has_ended()) self.server.remove(self.id, {});
  }

  static void changed(bufferevent* socket, short what, void* user) {
    const Connection& self = *static_cast<Connection*>(user);
    if (what != BEV_EVENT_CONNECTED) self.server.remove(self.id, tls_failure(socket));
  }

  size_t unsent() const { return evbuffer_get_length(bufferevent_get_output(socket.get())); }

  void flush() {
    // In one piece, so that TLS makes one record of it.
    std::string bytes;
    session.send([&](std::string_view part) { bytes += part; });
    if (unsent() > (session.is_trusted() ? kMostUnsent : kMostUnsentToStranger))
      refuse("it does not read its answers");
    if (!bytes.empty() && bufferevent_write(socket.get(), bytes.data(), bytes.size()) != 0)
      throw std::bad_alloc();
  }
};

Server::Server(EventLoop& loop, const Listener& listener, Tls tls, const Limits& limits,
               Handlers handlers)
    : loop_(loop),
      tls_(std::move(tls)),
      most_connections_(limits.connections),
      shared_{.handlers = std::move(handlers),
              .request_bytes = Allowance(2 * limits.most_message_bytes()),
              .reply_bytes = Allowance(kMostReplyBytes),
              .longest_wait = limits.longest_wait()},
      tick_(loop,
            [this] {
              bool busy = false;
              with_each([&, now = Clock::now()](Connection& connection) {
                connection.session.tend(now);
                busy = busy || connection.session.has_calls();
              });
              tick_.after(busy ? kTick : 10 * kTick);
            }),
      acceptor_(
          std::in_place, loop, listener.sockets(), [this] { return make_room(); },
          [this](int descriptor, const std::string& peer) { add(descriptor, peer); }),
      workers_(std::in_place) {
  tick_.after(kTick);
}

Server::~Server() {
  loop_.stop();
  connections_.clear();
  workers_.reset();
  // Their replies hold loans.
  loop_.stop();
}

bool Server::make_room() {
  const bool full = std::ssize(connections_) >= most_connections_;
  if (!full && strangers_.size() < kMostStrangers) return true;
  if (!strangers_.empty() && Clock::now() - strangers_.begin()->second > kStrangersGrace) {
    remove(strangers_.begin()->first, "it has shown no token, and others are waiting");
    return true;
  }
  // An idle client connects again when it next needs to.
  const Connection* idlest = nullptr;
  for (const auto& [id, connection] : connections_) {
    if (!full || !strangers_.empty()) break;
    if (!connection->session.has_calls() && (idlest == nullptr || connection->used < idlest->used))
      idlest = connection.get();
  }
  if (idlest != nullptr) remove(idlest->id, "it is idle, and max-connections is reached");
  return idlest != nullptr;
}

void Server::add(int descriptor, const std::string& peer) try {
  Socket socket = tls_.open(loop_, descriptor);
  if (!socket) return;
  const Id id = ++last_id_;
  const auto start = [this, id](int stream, auto call, auto serve) {
    this->start(id, stream, std::move(call), std::move(serve));
  };
  std::unique_ptr<Connection> added(
      new Connection{*this, id, peer, std::move(socket), Session(shared_, peer, start)});
  bufferevent_setcb(added->socket.get(), Connection::readable, Connection::drained,
                    Connection::changed, added.get());
  bufferevent_set_max_single_write(added->socket.get(), 256 << 10);
  bufferevent_enable(added->socket.get(), EV_READ | EV_WRITE);
  connections_.emplace(id, std::move(added));
  strangers_.emplace(id, Clock::now());
  with(id, [](Connection& /*connection*/) {});
} catch (const std::bad_alloc&) {
  remove(last_id_, "the daemon is out of memory");
}

void Server::start(Id id, int stream, std::shared_ptr<Call> call,
                   std::function<Reply(Call&)> serve) {
  auto work = [this, id, stream, call = std::move(call), serve = std::move(serve)]() mutable {
    Reply reply = serve(*call);
    // The call goes along, so that it has left the count when its caller has the reply.
    loop_.post([this, id, stream, call = std::move(call), reply = std::move(reply)]() mutable {
      call = nullptr;
      with(id,
           [&](Connection& connection) { connection.session.answer(stream, std::move(reply)); });
    });
  };
  if (!workers_->run(std::move(work))) {
    connections_.at(id)->session.answer(
        stream, {grpc::RESOURCE_EXHAUSTED, "the daemon is overloaded: it cannot start a thread"});
  }
}

void Server::with(Id id, const std::function<void(Connection&)>& work) {
  const auto found = connections_.find(id);
  if (found == connections_.end()) return;
  Connection& connection = *found->second;
  try {
    work(connection);
    connection.flush();
  } catch (const std::exception& error) {
    return remove(id, error.what());
  }
  if (connection.session.is_trusted()) strangers_.erase(id);
  if (connection.session.has_ended() && connection.unsent() == 0) remove(id, {});
}

void Server::with_each(const std::function<void(Connection&)>& work) {
  for (auto next = connections_.begin(); next != connections_.end();) with((next++)->first, work);
}

void Server::remove(Id id, const std::string& why) {
  const auto removed = connections_.extract(id);
  strangers_.erase(id);
  if (removed && !why.empty()) shared_.handlers.dropped(removed.mapped()->peer, why);
}

void Server::tell_watchers(const std::string& bytes) {
  with_each([&](Connection& connection) { connection.session.tell_watchers(bytes); });
}

void Server::stop(std::chrono::milliseconds grace) {
  loop_.run([&] {
    acceptor_.reset();
    with_each([](Connection& connection) { connection.session.say_goodbye(); });
  });
  bool busy = true;
  for (const Clock::time_point end = Clock::now() + grace; busy && Clock::now() < end;) {
    std::this_thread::sleep_for(5ms);
    loop_.run([&] {
      busy = std::ranges::any_of(connections_, [](const auto& entry) {
        return entry.second->session.has_calls() || entry.second->unsent() > 0;
      });
    });
  }
}

}  // namespace relayout::service
