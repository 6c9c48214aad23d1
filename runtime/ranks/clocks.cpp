#include "runtime/ranks/clocks.hpp"

#include <unistd.h>

#include <atomic>
#include <chrono>
#include <fstream>
#include <sstream>

namespace relayout {
namespace {

constexpr Index kNanosecondsPerSecond = 1'000'000'000;

thread_local Index waited_on_thread = 0;
std::atomic<Index> spent_in_calls = 0;
std::atomic<Index> spent_waiting = 0;

}  // namespace

using runtime::WaitClock;

Index WaitClock::now() {
  return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

void WaitClock::stop() const { waited_on_thread += now() - start_; }

detail::CallClock::CallClock() : start_{WaitClock::now(), waited_on_thread} {
  ++WaitClock::clocks_;
}

detail::CallClock::~CallClock() {
  if (--WaitClock::clocks_ > 0) return;
  const Spent spent = read();
  spent_in_calls += spent.calls;
  spent_waiting += spent.waiting;
}

detail::Spent detail::CallClock::read() const {
  return {WaitClock::now() - start_.calls, waited_on_thread - start_.waiting};
}

detail::Spent detail::CallClock::total() { return {spent_in_calls, spent_waiting}; }

Index detail::CallClock::process_nanoseconds() {
  // The library may be loaded long after the start, which is the 20th field behind the name.
  constexpr int kFieldsBefore = 19;
  std::string line;
  std::getline(std::ifstream("/proc/self/stat"), line, '\0');
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  fields.imbue(std::locale::classic());
  for (int n = 0; n < kFieldsBefore; ++n) fields >> line;
  Index ticks = 0;
  timespec time = {};
  if (!(fields >> ticks) || clock_gettime(CLOCK_BOOTTIME, &time) != 0) return 0;
  return time.tv_sec * kNanosecondsPerSecond + time.tv_nsec -
         ticks * (kNanosecondsPerSecond / sysconf(_SC_CLK_TCK));
}

}  // namespace relayout
