#include "planner_service/server/server.hpp"

#include <grpcpp/resource_quota.h>
#include <grpcpp/server_builder.h>

#include "base/fail.hpp"
#include "base/quantity.hpp"

namespace relayout::service {
namespace {

/// A message up to this size needs no loan, so it never waits for large ones.
constexpr Index kSmallBytes = 64 << 10;
constexpr Index kMostReplyBytes = Index{1} << 30;
/// A reason may quote the request, but must fit in gRPC's metadata.
constexpr size_t kLongestReason = 1000;
constexpr int kKeepaliveMilliseconds = 60'000;

/// A tag of the completion queue. It is told whether the operation worked, and then deleted.
using Event = std::function<void(bool)>;

/// Each slice is freed as soon as it is copied.
std::string take_bytes(grpc::ByteBuffer& buffer) {
  std::string bytes;
  bytes.reserve(buffer.Length());
  std::vector<grpc::Slice> slices;
  static_cast<void>(buffer.Dump(&slices));
  buffer.Clear();
  for (grpc::Slice& slice : slices) {
    bytes.append(reinterpret_cast<const char*>(slice.begin()), slice.size());
    slice = {};
  }
  return bytes;
}

grpc::ByteBuffer buffer_of(std::string bytes) {
  auto* const kept = new std::string(std::move(bytes));
  const auto destroy = [](void* text) { delete static_cast<std::string*>(text); };
  const grpc::Slice slice(kept->data(), kept->size(), destroy, kept);
  return {&slice, 1};
}

}  // namespace

/// One call. It lives until gRPC and its worker have done with it.
class Server::OpenCall : public std::enable_shared_from_this<OpenCall> {
 public:
  explicit OpenCall(Server& server) : server_(server) {}

  void expect() {
    Event* const ended = then([this](bool /*worked*/) {
      call_.left = true;
      const std::lock_guard lock(server_.mutex_);
      server_.open_calls_.erase(shared_from_this());
    });
    context_.AsyncNotifyWhenDone(ended);
    grpc::ServerCompletionQueue* const events = server_.events_.get();
    server_.service_.RequestCall(&context_, &io_, events, events, then([this, ended](bool came) {
      // gRPC never reports the end of a call that did not come.
      if (!came) return delete ended;
      server_.expect_call();
      admit();
    }));
  }

  // These need the server's lock.
  bool is_watching() const { return sequel_ == Reply::Sequel::silence || follows_news(); }
  bool follows_news() const { return sequel_ == Reply::Sequel::news; }
  const std::string& peer() const { return call_.peer; }

  /// A watcher that is behind gets only the latest. When the server stops, that is its last.
  void tell(std::optional<std::string> news) {
    if (news) news_ = std::move(news);
    if (writing_ || call_.left) return;
    if (news_) {
      io_.Write(buffer_of(std::exchange(news_, std::nullopt).value()), then([this](bool written) {
                  const std::lock_guard lock(server_.mutex_);
                  writing_ = !written;
                  tell(std::nullopt);
                }));
    } else if (server_.stopping_) {
      io_.Finish({grpc::UNAVAILABLE, "the daemon is stopping"}, then({}));
    } else {
      return;
    }
    writing_ = true;
  }

 private:
  Event* then(Event next) {
    return new Event([self = shared_from_this(), next = std::move(next)](bool worked) {
      if (next) next(worked);
    });
  }

  void admit() {
    call_.method = context_.method();
    call_.peer = context_.peer();
    const auto token = context_.client_metadata().find("authorization");
    admission_ = server_.handlers_.admit(
        call_, token == context_.client_metadata().end()
                   ? std::string_view()
                   : std::string_view(token->second.data(), token->second.size()));
    if (admission_.refusal) return answer(std::move(*admission_.refusal));
    if (const std::lock_guard lock(server_.mutex_); !call_.left)
      server_.open_calls_.insert(shared_from_this());
    admission_.reads ? read(false) : answer(admission_.serve(call_));
  }

  void read(bool may_end) {
    io_.Read(&request_, then([this, may_end](bool came) {
      if (came) return take_request();
      if (may_end) return io_.Finish(grpc::Status::OK, then({}));
      answer({grpc::INVALID_ARGUMENT,
              "the request is cut short, larger than max-message, or did not fit in the "
              "daemon's buffers"});
    }));
  }

  void take_request() {
    const auto size = static_cast<Index>(request_.Length());
    if (size > admission_.most_bytes) {
      return answer({grpc::RESOURCE_EXHAUSTED,
                     fmt::format("the request has {} bytes; this method takes at most {}", size,
                                 admission_.most_bytes)});
    }
    if (admission_.quick) return answer(serve());
    if (!server_.workers_->run([self = shared_from_this()] { self->answer(self->serve()); }))
      answer({grpc::RESOURCE_EXHAUSTED, "the daemon is overloaded: it cannot start a thread"});
  }

  Reply serve() try {
    if (const auto size = static_cast<Index>(request_.Length()); size > kSmallBytes) {
      call_.message_loan = server_.request_bytes_.take(size, server_.longest_wait_);
      if (!call_.message_loan) {
        return {grpc::RESOURCE_EXHAUSTED,
                "the daemon is overloaded: other large requests fill its buffers"};
      }
    }
    call_.message = take_bytes(request_);
    call_.deadline = context_.deadline();
    return admission_.serve(call_);
  } catch (const std::bad_alloc&) {
    return {grpc::RESOURCE_EXHAUSTED, "the daemon is out of memory"};
  }

  void answer(Reply reply) {
    request_.Clear();
    std::string().swap(call_.message);
    // The call has left the count when its caller has the reply.
    call_.message_loan = call_.place = nullptr;
    if (reply.code == grpc::OK && std::ssize(reply.bytes) > kSmallBytes) {
      reply_loan_ = server_.reply_bytes_.take(std::ssize(reply.bytes));
      if (!reply_loan_) {
        reply = {grpc::RESOURCE_EXHAUSTED,
                 fmt::format(
                     "the daemon has no room for an answer of {} beside those that it is sending",
                     format_bytes(std::ssize(reply.bytes)))};
      }
    }
    if (reply.code != grpc::OK) {
      server_.handlers_.refused(call_, reply);
      io_.Finish({reply.code, reply.bytes.substr(0, kLongestReason)}, then({}));
    } else if (reply.sequel == Reply::Sequel::none) {
      io_.WriteAndFinish(buffer_of(std::move(reply.bytes)), {}, grpc::Status::OK, then({}));
    } else if (reply.sequel == Reply::Sequel::dialogue) {
      io_.Write(buffer_of(std::move(reply.bytes)), then([this](bool written) {
                  if (written) read(true);
                }));
    } else {
      const std::lock_guard lock(server_.mutex_);
      sequel_ = reply.sequel;
      // There may have been news since the reply was made.
      tell(follows_news() ? server_.news_.value_or(reply.bytes) : reply.bytes);
    }
  }

  Server& server_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter io_{&context_};
  Call call_;
  Admission admission_;
  grpc::ByteBuffer request_;
  Loan reply_loan_;
  Reply::Sequel sequel_ = Reply::Sequel::none;
  std::optional<std::string> news_;
  bool writing_ = false;  ///< It stays set once nothing more may be written.
};

Server::Server(Address address, const std::shared_ptr<grpc::ServerCredentials>& credentials,
               const Limits& limits, Handlers handlers)
    : address_(std::move(address)),
      handlers_(std::move(handlers)),
      longest_wait_(limits.longest_wait()),
      request_bytes_(2 * limits.most_message_bytes()),
      reply_bytes_(kMostReplyBytes),
      workers_(std::in_place) {
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address_.text(), credentials, &address_.port);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.RegisterAsyncGenericService(&service_);
  builder.SetMaxReceiveMessageSize(static_cast<int>(limits.most_message_bytes()));
  // gRPC 1.51 checks that size only once it has the whole message. The quota ends it before.
  builder.SetResourceQuota(grpc::ResourceQuota().Resize(limits.buffer_bytes()));
  // With the probe, a caller could send many MiB before its token is checked.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  // A compressed message could grow past the limit.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  // The calls of a host that has died end by this.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMilliseconds);
  events_ = builder.AddCompletionQueue();
  server_ = builder.BuildAndStart();
  if (!server_) refuse("cannot listen on {}; GRPC_VERBOSITY=error shows why", address_.text());
  expect_call();
  thread_ = std::thread([this] {
    void* tag = nullptr;
    for (bool worked = false; events_->Next(&tag, &worked);)
      (*std::unique_ptr<Event>(static_cast<Event*>(tag)))(worked);
  });
}

void Server::expect_call() { std::make_shared<OpenCall>(*this)->expect(); }

void Server::tell_watchers(const std::string& bytes) {
  const std::lock_guard lock(mutex_);
  news_ = bytes;
  for (const std::shared_ptr<OpenCall>& open : open_calls_) {
    if (open->follows_news()) open->tell(bytes);
  }
}

std::vector<std::string> Server::busy_peers() {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> peers;
  for (const std::shared_ptr<OpenCall>& open : open_calls_) {
    if (!open->is_watching()) peers.push_back(open->peer());
  }
  return peers;
}

void Server::stop(std::chrono::milliseconds grace) {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    for (const std::shared_ptr<OpenCall>& open : open_calls_) {
      if (open->is_watching()) open->tell(std::nullopt);
    }
  }
  // It returns once every call has gone, so no event starts anything afterwards.
  server_->Shutdown(std::chrono::system_clock::now() + grace);
  workers_.reset();
  events_->Shutdown();
  thread_.join();
}

}  // namespace relayout::service
