// Times an exchange, a computation of the same length, and both at once, as a line of JSON.
// overlap.py runs it, on 2 ranks.
//
//   bench_overlap SIZE MICROSECONDS_BETWEEN_TESTS

#include <cstdio>

#include "bench/timing.hpp"

namespace relayout::bench {
namespace {

/// A fixed amount of arithmetic, and not a time on the clock, which would hide what tests take.
void compute(Index steps) {
  static volatile double kept = 1;
  double x = kept;
  for (Index n = 0; n < steps; ++n) x = x * 0.999 + 0.001;
  kept = x;
}

/// The same bytes between two ranks by MPI alone, in messages that need no handshake.
std::vector<MPI_Request> start_bare(Matrices<double>& matrices, Index bytes, int peer) {
  constexpr Index kEach = 7168;
  std::vector<MPI_Request> requests;
  for (Index at = 0; at < bytes / 8; at += kEach) {
    const auto count = static_cast<int>(std::min(kEach, bytes / 8 - at));
    MPI_Irecv(&matrices.target.data()[at], count, MPI_DOUBLE, peer, 0, MPI_COMM_WORLD,
              &requests.emplace_back());
    MPI_Isend(&matrices.source.data()[at], count, MPI_DOUBLE, peer, 0, MPI_COMM_WORLD,
              &requests.emplace_back());
  }
  return requests;
}

void run(Index size, double interval) {
  Context context(MPI_COMM_WORLD);
  const Transform transform = {Layout::block_cyclic({size, size}, {32, 32}, {context.size(), 1}),
                               Layout::block_cyclic({size, size}, {128, 128}, {context.size(), 1})};
  const auto plan = context.plan<double>(transform);
  Matrices<double> matrices(transform, context.rank());
  const auto exchange = [&] { plan.execute(matrices.source, matrices.target); };
  matrices.refill();
  exchange();
  constexpr Index kTrial = 50'000'000;
  const auto steps = static_cast<Index>(interval * kTrial / seconds([] { compute(kTrial); }));

  std::array<std::vector<double>, 4> times;
  const Index mean_bytes = plan.summary().remote_bytes_after / 2;
  Index wrong = 0;
  for (int round = 0; round < 3; ++round) {
    const auto slices = static_cast<Index>(times[0].emplace_back(seconds(exchange)) / interval);
    times[1].push_back(seconds([&] { compute(slices * steps); }));
    times[3].push_back(seconds([&] {
      std::vector<MPI_Request> requests = start_bare(matrices, mean_bytes, 1 - context.rank());
      const auto count = static_cast<int>(requests.size());
      for (Index slice = 0, done = 0; slice < slices; ++slice) {
        compute(steps);
        for (int over = 1; over != 0 && done < count; done += over)
          MPI_Test(&requests[done], &over, MPI_STATUS_IGNORE);
      }
      MPI_Waitall(count, requests.data(), MPI_STATUSES_IGNORE);
    }));
    matrices.refill();
    times[2].push_back(seconds([&] {
      Request request = plan.start(matrices.source, matrices.target);
      for (Index slice = 0; slice < slices; ++slice) {
        compute(steps);
        request.test();
      }
      request.wait();
    }));
    wrong += sum_over_ranks(matrices.count_wrong());
  }
  if (context.rank() != 0) return;
  std::printf(R"({"exchange": %g, "computation": %g, "both": %g, "bare": %g, "wrong": %ld})"
              "\n",
              median(times[0]), median(times[1]), median(times[2]), median(times[3]), wrong);
}

}  // namespace
}  // namespace relayout::bench

int main(int argc, char** argv) try {
  if (argc != 3) return 2;
  MPI_Init(&argc, &argv);
  relayout::bench::run(std::stol(argv[1]), std::stod(argv[2]) * 1e-6);
  MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
