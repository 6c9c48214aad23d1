// Loads a running daemon through the runtime's own client, which also verifies each plan.
// service.py runs it.
//
//   bench_service ADDRESS PROCESS-ID
//   bench_service ADDRESS            asks until its input ends, and prints the slowest answers

#include <unistd.h>

#include <fstream>
#include <thread>

#include "planner_service/client.hpp"

namespace {

using namespace relayout;
using Clock = std::chrono::steady_clock;

/// Asks for one of many plans for 256 ranks.
planning::RemoteAnswer answer_to(const service::Client& client, Index variant) {
  const Shape size = {100'000 + variant, 100'000};
  const Transform transform = {Layout::block_cyclic(size, {32, 32}, {16, 16}),
                               Layout::block_cyclic(size, {128, 128}, {16, 16})};
  return client.plan({{}, {&transform, 1}, 256, 8, {Relabel::optimal}});
}

bool ask(const service::Client& client, Index variant) {
  const planning::RemoteAnswer answer = answer_to(client, variant);
  if (answer.outcome == planning::RemoteOutcome::answered) return true;
  fmt::print(stderr, "no plan: {}\n", answer.why);
  return false;
}

void print_latency(const char* label, int count, const std::function<bool()>& call) {
  std::vector<double> times;
  int errors = 0;
  for (int n = 0; n < count; ++n) {
    const auto start = Clock::now();
    errors += call() ? 0 : 1;
    times.push_back(std::chrono::duration<double, std::milli>(Clock::now() - start).count());
  }
  std::sort(times.begin(), times.end());
  fmt::print("{}: median {:.3f} ms, 99th percentile {:.3f} ms, {} errors\n", label,
             times[count / 2], times[count * 99 / 100], errors);
}

/// Each client has a connection of its own. One request in 100 is for a new plan.
void print_load(const service::ClientOptions& options, int clients, int requests_each) {
  static std::atomic<Index> next_variant = 100;
  std::atomic<int> errors = 0;
  const auto start = Clock::now();
  {
    std::vector<std::jthread> threads;
    threads.reserve(clients);
    for (int n = 0; n < clients; ++n) {
      threads.emplace_back([&, n] {
        const service::Client client(options);
        for (int k = 0; k < requests_each; ++k)
          errors += ask(client, (n + k) % 100 == 0 ? next_variant++ : k % 50) ? 0 : 1;
      });
    }
  }
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  fmt::print("{} clients, {} requests: {:.0f} a second, {} errors", clients,
             clients * requests_each, clients * requests_each / seconds, errors.load());
}

/// One thread asks for a plan that it has had, and another for a new one every 50 ms.
void print_slowest(const service::ClientOptions& options) {
  std::array<double, 2> slowest = {};
  std::atomic<int> errors = 0;
  {
    const auto keep_asking = [&](const std::stop_token& stop, int misses) {
      const service::Client client(options);
      ask(client, 0);
      for (Index variant = 1000 * getpid(); !stop.stop_requested(); ++variant) {
        const auto start = Clock::now();
        const planning::RemoteAnswer answer = answer_to(client, misses * variant);
        errors += answer.outcome == planning::RemoteOutcome::answered ? 0 : 1;
        const std::chrono::duration<double, std::milli> time = Clock::now() - start;
        if (answer.cached == (misses == 0))
          slowest[misses] = std::max(slowest[misses], time.count());
        std::this_thread::sleep_for(std::chrono::milliseconds(misses == 1 ? 50 : 1));
      }
    };
    const std::jthread hits(keep_asking, 0);
    const std::jthread misses(keep_asking, 1);
    std::getchar();
  }
  fmt::print(R"({{"hit": {}, "miss": {}, "errors": {}}})", slowest[0], slowest[1], errors.load());
}

std::string resident_memory(const std::string& process) {
  std::ifstream status("/proc/" + process + "/status");
  std::string word;
  while (status >> word && word != "VmRSS:") continue;
  double kilobytes = 0;
  status >> kilobytes;
  return fmt::format("{:.1f} MiB", kilobytes / 1024);
}

}  // namespace

int main(int argc, char** argv) try {
  const service::ClientOptions options = {argv[1]};
  if (argc == 2) {
    print_slowest(options);
    return 0;
  }
  const service::Client client(options);
  ask(client, 0);
  print_latency("a hit for 256 ranks", 2000, [&] { return ask(client, 0); });
  print_latency("the same over a new connection", 500,
                [&] { return ask(service::Client(options), 0); });
  for (int step = 0; step < 6; ++step) {
    print_load(options, 200, 100);
    fmt::print("; the daemon holds {}\n", resident_memory(argv[2]));
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
