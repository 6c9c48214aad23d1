#include "planner_service/server/event_loop.hpp"

#include <event2/thread.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <array>
#include <future>

#include "base/fail.hpp"
#include "planner_service/address.hpp"

namespace relayout::service {
namespace {

event_base* new_base() {
  evthread_use_pthreads();
  event_base* base = event_base_new();
  if (base == nullptr) fail(ErrorCode::internal, "cannot make an event loop");
  return base;
}

std::string peer_name(const sockaddr_storage& peer, socklen_t size) {
  std::array<char, NI_MAXHOST> host = {};
  std::array<char, NI_MAXSERV> port = {};
  if (peer.ss_family == AF_UNIX ||
      getnameinfo(reinterpret_cast<const sockaddr*>(&peer), size, host.data(), host.size(),
                  port.data(), port.size(), NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    return "a local client";
  }
  const std::string name = host.data();
  return Address{{}, name.substr(name.starts_with("::ffff:") ? 7 : 0), std::stoi(port.data())}
      .text();
}

void tune(int descriptor) {
  const auto set = [&](int level, int option, int value) {
    setsockopt(descriptor, level, option, &value, sizeof(value));
  };
  set(IPPROTO_TCP, TCP_NODELAY, 1);
  // Notices callers whose host or link is gone, so that their solves are cancelled.
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 30);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 5);
  set(IPPROTO_TCP, TCP_USER_TIMEOUT, 50'000);
}

}  // namespace

Trigger::Trigger(EventLoop& loop, std::function<void()> action, int socket)
    : action_(std::move(action)),
      event_(event_new(
                 loop.base(), socket, socket < 0 ? 0 : EV_READ,
                 [](int /*socket*/, short /*what*/, void* self) {
                   static_cast<Trigger*>(self)->action_();
                 },
                 this),
             event_free) {
  if (!event_) throw std::bad_alloc();
}

void Trigger::after(std::chrono::milliseconds delay) {
  const timeval time = {delay.count() / 1000, delay.count() % 1000 * 1000};
  event_add(event_.get(), &time);
}
void Trigger::when_readable() { event_add(event_.get(), nullptr); }
void Trigger::now() { event_active(event_.get(), 0, 0); }

EventLoop::EventLoop()
    : base_(new_base(), event_base_free), posted_(*this, [this] {
        std::unique_lock lock(mutex_);
        const std::vector<std::function<void()>> tasks = std::exchange(tasks_, {});
        lock.unlock();
        for (const std::function<void()>& task : tasks) task();
      }) {}

void EventLoop::start() {
  thread_ = std::thread([this] { event_base_loop(base(), EVLOOP_NO_EXIT_ON_EMPTY); });
}

void EventLoop::stop() {
  if (thread_.joinable()) {
    post([this] { event_base_loopbreak(base()); });
    thread_.join();
  }
  const std::lock_guard lock(mutex_);
  tasks_.clear();
}

void EventLoop::post(std::function<void()> task) {
  {
    const std::lock_guard lock(mutex_);
    tasks_.push_back(std::move(task));
  }
  posted_.now();
}

void EventLoop::run(const std::function<void()>& task) {
  const auto packaged = std::make_shared<std::packaged_task<void()>>(task);
  std::future<void> done = packaged->get_future();
  post([packaged] { (*packaged)(); });
  done.get();
}

Acceptor::Acceptor(EventLoop& loop, const std::vector<int>& sockets, std::function<bool()> has_room,
                   std::function<void(int, std::string)> take)
    : has_room_(std::move(has_room)), take_(std::move(take)), pause_(loop, [this] {
        for (const auto& trigger : readable_) trigger->when_readable();
      }) {
  for (const int socket : sockets) {
    readable_.push_back(std::make_unique<Trigger>(
        loop, [this, socket, n = readable_.size()] { accept_some(socket, *readable_[n]); },
        socket));
    readable_.back()->when_readable();
  }
}

void Acceptor::accept_some(int socket, Trigger& again) {
  constexpr int kAtOnce = 16;
  constexpr auto kPause = std::chrono::milliseconds(10);
  pollfd waiting = {socket, POLLIN, 0};
  for (int n = 0; n < kAtOnce && (n == 0 || poll(&waiting, 1, 0) == 1); ++n) {
    if (!has_room_()) return pause_.after(kPause);
    sockaddr_storage peer = {};
    socklen_t size = sizeof(peer);
    const int descriptor =
        accept4(socket, reinterpret_cast<sockaddr*>(&peer), &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (descriptor < 0 && errno != EAGAIN && errno != ECONNABORTED) return pause_.after(kPause);
    if (descriptor < 0) break;
    if (peer.ss_family != AF_UNIX) tune(descriptor);
    take_(descriptor, peer_name(peer, size));
  }
  again.when_readable();
}

}  // namespace relayout::service
