#pragma once

#include <map>

#include "planner_service/server/call.hpp"

struct nghttp2_session;

namespace relayout::service {

/// gRPC over HTTP/2 on one connection: bytes in, calls out, and back. It knows no socket or thread.
///
/// Flow control is its own, in both directions. A message is not read until the call is admitted,
/// its length is checked and its memory is borrowed. Little of one is ever on its way, so that a
/// status gets through beside it on a slow link.
class Session {
 public:
  using Time = std::chrono::steady_clock::time_point;

  /// What all sessions of a server share.
  struct Shared {
    Handlers handlers;
    Allowance request_bytes;
    Allowance reply_bytes;
    std::chrono::seconds longest_wait;
  };
  /// Runs a call that is not quick, and later gives its reply to `answer`.
  using Start = std::function<void(int stream, std::shared_ptr<Call>, std::function<Reply(Call&)>)>;

  Session(Shared& shared, std::string peer, Start start);
  Session(const Session&) = delete;
  ~Session();

  /// Both throw `Error` if the connection must end.
  void receive(std::string_view bytes);
  void send(const std::function<void(std::string_view)>& write);

  void answer(int stream, Reply reply);
  void tell_watchers(const std::string& bytes);
  /// Lets in the messages that wait for memory, and ends the calls that have stalled.
  void tend(Time now);
  /// Takes no new calls.
  void say_goodbye();

  bool is_trusted() const { return trusted_; }
  /// Not counting streams that only watch.
  bool has_calls() const;
  bool has_ended() const;

 private:
  struct Stream;
  struct Callbacks;

  void admit(int id, Stream& stream);
  void take_data(int id, Stream& stream, std::string_view bytes);
  void borrow_memory(int id, Stream& stream);
  void finish_request(int id, Stream& stream);
  Stream* find(int id);

  Shared& shared_;
  std::string peer_;
  Start start_;
  bool trusted_ = false;
  std::map<int, std::unique_ptr<Stream>> streams_;
  // Bytes of replies.
  Index sent_ = 0;
  Index pinged_ = 0;
  Index acknowledged_ = 0;
  std::unique_ptr<nghttp2_session, void (*)(nghttp2_session*)> http_;
};

}  // namespace relayout::service
