#include <cmath>
#include <nlohmann/json.hpp>

#include "formats/topology.hpp"

namespace relayout::formats {
namespace {

using Value = nlohmann::ordered_json;

Value number(double value) { return std::isinf(value) ? Value("inf") : Value(value); }

Value link(const Link& costs, Value object = Value::object()) {
  object["latency_s"] = costs.latency_s;
  object["bandwidth_bytes_per_s"] = number(costs.bandwidth_bytes_per_s);
  return object;
}

Value host_value(const Topology::Host& host) {
  Value object = {{"name", host.name}};
  if (host.within_host) object["within_host"] = link(*host.within_host);
  if (host.transpose_s_per_byte) object["transpose_s_per_byte"] = *host.transpose_s_per_byte;
  if (host.conjugate_s_per_byte) object["conjugate_s_per_byte"] = *host.conjugate_s_per_byte;
  return object.size() == 1 ? Value(host.name) : object;
}

std::string compact(const Value& value) {
  return value.dump(-1, ' ', false, Value::error_handler_t::replace);
}

/// One key a line, and one line for each item of an array.
std::string laid_out(const Value& root) {
  std::string text = "{";
  for (auto entry = root.begin(); entry != root.end(); ++entry) {
    text += fmt::format("{}\n  \"{}\": ", entry == root.begin() ? "" : ",", entry.key());
    if (!entry->is_array()) {
      text += compact(*entry);
      continue;
    }
    for (size_t n = 0; n < entry->size(); ++n)
      text += (n == 0 ? "[\n    " : ",\n    ") + compact((*entry)[n]);
    text += "\n  ]";
  }
  return text + "\n}\n";
}

}  // namespace

std::string write_topology(const Topology& topology) {
  Value root = {{"version", 1}};
  for (const Topology::Host& host : topology.hosts) root["hosts"].push_back(host_value(host));
  for (const std::string& name : topology.switches) root["switches"].push_back(name);
  for (const auto& [from, to, costs] : topology.links)
    root["links"].push_back(link(costs, {{"from", from}, {"to", to}}));
  for (const std::vector<Link>& row : topology.pairs) {
    Value latencies;
    Value bandwidths;
    for (const Link& pair : row) {
      latencies.push_back(pair.latency_s);
      bandwidths.push_back(number(pair.bandwidth_bytes_per_s));
    }
    root["latency_s"].push_back(std::move(latencies));
    root["bandwidth_bytes_per_s"].push_back(std::move(bandwidths));
  }
  if (!topology.hosts.empty()) {
    root["within_host"] = link(topology.within_host);
    root["within_rank"] = link(topology.within_rank);
    if (topology.unknown_host) root["unknown_host"] = link(*topology.unknown_host);
  }
  root["transpose_s_per_byte"] = topology.transpose_s_per_byte;
  root["conjugate_s_per_byte"] = topology.conjugate_s_per_byte;
  root["pack_s_per_run"] = topology.pack_s_per_run;
  if (!topology.not_measured.empty()) root["not_measured"] = topology.not_measured;
  return laid_out(root);
}

}  // namespace relayout::formats
