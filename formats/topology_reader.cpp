#include <cmath>

#include "formats/host_list.hpp"
#include "formats/topology.hpp"
#include "formats/topology_shapes.hpp"

namespace relayout::formats {
namespace {

double seconds(const Json& json) {
  const double value = json.number();
  if (value < 0 || std::isinf(value))
    json.refuse(fmt::format("it is {}; a cost must be finite and not negative", value));
  return value;
}

double bandwidth(const Json& json) {
  const double value = json.number();
  if (value <= 0) json.refuse(fmt::format("it is {}; a bandwidth must be above 0", value));
  return value;
}

Index count(const Json& json) {
  if (json.integer() < 1)
    json.refuse(fmt::format("it is {}; it must be at least 1", json.integer()));
  return json.integer();
}

/// An object with a link's two keys, and these others.
Link link(const Json& json, std::vector<std::string> keys = {}) {
  keys.insert(keys.end(), {"latency_s", "bandwidth_bytes_per_s"});
  json.expect_keys(keys);
  return {seconds(json["latency_s"]), bandwidth(json["bandwidth_bytes_per_s"])};
}

std::optional<Link> optional_link(const Json& json, const std::string& key) {
  const std::optional<Json> found = json.find(key);
  return found ? std::optional(link(*found)) : std::nullopt;
}

std::optional<double> optional_seconds(const Json& json, const std::string& key) {
  const std::optional<Json> found = json.find(key);
  return found ? std::optional(seconds(*found)) : std::nullopt;
}

/// Expands lists, within one allowance for the whole file.
class NameReader {
 public:
  std::vector<std::string> operator()(const Json& json) {
    const std::string list = json.string();
    try {
      std::vector<std::string> names = expand_hosts(list);
      if (names.empty()) refuse("the name is empty");
      take(names.size());
      return names;
    } catch (const Error& error) {
      json.refuse(error.what());
    }
  }

  void take(size_t count) {
    if ((used_ += count) > 8 * kMostHosts)
      fail(ErrorCode::limit_exceeded, "the topology has too many hosts and links");
  }

 private:
  size_t used_ = 0;
};

void read_pairs(const Json& json, Topology& topology) {
  const Json latencies = json["latency_s"];
  const Json bandwidths = json["bandwidth_bytes_per_s"];
  const size_t size = latencies.size();
  const auto check_size = [&](const Json& array) {
    if (array.size() != size)
      array.refuse(fmt::format("it has {} entries, but latency_s has {} rows", array.size(), size));
  };
  if (size == 0) latencies.refuse("it is empty");
  check_size(bandwidths);
  for (size_t from = 0; from < size; ++from) {
    const Json latency_row = latencies.item(from);
    const Json bandwidth_row = bandwidths.item(from);
    check_size(latency_row);
    check_size(bandwidth_row);
    std::vector<Link>& row = topology.pairs.emplace_back(size);
    for (size_t to = 0; to < size; ++to)
      row[to] = {seconds(latency_row.item(to)), bandwidth(bandwidth_row.item(to))};
  }
}

void read_hosts(const Json& json, NameReader& names, Topology& topology) {
  for (const Json& entry : json.one_or_many("hosts")) {
    Topology::Host host;
    if (!entry.is_string()) {
      entry.expect_keys({"name", "within_host", "transpose_s_per_byte", "conjugate_s_per_byte"});
      host = {{},
              optional_link(entry, "within_host"),
              optional_seconds(entry, "transpose_s_per_byte"),
              optional_seconds(entry, "conjugate_s_per_byte")};
    }
    for (std::string& name : names(entry.is_string() ? entry : entry["name"])) {
      topology.hosts.emplace_back(host).name = std::move(name);
    }
  }
}

void read_shape(const Json& json, Topology& topology) {
  const std::optional<Json> tree = json.find("fat_tree");
  const std::optional<Json> fly = json.find("dragonfly");
  if (tree && fly) json.refuse("it has both fat_tree and dragonfly; give one");
  if (tree) {
    std::vector<TreeLevel> levels;
    for (const Json& level : tree->items()) {
      const Link up = link(level, {"fan_in", "oversubscription"});
      levels.push_back({count(level["fan_in"]), up});
      if (const std::optional<Json> ratio = level.find("oversubscription")) {
        levels.back().oversubscription = ratio->number();
        if (levels.size() == 1) ratio->refuse("the first level has the hosts' own links");
        if (ratio->number() < 1 || std::isinf(ratio->number()))
          ratio->refuse(
              fmt::format("it is {}; it must be finite, and at least 1", ratio->number()));
      }
    }
    if (levels.size() > 16) tree->refuse("it has more than 16 levels");
    at(tree->place(), [&] { add_fat_tree(topology, levels); });
  }
  if (fly) {
    const Json& shape = *fly;
    shape.expect_keys(
        {"hosts_per_router", "routers_per_group", "host_link", "local_link", "global_link"});
    const Dragonfly dragonfly = {count(shape["hosts_per_router"]),
                                 count(shape["routers_per_group"]), link(shape["host_link"]),
                                 link(shape["local_link"]), link(shape["global_link"])};
    at(shape.place(), [&] { add_dragonfly(topology, dragonfly); });
  }
}

void read_graph(const Json& json, NameReader& names, Topology& topology) {
  read_shape(json, topology);
  for (const Json& entry : json.one_or_many("switches")) {
    for (std::string& name : names(entry)) topology.switches.push_back(std::move(name));
  }
  for (const Json& entry : json.one_or_many("links")) {
    const Link costs = link(entry, {"from", "to"});
    const std::vector<std::string> ends = names(entry["to"]);
    for (const std::string& from : names(entry["from"])) {
      at(json.file(), [&] { names.take(ends.size()); });
      for (const std::string& to : ends) topology.links.push_back({from, to, costs});
    }
  }
}

}  // namespace

Topology parse_topology(const Json& json) {
  json.expect_keys({"latency_s", "bandwidth_bytes_per_s", "hosts", "switches", "links", "fat_tree",
                    "dragonfly", "within_host", "within_rank", "unknown_host",
                    "transpose_s_per_byte", "conjugate_s_per_byte", "pack_s_per_run",
                    "not_measured"});
  Topology topology;
  NameReader names;
  const bool is_matrix = json.find("latency_s") || json.find("bandwidth_bytes_per_s");
  if (is_matrix) read_pairs(json, topology);
  if (!is_matrix && !json.find("hosts"))
    json.refuse(R"(it needs "hosts", or the matrices "latency_s" and "bandwidth_bytes_per_s")");
  read_hosts(json, names, topology);
  read_graph(json, names, topology);
  for (const char* key : {"within_host", "within_rank", "unknown_host"}) {
    if (topology.hosts.empty() && json.find(key))
      json[key].refuse(R"(it has no meaning without "hosts")");
  }
  // A graph has no diagonal to take it from.
  topology.within_host =
      is_matrix ? optional_link(json, "within_host").value_or(Link{}) : link(json["within_host"]);
  topology.within_rank = optional_link(json, "within_rank").value_or(Link{});
  topology.unknown_host = optional_link(json, "unknown_host");
  topology.transpose_s_per_byte = optional_seconds(json, "transpose_s_per_byte").value_or(0);
  topology.conjugate_s_per_byte = optional_seconds(json, "conjugate_s_per_byte").value_or(0);
  topology.pack_s_per_run = optional_seconds(json, "pack_s_per_run").value_or(0);
  for (const Json& entry : json.one_or_many("not_measured"))
    topology.not_measured.push_back(entry.string());
  at(json.file(), [&] { topology.validate(); });
  return topology;
}

Topology parse_topology(const Text& text, const SlurmOptions& options) {
  if (is_slurm_yaml(text)) return parse_slurm_yaml(text, options);
  if (!options.name.empty())
    refuse("{}: it is no topology.yaml, so it has no topology '{}'", text.name, options.name);
  if (is_json(text) && !options.oversubscription.empty())
    refuse("{}: it has its own costs; an oversubscription is for Slurm's files", text.name);
  return is_json(text) ? parse_topology(Json::parse(text)) : parse_slurm_conf(text, options);
}

}  // namespace relayout::formats
