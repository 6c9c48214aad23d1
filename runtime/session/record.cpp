#include "runtime/session/record.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <mutex>

#include "base/environment.hpp"
#include "base/fail.hpp"
#include "planning/layout/permutation.hpp"
#include "runtime/ranks/communicator.hpp"
#include "runtime/session/question_text.hpp"

namespace relayout::runtime {
namespace {

// Of a process, and of the file.
constexpr size_t kMostRequests = 4096;
constexpr size_t kMostText = size_t{8} << 20;

Index unix_ms() {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::milliseconds>(now).count();
}

/// No rank ends before all have started, so a file from before this is an earlier job's.
const Index kLoadedMs = unix_ms();

struct Totals {
  Index calls = 0;
  double seconds = 0;
};

/// Sums over the ranks that write the file.
struct JobTimes {
  double ranks = 0;
  double wall = 0;
  double calls = 0;
  double waiting = 0;
  double planning = 0;
};

/// The file has a request on each line, so that ranks can add theirs without a parser.
class RecordFile {
 public:
  void read(std::istream& stream) {
    std::string line;
    Index written_ms = 0;
    Totals others;
    if (!std::getline(stream, line) ||
        std::sscanf(line.c_str(), R"({"written_unix_ms": %ld, "others": {"calls": %ld, )",
                    &written_ms, &others.calls) != 2 ||
        written_ms < kLoadedMs) {
      return;
    }
    add("", {others.calls, number_in(line)});
    add({number_in(line, "ranks"), number_in(line, "wall_seconds"), number_in(line, "call_seconds"),
         number_in(line, "waiting_seconds"), number_in(line, "planning_seconds")});
    while (std::getline(stream, line)) {
      const size_t end = line.rfind(kCalls);
      if (end == std::string::npos) continue;
      add(line.substr(1, end - 1), {std::atol(&line[end + kCalls.size()]), number_in(line)});
    }
  }

  /// An empty request stands for those that found no room.
  void add(const std::string& question, Totals more) {
    Totals& totals = requests_[question];
    totals = {totals.calls + more.calls, totals.seconds + more.seconds};
  }

  void add(const JobTimes& more) {
    job_ = {job_.ranks + more.ranks, job_.wall + more.wall, job_.calls + more.calls,
            job_.waiting + more.waiting, job_.planning + more.planning};
  }

  /// The slowest first, as many as fit.
  std::string text() {
    Totals others = requests_.extract("").mapped();
    std::multimap<double, std::pair<std::string_view, Totals>, std::greater<>> order;
    for (const auto& [question, totals] : requests_)
      order.insert({totals.seconds, {question, totals}});
    std::string lines;
    size_t count = 0;
    for (const auto& [seconds, entry] : order) {
      const auto& [question, totals] = entry;
      if (count == kMostRequests || lines.size() + question.size() > kMostText) {
        others = {others.calls + totals.calls, others.seconds + seconds};
        continue;
      }
      lines += fmt::format("{}\n{{{}{}{}, \"seconds\": {:.9f}}}", count++ > 0 ? "," : "", question,
                           kCalls, totals.calls, seconds);
    }
    const std::string job = fmt::format(
        R"("ranks": {:.0f}, "wall_seconds": {:.9f}, "call_seconds": {:.9f}, "waiting_seconds": {:.9f}, "planning_seconds": {:.9f})",
        job_.ranks, job_.wall, job_.calls, job_.waiting, job_.planning);
    return fmt::format(
        R"({{"written_unix_ms": {}, "others": {{"calls": {}, "seconds": {:.9f}}}, "job": {{{}}}, "requests": [{}{}]}}{})",
        unix_ms(), others.calls, others.seconds, job, lines, '\n', '\n');
  }

 private:
  static constexpr std::string_view kCalls = R"(, "calls": )";

  /// Whatever locale the program has set.
  static double number_in(const std::string& line, std::string_view name = "seconds") {
    const std::string key = fmt::format(R"("{}": )", name);
    double number = 0;
    if (const size_t at = line.rfind(key); at != std::string::npos)
      std::from_chars(&line[at + key.size()], line.data() + line.size(), number);
    return number;
  }

  std::map<std::string, Totals> requests_;
  JobTimes job_;
};

class Record {
 public:
  explicit Record(std::string path) : path_(std::move(path)) {}

  Recorded* entry(std::string question) {
    const std::lock_guard lock(mutex_);
    if (!entries_.contains(question)) {
      if (entries_.size() >= kMostRequests || bytes_ + question.size() > kMostText)
        question.clear();
      bytes_ += question.size();
    }
    return &entries_[question];
  }

  void write() {
    const std::lock_guard lock(mutex_);
    if (getpid() != process_) return;
    const int file = open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file >= 0) flock(file, LOCK_EX);
    RecordFile all;
    all.add("", {});
    if (std::ifstream earlier; std::filesystem::is_regular_file(path_)) {
      earlier.open(path_);
      all.read(earlier);
    }
    const auto seconds = [](Index nanoseconds) { return 1e-9 * static_cast<double>(nanoseconds); };
    for (const auto& [question, entry] : entries_)
      all.add(question, {entry.calls, seconds(entry.nanoseconds)});
    const detail::Spent spent = detail::CallClock::total();
    all.add({1, seconds(detail::CallClock::process_nanoseconds()), seconds(spent.calls),
             seconds(spent.waiting), seconds(planning.nanoseconds)});
    const std::string text = all.text();
    if (file < 0 || (ftruncate(file, 0) != 0 && errno != EINVAL) ||
        ::write(file, text.data(), text.size()) != std::ssize(text)) {
      std::fprintf(stderr, "relayout: warning: cannot write the record %s: %s\n", path_.c_str(),
                   std::strerror(errno));
    }
    if (file >= 0) close(file);
  }

  Recorded planning;

 private:
  std::string path_;
  pid_t process_ = getpid();
  std::mutex mutex_;
  std::map<std::string, Recorded> entries_;
  size_t bytes_ = 0;
};

/// Never destroyed, as plans may be executed while the program ends.
Record& process_record() {
  static Record* const instance = [] {
    std::atexit([] {
      try {
        process_record().write();
      } catch (const std::exception& error) {
        std::fprintf(stderr, "relayout: warning: cannot write the record: %s\n", error.what());
      }
    });
    return new Record(std::filesystem::absolute(text_variable("RELAYOUT_RECORD").value_or("")));
  }();
  return *instance;
}

/// Empty if each is its own, if some are of another world, or if the request has other ranks.
std::vector<int> ranks_in_world(MPI_Comm communicator, int ranks) {
  std::vector<int> in_world = world_ranks(communicator);
  const bool are_own = std::ranges::is_sorted(in_world) && in_world.back() + 1 == ranks;
  if (std::ssize(in_world) != ranks || are_own || std::ranges::count(in_world, MPI_UNDEFINED) > 0)
    in_world.clear();
  return in_world;
}

}  // namespace

Recorded* recorded_planning() { return is_recording() ? &process_record().planning : nullptr; }

Recorded* record(std::span<const Transform> batch, Index element_bytes, int ranks,
                 MPI_Comm communicator, const PlanningOptions& options) noexcept try {
  if (!is_recording()) return nullptr;
  // No file can describe index lists.
  if (std::ranges::any_of(batch, planning::has_list)) return process_record().entry("");
  return process_record().entry(
      question_text(batch, element_bytes, ranks, options, ranks_in_world(communicator, ranks)));
} catch (const std::exception&) {
  return nullptr;
}

}  // namespace relayout::runtime
