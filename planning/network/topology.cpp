#include <cmath>
#include <relayout/topology.hpp>

#include "base/fail.hpp"
#include "planning/network/routes.hpp"

namespace relayout {
namespace {

/// Bounds that no machine comes near. They keep every sum of costs finite.
constexpr double kMaxSeconds = 1e30;
constexpr double kMinBandwidth = 1e-30;

bool is_valid(double seconds) { return seconds >= 0 && seconds <= kMaxSeconds; }
bool is_valid(const Link& link) {
  return is_valid(link.latency_s) && link.bandwidth_bytes_per_s >= kMinBandwidth;
}

void check(double seconds, const std::string& what) {
  if (!is_valid(seconds)) {
    refuse("topology: {} is {}; it must be finite and not negative", what, seconds);
  }
}

void check(const Link& link, const std::string& what) {
  check(link.latency_s, "the latency of " + what);
  if (!is_valid(link)) {
    refuse("topology: the bandwidth of {} is {}; it must be above 0", what,
           link.bandwidth_bytes_per_s);
  }
}

void check_pairs(const Topology& topology) {
  const auto& pairs = topology.pairs;
  if (!topology.links.empty() || !topology.switches.empty()) {
    refuse("topology: it has both a pair matrix and a network graph; give one of them");
  }
  if (!topology.hosts.empty() && topology.hosts.size() != pairs.size()) {
    refuse("topology: the pair matrix has {} rows for {} hosts", pairs.size(),
           topology.hosts.size());
  }
  for (size_t i = 0; i < pairs.size(); ++i) {
    if (pairs[i].size() != pairs.size()) {
      refuse("topology: row {} of the pair matrix has {} entries; it needs {}", i, pairs[i].size(),
             pairs.size());
    }
    for (size_t j = 0; j < pairs.size(); ++j) {
      if (!is_valid(pairs[i][j])) check(pairs[i][j], fmt::format("pair ({}, {})", i, j));
    }
  }
}

}  // namespace

void Topology::validate() const {
  if (pairs.empty() && hosts.empty()) refuse("topology: it has neither hosts nor a pair matrix");
  if (!pairs.empty()) check_pairs(*this);
  check(within_host, "within_host");
  check(within_rank, "within_rank");
  if (unknown_host) check(*unknown_host, "unknown_host");
  check(transpose_s_per_byte, "transpose_s_per_byte");
  check(conjugate_s_per_byte, "conjugate_s_per_byte");
  check(pack_s_per_run, "pack_s_per_run");
  for (const Host& host : hosts) {
    const std::string of_host = " of host '" + host.name + "'";
    check(host.within_host.value_or(Link{}), "within_host" + of_host);
    check(host.transpose_s_per_byte.value_or(0), "transpose_s_per_byte" + of_host);
    check(host.conjugate_s_per_byte.value_or(0), "conjugate_s_per_byte" + of_host);
  }
  for (const auto& [from, to, link] : links) {
    if (!is_valid(link)) check(link, fmt::format("the link from '{}' to '{}'", from, to));
  }
  const planning::Routes routes(*this);
  if (const auto lost = unknown_host ? std::nullopt : routes.unjoined_hosts()) {
    refuse(
        "topology: the network is disconnected: no route leads from host '{}' to host '{}'. Add a "
        "link, or give unknown_host for such pairs",
        hosts[lost->first].name, hosts[lost->second].name);
  }
}

}  // namespace relayout
