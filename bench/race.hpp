#pragma once

#include <cstdio>
#include <string>

#include "bench/timing.hpp"

namespace relayout::bench {

/// One way to do a job.
struct Runner {
  std::string name;
  std::function<void()> call;
  /// Before a call whose result is checked.
  std::function<void()> reset = [] {};
  std::function<Index()> count_wrong = [] { return 0; };
};

/// Checks each, times them in turns, and prints a line of JSON for each with its median.
inline void race(const std::string& job, const std::vector<Runner>& runners,
                 const Context& context) {
  constexpr int kTurns = 7;
  constexpr double kSecondsPerTurn = 0.03;
  std::vector<int> calls;
  std::vector<Index> wrong;
  std::vector<Index> sent;
  for (const Runner& runner : runners) {
    runner.reset();
    const Index before = context.statistics().bytes_sent;
    runner.call();
    sent.push_back(context.statistics().bytes_sent - before);
    wrong.push_back(sum_over_ranks(runner.count_wrong()));
    const double once = seconds(runner.call);
    calls.push_back(static_cast<int>(std::clamp(kSecondsPerTurn / once, 1.0, 20000.0)));
  }
  std::vector<std::vector<double>> times(runners.size());
  for (int turn = 0; turn < kTurns; ++turn) {
    for (size_t n = 0; n < runners.size(); ++n)
      times[n].push_back(seconds(runners[n].call, calls[n]));
  }
  for (size_t n = 0; n < runners.size() && context.rank() == 0; ++n) {
    std::printf(
        R"({"case": "%s", "name": "%s", "seconds": %g, "wrong": %ld, "sent": %ld, "workspace": %ld})"
        "\n",
        job.c_str(), runners[n].name.c_str(), median(times[n]), wrong[n], sent[n],
        context.statistics().workspace_bytes);
    std::fflush(stdout);
  }
}

/// The words of "a:b:c".
inline std::vector<std::string> words_of(const std::string& text, char between = ':') {
  std::vector<std::string> words(1);
  for (const char letter : text)
    letter == between ? static_cast<void>(words.emplace_back()) : words.back().push_back(letter);
  return words;
}

/// The numbers of "2x1x3".
template <class T = Index>
std::vector<T> numbers_of(const std::string& text) {
  std::vector<T> numbers;
  for (const std::string& word : words_of(text, 'x'))
    numbers.push_back(static_cast<T>(std::stoll(word)));
  return numbers;
}

/// Runs `job(context, argument)` for each argument.
inline int run_jobs(int argc, char** argv,
                    const std::function<void(Context&, const std::string&)>& job) {
  MPI_Init(&argc, &argv);
  try {
    for (int n = 1; n < argc; ++n) {
      Context context(MPI_COMM_WORLD);
      job(context, argv[n]);
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  return MPI_Finalize();
}

}  // namespace relayout::bench
