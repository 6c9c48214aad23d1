#pragma once

#include <mpi.h>

#include <algorithm>
#include <cstring>
#include <relayout/topology.hpp>
#include <thread>

#include "cli/job.hpp"

// What the two ways of `relayout probe` share.

namespace relayout::cli {

constexpr int kLargeBytes = 4 << 20;

struct Host {
  std::string name;
  std::vector<int> ranks;
};

/// A barrier that leaves the cores to the ranks that are measuring.
inline void rest_until_all_done() {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;)
    std::this_thread::sleep_for(std::chrono::microseconds(500));
}

/// Links that differ by less are not told apart, however steady their repeats are.
constexpr double kLeastError = 0.05;

template <class Work>
std::vector<double> sorted_seconds(int repeats, Work work) {
  work();
  std::vector<double> times(repeats);
  for (double& time : times) {
    const double start = MPI_Wtime();
    work();
    time = std::max(MPI_Wtime() - start, MPI_Wtick());
  }
  std::sort(times.begin(), times.end());
  return times;
}

template <class Work>
double median_seconds(int repeats, Work work) {
  return sorted_seconds(repeats, work)[repeats / 2];
}

class Prober {
 public:
  explicit Prober(int rank) : rank_(rank), buffer_(size_t{2} * kLargeBytes, 1) {}

  Link with(int peer) {
    const double latency = one_way(peer, 1, 101, latency_errors);
    const double large = one_way(peer, kLargeBytes, 7, bandwidth_errors);
    return {latency, kLargeBytes / std::max(large - latency, large / 2)};
  }

  double latency_to(int peer) { return one_way(peer, 1, 21, latency_errors); }

  Link alone() {
    return {0, kLargeBytes / median_seconds(7, [&] {
                 std::memcpy(&buffer_[kLargeBytes], buffer_.data(), kLargeBytes);
               })};
  }

  // Of each measurement: the distance of its quartiles, over its median.
  std::vector<double> latency_errors;
  std::vector<double> bandwidth_errors;

 private:
  double one_way(int peer, int bytes, int repeats, std::vector<double>& errors) {
    const std::vector<double> times = sorted_seconds(repeats, [&] {
      if (rank_ < peer) MPI_Send(buffer_.data(), bytes, MPI_BYTE, peer, 0, MPI_COMM_WORLD);
      MPI_Recv(&buffer_[kLargeBytes], bytes, MPI_BYTE, peer, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      if (rank_ > peer) MPI_Send(buffer_.data(), bytes, MPI_BYTE, peer, 0, MPI_COMM_WORLD);
    });
    const double median = times[repeats / 2];
    errors.push_back((times[3 * repeats / 4] - times[repeats / 4]) / median);
    return median / 2;
  }

  int rank_;
  std::vector<char> buffer_;
};

/// On one rank, while the others rest. Sets the costs of transposing, conjugating and packing.
void measure_work(Topology& topology);

/// Collective. Prints good values for the variables that describe the network.
void advise_settings(const Job& job);

/// Collective. Puts measured values into a graph, on rank 0.
void measure_links(const Job& job, const std::vector<Host>& hosts, Prober& prober,
                   Topology& topology);

}  // namespace relayout::cli
