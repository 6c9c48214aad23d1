#include "planner_service/metrics_server.hpp"

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/beast/core.hpp>
#include <boost/beast/http.hpp>
#include <list>
#include <thread>

#include "base/fail.hpp"
#include "planner_service/server/claim.hpp"

namespace relayout::service {

namespace http = boost::beast::http;
using boost::asio::ip::tcp;
using boost::system::error_code;

class MetricsServer::Loop {
 public:
  Loop(Address& address, std::function<std::string()> page) : page_(std::move(page)) {
    // Either spelling of "all addresses" means both families, where the host has both.
    const bool all = address.host == "0.0.0.0" || address.host == "::";
    error_code error;
    for (const auto& found :
         tcp::resolver(events_).resolve(all ? "" : address.host, "0", tcp::resolver::passive)) {
      tcp::acceptor acceptor(events_);
      acceptor.open(found.endpoint().protocol(), error);
      acceptor.set_option(tcp::acceptor::reuse_address(true), error);
      acceptor.set_option(boost::asio::ip::v6_only(true), error);
      acceptor.bind({found.endpoint().address(), static_cast<std::uint16_t>(address.port)}, error);
      if (error) continue;
      acceptor.listen();
      address.port = acceptor.local_endpoint().port();
      accept(acceptors_.emplace_back(std::move(acceptor)));
    }
    if (acceptors_.empty()) refuse("cannot listen on {}: {}", address.text(), error.message());
    thread_ = std::jthread([this] { events_.run(); });
  }
  ~Loop() { events_.stop(); }

 private:
  static constexpr size_t kMostConnections = 64;

  struct Visit {
    tcp::socket socket;
    boost::beast::flat_buffer buffer = {};
    http::request<http::empty_body> request = {};
    http::response<http::string_body> response = {};
  };

  void accept(tcp::acceptor& acceptor) {
    acceptor.async_accept([this, &acceptor](error_code error, tcp::socket socket) {
      // Most likely the process has no descriptors left.
      if (error) std::this_thread::sleep_for(std::chrono::milliseconds(100));
      if (!error) serve(std::make_shared<Visit>(Visit{std::move(socket)}));
      accept(acceptor);
    });
  }

  void serve(const std::shared_ptr<Visit>& visit) {
    // The oldest makes way, so that idle connections hold up nobody.
    error_code ignored;
    if (const auto old = std::exchange(visits_[count_++ % kMostConnections], visit).lock())
      old->socket.close(ignored);
    http::async_read(
        visit->socket, visit->buffer, visit->request, [=, this](error_code error, size_t) {
          if (error) return;
          const auto target = visit->request.target();
          const bool found = visit->request.method() == http::verb::get &&
                             target.substr(0, target.find('?')) == "/metrics";
          auto& response = visit->response;
          response.result(found ? http::status::ok : http::status::not_found);
          response.set(http::field::content_type, "text/plain; version=0.0.4; charset=utf-8");
          response.keep_alive(false);
          response.body() = found ? page_() : "The metrics are at /metrics.\n";
          response.prepare_payload();
          http::async_write(visit->socket, response, [visit](error_code, size_t) {});
        });
  }

  std::function<std::string()> page_;
  boost::asio::io_context events_;
  std::list<tcp::acceptor> acceptors_;
  std::array<std::weak_ptr<Visit>, kMostConnections> visits_;
  size_t count_ = 0;
  std::jthread thread_;
};

MetricsServer::MetricsServer(Address address, std::function<std::string()> page)
    : address_(std::move(address)) {
  const Claim claim(address_);
  loop_ = std::make_unique<Loop>(address_, std::move(page));
}

MetricsServer::~MetricsServer() = default;

}  // namespace relayout::service
