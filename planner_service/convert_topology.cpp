#include "planner_service/convert.hpp"

namespace relayout::service {
namespace {

void set(v1::Link* message, const Link& link) {
  message->set_latency_s(link.latency_s);
  message->set_bandwidth_bytes_per_s(link.bandwidth_bytes_per_s);
}

std::optional<Link> get(bool present, const v1::Link& message) {
  return present ? std::optional(Link{message.latency_s(), message.bandwidth_bytes_per_s()})
                 : std::nullopt;
}

std::optional<double> get(bool present, double value) {
  return present ? std::optional(value) : std::nullopt;
}

}  // namespace

v1::Topology encode(const Topology& topology) {
  v1::Topology message;
  for (const std::vector<Link>& links : topology.pairs) {
    v1::Topology::PairRow* row = message.add_pairs();
    for (const Link& link : links) {
      row->add_latency_s(link.latency_s);
      row->add_bandwidth_bytes_per_s(link.bandwidth_bytes_per_s);
    }
  }
  for (const Topology::Host& host : topology.hosts) {
    v1::Topology::Host* entry = message.add_hosts();
    entry->set_name(checked(host.name));
    if (host.within_host) set(entry->mutable_within_host(), *host.within_host);
    if (host.transpose_s_per_byte) entry->set_transpose_s_per_byte(*host.transpose_s_per_byte);
    if (host.conjugate_s_per_byte) entry->set_conjugate_s_per_byte(*host.conjugate_s_per_byte);
  }
  for (const std::string& name : topology.switches) message.add_switches(checked(name));
  for (const auto& [from, to, link] : topology.links) {
    v1::Topology::Connection* entry = message.add_links();
    entry->set_from(from);
    entry->set_to(to);
    set(entry->mutable_link(), link);
  }
  set(message.mutable_within_host(), topology.within_host);
  set(message.mutable_within_rank(), topology.within_rank);
  if (topology.unknown_host) set(message.mutable_unknown_host(), *topology.unknown_host);
  message.set_transpose_s_per_byte(topology.transpose_s_per_byte);
  message.set_conjugate_s_per_byte(topology.conjugate_s_per_byte);
  message.set_pack_s_per_run(topology.pack_s_per_run);
  for (const std::string& text : topology.not_measured) message.add_not_measured(checked(text));
  return message;
}

Topology decode(const v1::Topology& message) {
  Topology topology;
  for (const v1::Topology::PairRow& row : message.pairs()) {
    if (row.latency_s_size() != row.bandwidth_bytes_per_s_size()) {
      refuse("topology: a row has {} latencies and {} bandwidths", row.latency_s_size(),
             row.bandwidth_bytes_per_s_size());
    }
    std::vector<Link>& links = topology.pairs.emplace_back();
    for (int n = 0; n < row.latency_s_size(); ++n)
      links.push_back({row.latency_s(n), row.bandwidth_bytes_per_s(n)});
  }
  for (const v1::Topology::Host& host : message.hosts()) {
    topology.hosts.push_back({host.name(), get(host.has_within_host(), host.within_host()),
                              get(host.has_transpose_s_per_byte(), host.transpose_s_per_byte()),
                              get(host.has_conjugate_s_per_byte(), host.conjugate_s_per_byte())});
  }
  topology.switches.assign(message.switches().begin(), message.switches().end());
  for (const v1::Topology::Connection& entry : message.links()) {
    topology.links.push_back(
        {entry.from(), entry.to(), get(entry.has_link(), entry.link()).value_or(Link{})});
  }
  topology.within_host = get(message.has_within_host(), message.within_host()).value_or(Link{});
  topology.within_rank = get(message.has_within_rank(), message.within_rank()).value_or(Link{});
  topology.unknown_host = get(message.has_unknown_host(), message.unknown_host());
  topology.transpose_s_per_byte = message.transpose_s_per_byte();
  topology.conjugate_s_per_byte = message.conjugate_s_per_byte();
  topology.pack_s_per_run = message.pack_s_per_run();
  topology.not_measured.assign(message.not_measured().begin(), message.not_measured().end());
  topology.validate();
  return topology;
}

}  // namespace relayout::service
