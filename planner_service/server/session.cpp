#include "planner_service/server/session.hpp"

#include <nghttp2/nghttp2.h>

#include <algorithm>
#include <cstring>

#include "base/fail.hpp"
#include "base/quantity.hpp"

namespace relayout::service {
namespace {

/// A flag for compression, and the message's length.
constexpr size_t kPrefixBytes = 5;
/// Messages up to this size need no loan. It is what HTTP/2 lets a peer send unasked.
constexpr Index kSmallBytes = NGHTTP2_INITIAL_WINDOW_SIZE - kPrefixBytes;
/// On its way at one time: of each request, and of all replies.
constexpr int kWindowBytes = 128 << 10;
constexpr std::uint32_t kMostStreams = 4096;
constexpr size_t kMostUntrustedStreams = 16;
constexpr size_t kLongestMethod = 256;
constexpr size_t kLongestAuthorization = 8192;
constexpr auto kLongestStall = std::chrono::seconds(30);

/// Of a call, in their order.
enum class Phase { headers, prefix, waiting, message, serving, replying, watching };

Session::Time now() { return std::chrono::steady_clock::now(); }

std::string_view text(const std::uint8_t* data, size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

nghttp2_nv header(std::string_view name, std::string_view value) {
  const auto bytes = [](std::string_view part) {
    return reinterpret_cast<std::uint8_t*>(const_cast<char*>(part.data()));
  };
  return {bytes(name), bytes(value), name.size(), value.size(), NGHTTP2_NV_FLAG_NO_INDEX};
}

/// A reason may quote the request, but must fit in gRPC's metadata.
std::string percent_encoded(std::string_view reason) {
  std::string encoded;
  for (const unsigned char c : reason.substr(0, 1000))
    encoded += c < ' ' || c > '~' || c == '%' ? fmt::format("%{:02X}", c) : std::string(1, c);
  return encoded.erase(encoded.find_last_not_of(' ') + 1);
}

std::string prefix_for(size_t size) {
  std::string prefix(1, '\0');
  for (const int shift : {24, 16, 8, 0}) prefix += static_cast<char>(size >> shift);
  return prefix;
}

}  // namespace

struct Session::Stream {
  Phase phase = Phase::headers;
  std::shared_ptr<Call> call = std::make_shared<Call>();
  std::string authorization;
  Admission admission;
  Time progressed = now();

  std::string prefix;  ///< Of the request, and then what is left to send of the reply's.
  Index size = 0;
  size_t unacknowledged = 0;

  std::string reply;
  size_t reply_sent = 0;
  Loan reply_loan;
  bool follows = false;
};

struct Session::Callbacks {
  /// No exception may pass through nghttp2.
  template <class Work>
  static int with(void* user, int id, Work work) noexcept {
    Session& self = *static_cast<Session*>(user);
    try {
      if (Stream* stream = self.find(id)) work(self, *stream);
      return 0;
    } catch (const std::exception&) {
      return NGHTTP2_ERR_CALLBACK_FAILURE;
    }
  }

  static int begin_headers(nghttp2_session* /*http*/, const nghttp2_frame* frame, void* user) try {
    Session& self = *static_cast<Session*>(user);
    if (frame->headers.cat == NGHTTP2_HCAT_REQUEST)
      self.streams_.emplace(frame->hd.stream_id, std::make_unique<Stream>());
    return 0;
  } catch (const std::bad_alloc&) {
    return NGHTTP2_ERR_CALLBACK_FAILURE;
  }

  static int header(nghttp2_session* /*http*/, const nghttp2_frame* frame, const std::uint8_t* name,
                    size_t name_size, const std::uint8_t* value, size_t size,
                    std::uint8_t /*flags*/, void* user) {
    return with(user, frame->hd.stream_id, [&](Session& /*self*/, Stream& stream) {
      if (stream.phase != Phase::headers) return;
      if (text(name, name_size) == ":path")
        stream.call->method = text(value, std::min(size, kLongestMethod));
      if (text(name, name_size) == "authorization")
        stream.authorization = text(value, std::min(size, kLongestAuthorization));
    });
  }

  static int data(nghttp2_session* http, std::uint8_t /*flags*/, int id, const std::uint8_t* bytes,
                  size_t size, void* user) {
    nghttp2_session_consume_connection(http, size);
    return with(user, id, [&](Session& self, Stream& stream) {
      self.take_data(id, stream, text(bytes, size));
    });
  }

  static int received(nghttp2_session* http, const nghttp2_frame* frame, void* user) {
    const nghttp2_frame_hd& head = frame->hd;
    if (head.type == NGHTTP2_PING && (head.flags & NGHTTP2_FLAG_ACK) != 0) {
      Session& self = *static_cast<Session*>(user);
      Index mark = 0;
      std::memcpy(&mark, frame->ping.opaque_data, sizeof(mark));
      self.acknowledged_ = std::clamp(mark, self.acknowledged_, self.pinged_);
      for (const auto& [id, stream] : self.streams_) nghttp2_session_resume_data(http, id);
    }
    if (head.type != NGHTTP2_HEADERS && head.type != NGHTTP2_DATA) return 0;
    return with(user, head.stream_id, [&](Session& self, Stream& stream) {
      if (stream.phase == Phase::headers) self.admit(head.stream_id, stream);
      if ((head.flags & NGHTTP2_FLAG_END_STREAM) != 0) self.finish_request(head.stream_id, stream);
    });
  }

  static int sent(nghttp2_session* http, const nghttp2_frame* frame, void* /*user*/) {
    const nghttp2_frame_hd& head = frame->hd;
    // The caller need not send the rest of a request that is already answered.
    if (head.type == NGHTTP2_HEADERS && (head.flags & NGHTTP2_FLAG_END_STREAM) != 0 &&
        nghttp2_session_get_stream_remote_close(http, head.stream_id) == 0) {
      nghttp2_submit_rst_stream(http, NGHTTP2_FLAG_NONE, head.stream_id, NGHTTP2_NO_ERROR);
    }
    return 0;
  }

  static int closed(nghttp2_session* /*http*/, int id, std::uint32_t /*error*/, void* user) {
    return with(user, id, [&](Session& self, Stream& stream) {
      stream.call->left = true;
      self.streams_.erase(id);
    });
  }

  static ssize_t read_reply(nghttp2_session* http, int id, std::uint8_t* buffer, size_t room,
                            std::uint32_t* flags, nghttp2_data_source* /*source*/, void* user) {
    Session& self = *static_cast<Session*>(user);
    Stream& stream = *self.find(id);
    const size_t left = stream.prefix.size() + stream.reply.size() - stream.reply_sent;
    // The peer's own window may be many MiB, so pings show how much has arrived.
    const bool is_large = std::ssize(stream.reply) > kSmallBytes;
    if (left == 0 || (is_large && self.sent_ - self.acknowledged_ >= kWindowBytes))
      return NGHTTP2_ERR_DEFERRED;
    char* const out = reinterpret_cast<char*>(buffer);
    const size_t start = stream.prefix.copy(out, room);
    stream.prefix.erase(0, start);
    const size_t size = start + stream.reply.copy(out + start, room - start, stream.reply_sent);
    stream.reply_sent += size - start;
    stream.progressed = now();
    if (is_large && (self.sent_ += size) - self.pinged_ >= kWindowBytes / 4) {
      self.pinged_ = self.sent_;
      nghttp2_submit_ping(http, NGHTTP2_FLAG_NONE, reinterpret_cast<std::uint8_t*>(&self.pinged_));
    }
    if (size == left && stream.phase == Phase::replying) {
      *flags = NGHTTP2_DATA_FLAG_EOF | NGHTTP2_DATA_FLAG_NO_END_STREAM;
      const nghttp2_nv ok = service::header("grpc-status", "0");
      if (nghttp2_submit_trailer(http, id, &ok, 1) != 0) return NGHTTP2_ERR_CALLBACK_FAILURE;
    }
    return static_cast<ssize_t>(size);
  }

  static nghttp2_session* new_session(Session* user) {
    nghttp2_session_callbacks* callbacks = nullptr;
    nghttp2_option* options = nullptr;
    nghttp2_session* http = nullptr;
    if (nghttp2_session_callbacks_new(&callbacks) == 0 && nghttp2_option_new(&options) == 0) {
      nghttp2_session_callbacks_set_on_begin_headers_callback(callbacks, begin_headers);
      nghttp2_session_callbacks_set_on_header_callback(callbacks, header);
      nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, data);
      nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, received);
      nghttp2_session_callbacks_set_on_frame_send_callback(callbacks, sent);
      nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, closed);
      nghttp2_option_set_no_auto_window_update(options, 1);
      nghttp2_option_set_no_closed_streams(options, 1);
      nghttp2_session_server_new2(&http, callbacks, user, options);
    }
    nghttp2_option_del(options);
    nghttp2_session_callbacks_del(callbacks);
    if (http == nullptr) throw std::bad_alloc();
    return http;
  }
};

Session::Session(Shared& shared, std::string peer, Start start)
    : shared_(shared),
      peer_(std::move(peer)),
      start_(std::move(start)),
      http_(Callbacks::new_session(this), nghttp2_session_del) {
  const nghttp2_settings_entry most = {NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, kMostStreams};
  nghttp2_submit_settings(http_.get(), NGHTTP2_FLAG_NONE, &most, 1);
  // The streams' windows are the limit. If this one were, a large request could starve the others.
  nghttp2_session_set_local_window_size(http_.get(), NGHTTP2_FLAG_NONE, 0, 1 << 30);
}

Session::~Session() {
  for (const auto& [id, stream] : streams_) stream->call->left = true;
}

Session::Stream* Session::find(int id) {
  const auto found = streams_.find(id);
  return found == streams_.end() ? nullptr : found->second.get();
}

void Session::receive(std::string_view bytes) {
  const ssize_t status = nghttp2_session_mem_recv(
      http_.get(), reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
  if (status == NGHTTP2_ERR_BAD_CLIENT_MAGIC) {
    constexpr char kTlsHandshake = 0x16;
    refuse("{}", bytes.starts_with(kTlsHandshake) ? "it uses TLS, and this daemon does not"
                                                  : "it does not speak gRPC");
  }
  if (status < 0) refuse("HTTP/2 failed: {}", nghttp2_strerror(static_cast<int>(status)));
}

void Session::send(const std::function<void(std::string_view)>& write) {
  const std::uint8_t* data = nullptr;
  while (const ssize_t size = nghttp2_session_mem_send(http_.get(), &data)) {
    if (size < 0) refuse("HTTP/2 failed: {}", nghttp2_strerror(static_cast<int>(size)));
    write(text(data, size));
  }
  if (!trusted_ && streams_.size() > kMostUntrustedStreams)
    refuse("it keeps more than {} calls open without a token", kMostUntrustedStreams);
}

void Session::admit(int id, Stream& stream) {
  stream.phase = Phase::prefix;
  stream.call->peer = peer_;
  stream.admission = shared_.handlers.admit(*stream.call, std::exchange(stream.authorization, {}));
  trusted_ = trusted_ || stream.admission.trusted;
  if (stream.admission.refusal) answer(id, std::move(*stream.admission.refusal));
}

void Session::take_data(int id, Stream& stream, std::string_view bytes) {
  if (stream.phase > Phase::message) return;
  stream.unacknowledged += bytes.size();
  if (stream.phase == Phase::prefix) {
    const size_t taken = std::min(kPrefixBytes - stream.prefix.size(), bytes.size());
    stream.prefix += bytes.substr(0, taken);
    bytes.remove_prefix(taken);
    if (stream.prefix.size() < kPrefixBytes) return;
    for (const unsigned char byte : stream.prefix.substr(1)) stream.size = stream.size << 8 | byte;
    // A compressed message could grow past the limit.
    if (stream.prefix.front() != 0) return answer(id, {grpc::UNIMPLEMENTED, "compression is off"});
    if (stream.size > stream.admission.most_bytes) {
      return answer(id,
                    {grpc::RESOURCE_EXHAUSTED,
                     fmt::format("the request has {} bytes, which is larger than max-message, {}",
                                 stream.size, stream.admission.most_bytes)});
    }
    stream.phase = Phase::waiting;
    borrow_memory(id, stream);
  }
  std::string& message = stream.call->message;
  if (std::ssize(message) + std::ssize(bytes) > stream.size)
    return answer(id, {grpc::INVALID_ARGUMENT, "a call takes one request"});
  message += bytes;
  if (stream.phase == Phase::waiting) return;
  stream.progressed = now();
  nghttp2_session_consume_stream(http_.get(), id, std::exchange(stream.unacknowledged, 0));
}

void Session::borrow_memory(int id, Stream& stream) {
  if (stream.size > kSmallBytes) {
    stream.call->message_loan = shared_.request_bytes.take(stream.size);
    if (!stream.call->message_loan) return;
    stream.call->message.reserve(stream.size);
    nghttp2_session_set_local_window_size(http_.get(), NGHTTP2_FLAG_NONE, id, kWindowBytes);
  }
  stream.phase = Phase::message;
  stream.progressed = now();
}

void Session::finish_request(int id, Stream& stream) {
  if (stream.phase > Phase::message) return;
  if (stream.phase != Phase::message || std::ssize(stream.call->message) != stream.size)
    return answer(id, {grpc::INVALID_ARGUMENT, "the request is cut short"});
  stream.phase = Phase::serving;
  if (stream.admission.quick) return answer(id, stream.admission.serve(*stream.call));
  start_(id, stream.call, std::move(stream.admission.serve));
}

void Session::answer(int id, Reply reply) {
  Stream* const stream = find(id);
  if (stream == nullptr) return;
  std::string().swap(stream->call->message);
  stream->call->message_loan = nullptr;
  if (reply.code == grpc::OK && std::ssize(reply.bytes) > kSmallBytes) {
    stream->reply_loan = shared_.reply_bytes.take(std::ssize(reply.bytes));
    if (!stream->reply_loan) {
      reply = {
          grpc::RESOURCE_EXHAUSTED,
          fmt::format("the daemon has no room for an answer of {} beside those that it is sending",
                      format_bytes(std::ssize(reply.bytes)))};
    }
  }
  stream->phase = reply.sequel == Reply::Sequel::none ? Phase::replying : Phase::watching;
  stream->follows = reply.sequel == Reply::Sequel::news;
  stream->progressed = now();
  std::vector headers = {header(":status", "200"), header("content-type", "application/grpc"),
                         header("grpc-accept-encoding", "identity")};
  if (reply.code != grpc::OK) {
    shared_.handlers.refused(*stream->call, reply);
    const std::string code = std::to_string(reply.code);
    const std::string reason = percent_encoded(reply.bytes);
    headers.insert(headers.end(), {header("grpc-status", code), header("grpc-message", reason)});
    nghttp2_submit_response(http_.get(), id, headers.data(), headers.size(), nullptr);
    return;
  }
  stream->prefix = prefix_for(reply.bytes.size());
  stream->reply = std::move(reply.bytes);
  const nghttp2_data_provider provider = {{}, Callbacks::read_reply};
  nghttp2_submit_response(http_.get(), id, headers.data(), headers.size(), &provider);
}

void Session::tell_watchers(const std::string& bytes) {
  for (const auto& [id, stream] : streams_) {
    if (stream->phase != Phase::watching || !stream->follows) continue;
    stream->reply.erase(0, std::exchange(stream->reply_sent, 0));
    stream->reply += prefix_for(bytes.size()) + bytes;
    nghttp2_session_resume_data(http_.get(), id);
  }
}

void Session::tend(Time now) {
  for (const auto& [id, stream] : streams_) {
    const auto waited = now - stream->progressed;
    if (stream->phase == Phase::waiting) {
      borrow_memory(id, *stream);
      if (stream->phase == Phase::message) {
        take_data(id, *stream, {});
      } else if (waited > shared_.longest_wait) {
        answer(id, {grpc::RESOURCE_EXHAUSTED,
                    "the daemon is overloaded: other large requests fill its buffers"});
      }
    } else if (waited < kLongestStall) {
      continue;
    } else if (stream->phase == Phase::prefix || stream->phase == Phase::message) {
      answer(id, {grpc::DEADLINE_EXCEEDED, "the rest of the request did not come"});
    } else if (stream->phase == Phase::replying) {
      nghttp2_submit_rst_stream(http_.get(), NGHTTP2_FLAG_NONE, id, NGHTTP2_CANCEL);
    }
  }
}

void Session::say_goodbye() {
  nghttp2_submit_goaway(http_.get(), NGHTTP2_FLAG_NONE,
                        nghttp2_session_get_last_proc_stream_id(http_.get()), NGHTTP2_NO_ERROR,
                        nullptr, 0);
}

bool Session::has_calls() const {
  return std::ranges::any_of(
      streams_, [](const auto& entry) { return entry.second->phase != Phase::watching; });
}

bool Session::has_ended() const {
  return nghttp2_session_want_read(http_.get()) == 0 &&
         nghttp2_session_want_write(http_.get()) == 0;
}

}  // namespace relayout::service
