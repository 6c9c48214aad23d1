// Measures each link of a known graph, by loading it with flows. Every rank works out the rounds.

#include <cmath>

#include "cli/ask.hpp"
#include "cli/probe.hpp"
#include "planning/tuning/levels.hpp"
#include "planning/tuning/probe_rounds.hpp"

namespace relayout::cli {
namespace {

/// Below the usual eager limits, as a larger message waits for a handshake.
constexpr int kMessageBytes = 24 << 10;
constexpr int kMessagesInFlight = 32;
/// All bytes count from the start: a later one could catch a burst that a queue has held back.
constexpr double kEndSeconds = 0.35;
/// Of one flow, as a single core may not fill a fast link.
constexpr size_t kMostRankPairs = 4;
constexpr size_t kMostPings = 16;

/// One end of the messages from one rank to another.
struct Stream {
  int peer;
  bool sends;
  size_t flow;
};

/// Sends or receives on all streams at once. Returns the rate at which each flow arrived here.
std::vector<double> run_streams(const std::vector<Stream>& streams, size_t flows) {
  std::vector<MPI_Request> requests(streams.size() * kMessagesInFlight, MPI_REQUEST_NULL);
  std::vector<char> buffers(requests.size() * kMessageBytes);
  std::vector<bool> is_last(requests.size());
  std::vector<double> rates(flows);
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  // So that no sender starts before its receiver's clock has.
  MPI_Barrier(MPI_COMM_WORLD);
  // Each slot ends with an empty message. The flow's number keeps streams apart.
  const auto post = [&](size_t slot) {
    const Stream& stream = streams[slot / kMessagesInFlight];
    char* const buffer = &buffers[slot * kMessageBytes];
    const int tag = 1 + static_cast<int>(stream.flow % 32000);
    if (stream.sends) {
      is_last[slot] = MPI_Wtime() - start > kEndSeconds;
      MPI_Issend(buffer, is_last[slot] ? 0 : kMessageBytes, MPI_BYTE, stream.peer, tag,
                 MPI_COMM_WORLD, &requests[slot]);
    } else {
      MPI_Irecv(buffer, kMessageBytes, MPI_BYTE, stream.peer, tag, MPI_COMM_WORLD, &requests[slot]);
    }
  };
  for (size_t slot = 0; slot < requests.size(); ++slot) post(slot);
  std::vector<int> slots(requests.size());
  std::vector<MPI_Status> statuses(requests.size());
  for (int count = 0; !requests.empty() && count != MPI_UNDEFINED;) {
    MPI_Waitsome(static_cast<int>(requests.size()), requests.data(), &count, slots.data(),
                 statuses.data());
    const double now = MPI_Wtime() - start;
    for (int n = 0; n < count; ++n) {
      const Stream& stream = streams[slots[n] / kMessagesInFlight];
      int bytes = 0;
      if (!stream.sends) MPI_Get_count(&statuses[n], MPI_BYTE, &bytes);
      if (now <= kEndSeconds) rates[stream.flow] += bytes / kEndSeconds;
      if (stream.sends ? !is_last[slots[n]] : bytes > 0) post(slots[n]);
    }
  }
  return rates;
}

void sum_over_ranks(std::vector<double>& values) {
  rest_until_all_done();
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM,
                MPI_COMM_WORLD);
}

class LinkProbe {
 public:
  LinkProbe(const Job& job, const std::vector<Host>& hosts, const Topology& topology)
      : rank_(job.rank()), routes_(topology), ranks_(topology.hosts.size()) {
    for (const Host& host : hosts) {
      const std::optional<int> listed = routes_.find_host(host.name);
      if (!listed) refuse("the topology does not list host '{}'", host.name);
      ranks_[*listed].insert(ranks_[*listed].end(), host.ranks.begin(), host.ranks.end());
    }
    std::vector<bool> present;
    for (const std::vector<int>& ranks : ranks_) present.push_back(!ranks.empty());
    if (std::ranges::count(present, true) < 2) refuse("--topology needs ranks on at least 2 hosts");
    rounds_.emplace(routes_, std::move(present));
  }

  /// Returns the number of rounds.
  int run(Prober& prober) {
    int count = 0;
    for (std::vector<planning::ProbeRounds::Flow> flows; !(flows = rounds_->next()).empty();
         ++count) {
      if (rank_ == 0) fmt::print(stderr, "probe: round {}, {} flows\n", count + 1, flows.size());
      if (count == 0) ping(std::span(flows).first(std::min(flows.size(), kMostPings)), prober);
      std::vector<Stream> streams;
      for (size_t n = 0; n < flows.size(); ++n) {
        const std::vector<int>& from = ranks_[flows[n].from];
        const std::vector<int>& to = ranks_[flows[n].to];
        for (size_t k = n; k < n + std::min({from.size(), to.size(), kMostRankPairs}); ++k) {
          if (from[k % from.size()] == rank_) streams.push_back({to[k % to.size()], true, n});
          if (to[k % to.size()] == rank_) streams.push_back({from[k % from.size()], false, n});
        }
      }
      std::vector<double> rates = run_streams(streams, flows.size());
      sum_over_ranks(rates);
      rounds_->report(rates);
    }
    return count;
  }

  /// Returns how many links keep their bandwidth, as no flow could load them.
  size_t write_into(Topology& topology) const {
    const std::vector<double>& measured = rounds_->bandwidths();
    std::vector<double*> bandwidths;
    topology.not_measured.clear();
    for (size_t n = 0; n < measured.size(); ++n) {
      auto& [from, to, link] = topology.links[n];
      link.latency_s *= latency_factor_;
      if (measured[n] > 0) {
        link.bandwidth_bytes_per_s = measured[n];
        bandwidths.push_back(&link.bandwidth_bytes_per_s);
      }
      if (measured[n] == 0 || rounds_->unfilled()[n]) {
        topology.not_measured.push_back(
            fmt::format("{} - {}{}", from, to,
                        measured[n] > 0 ? ", which may be faster than it was seen" : ""));
      }
    }
    planning::merge_levels(bandwidths, kLeastError);
    return std::ranges::count(measured, 0);
  }

  Index count_unfilled() const { return std::ranges::count(rounds_->unfilled(), true); }

 private:
  /// Latencies choose the routes, so they are all scaled alike.
  void ping(std::span<const planning::ProbeRounds::Flow> flows, Prober& prober) {
    std::vector<double> factors(flows.size());
    for (size_t n = 0; n < flows.size(); ++n) {
      const int from = ranks_[flows[n].from].front();
      const int to = ranks_[flows[n].to].front();
      if (rank_ == to) prober.latency_to(from);
      if (rank_ == from) factors[n] = prober.latency_to(to) / rounds_->latency(flows[n]);
      rest_until_all_done();
    }
    sum_over_ranks(factors);
    std::sort(factors.begin(), factors.end());
    if (const double median = factors[factors.size() / 2]; std::isfinite(median))
      latency_factor_ = median;
  }

  int rank_;
  planning::Routes routes_;
  std::vector<std::vector<int>> ranks_;  ///< Of each of the topology's hosts.
  std::optional<planning::ProbeRounds> rounds_;
  double latency_factor_ = 1;
};

}  // namespace

void measure_links(const Job& job, const std::vector<Host>& hosts, Prober& prober,
                   Topology& topology) {
  LinkProbe probe(job, hosts, topology);
  const int rounds = probe.run(prober);
  const size_t kept = probe.write_into(topology);

  const auto shared =
      std::ranges::find_if(hosts, [](const Host& host) { return host.ranks.size() > 1; });
  if (shared != hosts.end()) {
    const int first = shared->ranks.front();
    const int last = shared->ranks.back();
    std::vector<double> values(2);
    if (job.rank() == last) prober.with(first);
    if (job.rank() == first) {
      const Link link = prober.with(last);
      values = {link.latency_s, link.bandwidth_bytes_per_s};
    }
    sum_over_ranks(values);
    topology.within_host = {values[0], values[1]};
  } else {
    topology.not_measured.emplace_back("within_host");
  }
  if (job.rank() != 0) return;
  fmt::print(stderr, "probe: measured {} links in {} rounds\n", topology.links.size() - kept,
             rounds);
  if (kept > 0)
    warn(fmt::format("{} links keep their bandwidth, as no flow of this job crosses them", kept));
  if (const Index unfilled = probe.count_unfilled(); unfilled > 0)
    warn(fmt::format("{} links may be faster, as this job's hosts could not fill them", unfilled));
}

}  // namespace relayout::cli
