// Slurm's topology.conf, as its tree plugin reads it.

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>

#include "formats/hosts.hpp"
#include "formats/topology.hpp"

namespace relayout::formats {
namespace {

constexpr int kMostIncludes = 256;

struct Switch {
  std::string place;
  std::string name;
  std::vector<std::string> nodes;
  std::vector<std::string> switches;
  Index speed = 0;
};

/// A value runs up to the next key, so lists may have spaces and go on over lines.
std::map<std::string, std::string> key_values(std::string_view line) {
  std::map<std::string, std::string> values;
  const std::vector<std::string> parts = split(line, "=");
  if (parts.size() < 2) refuse("expected SwitchName=NAME, but found '{}'", line);
  std::string key = parts.front();
  for (size_t n = 1; n < parts.size(); ++n) {
    const size_t end = n + 1 < parts.size() ? parts[n].find_last_of(" \t") : parts[n].size();
    if (end == std::string::npos || end == 0) refuse("{} has no value", key);
    std::string value(trimmed(parts[n].substr(0, end)));
    std::erase(value, '"');
    const std::string known = lower_case(key);
    if (known == "blockname" || known == "blocksizes") {
      refuse(
          "{} is for Slurm's block plugin, which says nothing of links; only switches can be "
          "imported",
          key);
    }
    if (known != "switchname" && known != "nodes" && known != "switches" && known != "linkspeed") {
      refuse("unknown key '{}'; the keys are SwitchName, Nodes, Switches and LinkSpeed", key);
    }
    if (!values.emplace(known, value).second) refuse("{} is given twice", key);
    key = trimmed(parts[n].substr(end));
  }
  return values;
}

Switch parse_switch(const Line& line) {
  std::map<std::string, std::string> values = key_values(line.content);
  const std::string name = values["switchname"];
  if (name.empty()) refuse("SwitchName is missing");
  if (name.find_first_of(" \t,[]") != std::string::npos)
    refuse("SwitchName is '{}'; it must be one plain name", name);
  Switch result = {line.place, name, expand_hosts(values["nodes"]),
                   expand_hosts(values["switches"])};
  if (result.nodes.empty() && result.switches.empty())
    refuse("switch {} has neither Nodes nor Switches", name);
  if (values.contains("linkspeed")) {
    result.speed = planning::parse_integer(values["linkspeed"]).value_or(0);
    if (result.speed < 1)
      refuse("LinkSpeed is '{}'; it must be a whole number above 0", values["linkspeed"]);
  }
  return result;
}

class SwitchReader {
 public:
  explicit SwitchReader(const ReadInclude& read) : read_(read) {}

  void add_file(const Text& text) {
    for (const Line& line : lines_of(text, true)) {
      const std::string start = lower_case(line.content.substr(0, 8));
      if (start == "include " || start == "include\t") {
        if (++includes_ > kMostIncludes)
          refuse("{}: the files include one another without end", line.place);
        const std::string path = std::filesystem::path(text.name).parent_path() /
                                 trimmed(std::string_view(line.content).substr(8));
        add_file(at(line.place, [&] { return read_(path); }));
      } else if (!trimmed(line.content).empty()) {
        const Switch& added =
            switches_.emplace_back(at(line.place, [&] { return parse_switch(line); }));
        names_ += added.nodes.size() + added.switches.size();
        if (names_ > 4 * kMostHosts)
          fail(ErrorCode::limit_exceeded, "{}: there are too many links", line.place);
      }
    }
  }

  const std::vector<Switch>& switches() const { return switches_; }

 private:
  const ReadInclude& read_;
  std::vector<Switch> switches_;
  int includes_ = 0;
  size_t names_ = 0;
};

}  // namespace

Topology parse_slurm(const Text& text, const SlurmCosts& costs, const ReadInclude& read) {
  SwitchReader reader(read);
  reader.add_file(text);
  if (reader.switches().empty()) refuse("{}: it defines no switch", text.name);

  Topology topology;
  topology.within_host = costs.within_host;
  std::set<std::string> hosts;
  std::map<std::string, std::string> defined;
  Index fastest = 0;
  for (const Switch& entry : reader.switches()) {
    if (const auto [first, added] = defined.emplace(lower_case(entry.name), entry.place); !added) {
      refuse("{}: switch {} was already defined at {}", entry.place, entry.name, first->second);
    }
    for (const std::string& node : entry.nodes) {
      if (hosts.insert(lower_case(node)).second) topology.hosts.push_back({node});
    }
    fastest = std::max(fastest, entry.speed);
  }
  // In Slurm, a switch may have the name of a node.
  const auto switch_name = [&](const std::string& name) {
    return hosts.contains(lower_case(name)) ? "switch-" + name : name;
  };
  for (const Switch& entry : reader.switches()) {
    // LinkSpeed has no unit, so it is taken relative to the highest.
    Link link = costs.link;
    if (entry.speed > 0)
      link.bandwidth_bytes_per_s *= static_cast<double>(entry.speed) / static_cast<double>(fastest);
    topology.switches.push_back(switch_name(entry.name));
    for (const std::string& node : entry.nodes)
      topology.links.push_back({node, topology.switches.back(), link});
    for (const std::string& child : entry.switches) {
      if (!defined.contains(lower_case(child)))
        refuse("{}: switch {} is not defined anywhere", entry.place, child);
      topology.links.push_back({switch_name(child), topology.switches.back(), link});
    }
  }
  at(text.name, [&] { topology.validate(); });
  return topology;
}

}  // namespace relayout::formats
