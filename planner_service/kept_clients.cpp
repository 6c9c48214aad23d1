#include "planner_service/kept_clients.hpp"

#include <unistd.h>

#include <condition_variable>
#include <map>
#include <mutex>
#include <random>
#include <set>
#include <thread>

#include "formats/config.hpp"
#include "planner_service/client.hpp"

namespace relayout::service {
namespace {

using namespace std::chrono_literals;
using Outcome = planning::RemoteAnswer::Outcome;
using Delay = std::chrono::duration<double>;

constexpr Delay kFirstDelay = 500ms;
constexpr Delay kLongestDelay = 30s;
/// For a daemon that gives its status and then fails again, which may cost a wait each time.
constexpr Delay kFirstHoldOff = 5s;
constexpr Delay kLongestHoldOff = 1h;
/// What a daemon gets to show that it is there, when only other ranks have seen it fail.
constexpr auto kSecondOpinion = 100ms;

/// What this process knows of each daemon.
class Daemons {
 public:
  /// Never destroyed, as gRPC is never shut down.
  static Daemons& of_process() {
    static auto* const instance = new Daemons;
    return *instance;
  }

  planning::RemoteAnswer ask(const planning::RemoteQuery& query) {
    const ClientOptions options = ClientOptions::from_environment(query.address);
    std::unique_lock lock(mutex_);
    Daemon& daemon = daemons_[query.address];
    if (std::exchange(daemon.options, options) != options) daemon.client.reset();
    planning::RemoteAnswer answer;
    if (!query.insists && !is_worth_asking(daemon, query, lock)) {
      answer.outcome = daemon.failure;
      answer.why = "it has not come back";
      answer.skipped = true;
      return answer;
    }
    std::optional<Client> client = daemon.client;
    lock.unlock();

    if (client) answer = client->plan(query);
    // The daemon may have restarted while the connection was idle.
    if (!client || answer.unreachable) answer = client.emplace(options).plan(query);

    lock.lock();
    const bool failed = answer.outcome == Outcome::lost || answer.outcome == Outcome::faulty;
    daemon.options = options;
    daemon.client = failed ? std::nullopt : client;
    daemon.is_back = false;
    if (!failed) daemon.hold_off = {};
    if (failed && !query.insists) look_for(daemon, answer.outcome, kFirstDelay);
    return answer;
  }

  void report(const std::string& address, std::span<const planning::PlanUsage> plans,
              double deadline) {
    if (getpid() != process_) return;
    std::unique_lock lock(mutex_);
    Daemon& daemon = daemons_[address];
    const std::optional<Client> client = daemon.client;
    if (!client) return;
    v1::ReportUsageRequest request;
    for (const planning::PlanUsage& plan : plans) {
      const bool is_known = !daemon.reported.emplace(plan.profile, plan.version).second;
      *request.add_plans() = service::encode(plan, is_known);
    }
    lock.unlock();
    if (client->report(request, deadline)) return;
    // So that a job with many contexts waits only once.
    lock.lock();
    daemon.client.reset();
  }

  void stop() {
    // A child of `fork` has none of the threads.
    if (getpid() != process_) return;
    std::unique_lock lock(mutex_);
    stopping_ = true;
    changed_.notify_all();
    changed_.wait_for(lock, 1s, [&] {
      return std::ranges::none_of(daemons_, [](const auto& entry) { return entry.second.sought; });
    });
  }

 private:
  struct Daemon {
    ClientOptions options;
    std::optional<Client> client;  ///< One that has worked.
    Outcome failure = Outcome::lost;
    bool sought = false;
    bool is_back = false;  ///< It was sought and found, and has not been asked since.
    Delay hold_off = {};
    std::set<std::pair<std::string, Index>> reported;  ///< Versions of profiles.
  };

  bool is_worth_asking(Daemon& daemon, const planning::RemoteQuery& query,
                       std::unique_lock<std::mutex>& lock) {
    if (!daemon.sought && !daemon.is_back && query.hearsay != Outcome::answered) {
      look_for(daemon, query.hearsay, {});
      if (query.hearsay == Outcome::lost)
        changed_.wait_for(lock, kSecondOpinion, [&] { return !daemon.sought; });
    }
    return !daemon.sought;
  }

  void look_for(Daemon& daemon, Outcome failure, Delay delay) {
    daemon.failure = failure;
    if (daemon.sought || stopping_) return;
    if (failure == Outcome::faulty) daemon.hold_off = std::max(daemon.hold_off, kFirstHoldOff);
    delay = std::max(delay, daemon.hold_off);
    daemon.hold_off = std::clamp(2 * daemon.hold_off, kFirstHoldOff, kLongestHoldOff);
    // No call may be under way while the libraries clean up.
    static const int registered = std::atexit([] { of_process().stop(); });
    static_cast<void>(registered);
    std::thread([this, &daemon, delay] { seek(daemon, delay); }).detach();
    daemon.sought = true;
  }

  void seek(Daemon& daemon, Delay delay) {
    // So that the jobs which lost it together do not return together.
    std::minstd_rand random(getpid());
    std::uniform_real_distribution spread(0.75, 1.25);
    std::unique_lock lock(mutex_);
    while (!changed_.wait_for(lock, delay * spread(random), [&] { return stopping_.load(); })) {
      ClientOptions options = daemon.options;
      lock.unlock();
      std::optional<Client> client;
      try {
        // The daemon may have come back with another token.
        if (!options.token_file.empty()) options.token = formats::read_token(options.token_file);
        if (!client.emplace(options).answers(stopping_)) client.reset();
      } catch (const std::exception&) {
        client.reset();
      }
      lock.lock();
      if (client) {
        daemon.options = options;
        daemon.client = client;
        daemon.is_back = true;
        break;
      }
      delay = std::clamp(1.5 * delay, kFirstDelay, kLongestDelay);
    }
    daemon.sought = false;
    changed_.notify_all();
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, Daemon> daemons_;
  std::atomic<bool> stopping_ = false;
  pid_t process_ = getpid();
};

}  // namespace

planning::RemoteAnswer ask(const planning::RemoteQuery& query) try {
  return Daemons::of_process().ask(query);
} catch (const std::exception& error) {
  planning::RemoteAnswer answer;
  answer.why = error.what();
  return answer;
}

void report(const std::string& address, std::span<const planning::PlanUsage> plans,
            double deadline) try {
  Daemons::of_process().report(address, plans, deadline);
} catch (const std::exception&) {
  // A report must never fail a job.
}

}  // namespace relayout::service
