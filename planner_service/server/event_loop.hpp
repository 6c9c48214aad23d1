#pragma once

#include <event2/bufferevent.h>
#include <event2/event.h>

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace relayout::service {

using Clock = std::chrono::steady_clock;
using Socket = std::unique_ptr<bufferevent, void (*)(bufferevent*)>;

class EventLoop;

/// Calls `action` on the loop's thread, when a time has passed or a socket can be read.
class Trigger {
 public:
  Trigger(EventLoop& loop, std::function<void()> action, int socket = -1);
  Trigger(const Trigger&) = delete;

  /// Each fires once.
  void after(std::chrono::milliseconds delay);
  void when_readable();
  /// From any thread.
  void now();

 private:
  std::function<void()> action_;
  std::unique_ptr<event, void (*)(event*)> event_;
};

/// The thread that all sockets are served on.
class EventLoop {
 public:
  EventLoop();
  ~EventLoop() { stop(); }

  void start();
  /// Waits for the thread. Tasks that it has not begun are dropped.
  void stop();

  /// Both are for other threads. `run` waits for the task.
  void post(std::function<void()> task);
  void run(const std::function<void()>& task);

  event_base* base() const { return base_.get(); }

 private:
  std::unique_ptr<event_base, void (*)(event_base*)> base_;
  std::mutex mutex_;
  std::vector<std::function<void()>> tasks_;
  Trigger posted_;
  std::thread thread_;
};

/// Takes the connections of listening sockets, a few at a time so that the others are served too.
class Acceptor {
 public:
  /// While `has_room` is false, new connections wait in the kernel. `take` owns the descriptor.
  Acceptor(EventLoop& loop, const std::vector<int>& sockets, std::function<bool()> has_room,
           std::function<void(int descriptor, std::string peer)> take);

 private:
  void accept_some(int socket, Trigger& again);

  std::function<bool()> has_room_;
  std::function<void(int, std::string)> take_;
  std::vector<std::unique_ptr<Trigger>> readable_;
  Trigger pause_;
};

}  // namespace relayout::service
