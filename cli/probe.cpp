// Measures links by ping-pong. One rank speaks for each host, and the hosts meet in the rounds of a
// tournament, so n hosts take n rounds.

#include <mpi.h>

#include <algorithm>

#include "base/environment.hpp"
#include "cli/ask.hpp"
#include "cli/probe.hpp"
#include "cli/summary.hpp"
#include "formats/topology.hpp"
#include "planning/tuning/levels.hpp"
#include "runtime/ranks/first_fault.hpp"

namespace relayout::cli {
namespace {

constexpr size_t kNameBytes = 256;

void write_measured(const Flags& flags, Topology& topology) {
  measure_work(topology);
  fmt::print(
      stderr,
      "probe: beyond a copy, transposing takes {:.3g} s a byte, and packing {:.3g} s a run\n",
      topology.transpose_s_per_byte, topology.pack_s_per_run);
  if (flags.file.empty()) return fmt::print("{}", formats::write_topology(topology));
  formats::write_text(flags.file, formats::write_topology(topology));
  fmt::print(stderr, "probe: wrote {}\n", flags.file);
}

std::vector<Host> find_hosts(const Job& job) {
  std::array<char, std::max<size_t>(MPI_MAX_PROCESSOR_NAME, kNameBytes)> mine = {};
  int length = 0;
  if (const std::optional<std::string> given = text_variable("RELAYOUT_HOST")) {
    given->copy(mine.data(), kNameBytes - 1);
  } else {
    MPI_Get_processor_name(mine.data(), &length);
  }
  std::string all(kNameBytes * job.size(), '\0');
  MPI_Allgather(mine.data(), kNameBytes, MPI_CHAR, all.data(), kNameBytes, MPI_CHAR,
                MPI_COMM_WORLD);
  std::vector<Host> hosts;
  for (int rank = 0; rank < job.size(); ++rank) {
    const std::string name = &all[rank * kNameBytes];
    const auto known = std::find_if(hosts.rbegin(), hosts.rend(),
                                    [&](const Host& host) { return host.name == name; });
    (known != hosts.rend() ? *known : hosts.emplace_back(Host{name, {}})).ranks.push_back(rank);
  }
  return hosts;
}

/// The pair matrix, on rank 0. A host's partner in round r is r minus itself, and it meets itself
/// once.
std::vector<Link> measure(const Job& job, const std::vector<Host>& hosts, Prober& prober,
                          const Link& within_rank) {
  const int count = static_cast<int>(hosts.size());
  const auto own = std::find_if(hosts.begin(), hosts.end(), [&](const Host& host) {
    return std::ranges::count(host.ranks, job.rank()) > 0;
  });
  const int mine = static_cast<int>(own - hosts.begin());
  const bool speaks = own->ranks.front() == job.rank();
  std::vector<Link> row(count, within_rank);
  for (int round = 0; round < count; ++round) {
    if (job.rank() == 0) fmt::print(stderr, "probe: round {} of {}\n", round + 1, count);
    const int partner = (round - mine + count) % count;
    if (partner != mine && speaks) row[partner] = prober.with(hosts[partner].ranks.front());
    if (partner == mine && own->ranks.size() > 1 && (speaks || own->ranks.back() == job.rank())) {
      row[mine] = prober.with(speaks ? own->ranks.back() : own->ranks.front());
    }
    rest_until_all_done();
  }
  MPI_Comm speakers = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, speaks ? 0 : 1, mine, &speakers);
  std::vector<Link> matrix(job.rank() == 0 ? hosts.size() * hosts.size() : 0);
  if (speaks)
    MPI_Gather(row.data(), 2 * count, MPI_DOUBLE, matrix.data(), 2 * count, MPI_DOUBLE, 0,
               speakers);
  MPI_Comm_free(&speakers);
  return matrix;
}

void show(const char* label, const std::vector<Link>& links) {
  if (links.empty()) return;
  const auto latency = std::ranges::minmax(links, {}, &Link::latency_s);
  const auto bandwidth = std::ranges::minmax(links, {}, &Link::bandwidth_bytes_per_s);
  fmt::print(stderr, "probe: {}: latency {} to {}, bandwidth {:.2f} to {:.2f} GB/s\n", label,
             format_seconds(latency.min.latency_s), format_seconds(latency.max.latency_s),
             bandwidth.min.bandwidth_bytes_per_s / 1e9, bandwidth.max.bandwidth_bytes_per_s / 1e9);
}

double typical_error(std::vector<double> errors) {
  std::ranges::sort(errors);
  return std::max(errors.empty() ? 0 : errors[errors.size() / 2], kLeastError);
}

/// Gives links that agree within the probe's error one value, and returns them.
std::vector<Link> merged(const std::vector<Link*>& links, const Prober& prober) {
  for (const auto& [member, errors] :
       {std::pair(&Link::latency_s, &prober.latency_errors),
        std::pair(&Link::bandwidth_bytes_per_s, &prober.bandwidth_errors)}) {
    std::vector<double*> values;
    values.reserve(links.size());
    for (Link* const link : links) values.push_back(&(link->*member));
    planning::merge_levels(values, typical_error(*errors));
  }
  std::vector<Link> result;
  result.reserve(links.size());
  for (const Link* const link : links) result.push_back(*link);
  return result;
}

Topology pair_topology(const std::vector<Host>& hosts, const std::vector<Link>& matrix,
                       const Link& within_rank, const Prober& prober) {
  Topology topology;
  topology.within_rank = within_rank;
  std::vector<Link*> within;
  std::vector<Link*> between;
  for (size_t from = 0; from < hosts.size(); ++from) {
    topology.hosts.push_back({hosts[from].name});
    const auto measured = std::span(matrix).subspan(from * hosts.size(), hosts.size());
    std::vector<Link>& row = topology.pairs.emplace_back(measured.begin(), measured.end());
    for (size_t to = 0; to < hosts.size(); ++to) {
      if (to != from) between.push_back(&row[to]);
    }
    if (hosts[from].ranks.size() > 1) {
      within.push_back(&row[from]);
    } else {
      topology.not_measured.push_back("within " + hosts[from].name);
    }
  }
  if (within.size() < hosts.size()) {
    warn(fmt::format("{} hosts have one rank, so the link within them is taken to be a memory copy",
                     hosts.size() - within.size()));
  }
  show("within hosts", merged(within, prober));
  show("between hosts", merged(between, prober));
  topology.within_host = within.empty() ? within_rank : *within.front();
  return topology;
}

}  // namespace

int probe(const Flags& flags) {
  const Job job;
  return job.report_errors([&] {
    if (job.size() < 2) refuse("probe needs at least 2 ranks; start it with mpirun");
    const std::vector<Host> hosts = find_hosts(job);
    Prober prober(job.rank());
    const Link within_rank = prober.alone();
    Topology topology;
    if (!flags.topology.empty()) {
      job.together([&] {
        topology =
            formats::parse_topology(formats::read_text(flags.topology), slurm_options(flags));
        if (!topology.pairs.empty())
          refuse("{} is a pair matrix; --topology needs a tree or a graph", flags.topology);
      });
      topology.within_rank = within_rank;
      measure_links(job, hosts, prober, topology);
    } else {
      const std::vector<Link> matrix = measure(job, hosts, prober, within_rank);
      if (job.rank() == 0) topology = pair_topology(hosts, matrix, within_rank, prober);
    }
    const std::optional<Error> error = runtime::attempt([&] {
      if (job.rank() == 0) write_measured(flags, topology);
    });
    rest_until_all_done();
    job.together([&] {
      if (error) throw Error(*error);
    });
    advise_settings(job);
    return 0;
  });
}

}  // namespace relayout::cli
