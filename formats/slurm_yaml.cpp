// Slurm's topology.yaml.

#include <algorithm>

#include "formats/slurm_site.hpp"

namespace relayout::formats {
namespace {

const std::vector<std::string> kPlugins = {"tree", "block", "ring", "torus3d", "flat"};

/// A host list, or a list of them.
std::string list_at(const Json& json, const std::string& key) {
  std::string list;
  for (const Json& part : json.one_or_many(key)) list += part.string() + ",";
  return list;
}

bool is_true(const Json& json) {
  const std::optional<bool> value = parse_switch(json.string());
  if (!value) json.refuse(fmt::format("'{}' is not true or false", json.string().substr(0, 80)));
  return *value;
}

/// `scontrol show topoconf` also prints those that are not in use, as `{}` or `flat: false`.
std::vector<std::string> plugins_of(const Json& topology) {
  std::vector<std::string> named;
  std::vector<std::string> filled;
  for (const std::string& plugin : kPlugins) {
    const std::optional<Json> value = topology.find(plugin);
    if (!value || (plugin == "flat" && value->is_string() && !is_true(*value))) continue;
    named.push_back(plugin);
    if (!value->is_empty()) filled.push_back(plugin);
  }
  if (!filled.empty()) return filled;
  // That one needs no settings.
  return !named.empty() && named.back() == "flat" ? std::vector{named.back()} : named;
}

/// For a refusal: the file's topologies that could be read.
std::string others_to_take(const Json& json) {
  std::vector<std::string> names;
  for (const Json& topology : json.is_array() ? json.items() : std::vector<Json>()) {
    const std::vector<std::string> plugins = plugins_of(topology);
    if (plugins.size() == 1 && (plugins.front() == "tree" || plugins.front() == "block"))
      names.push_back(topology["topology"].string());
  }
  return names.empty() ? "" : ". --slurm-topology takes another of this file: " + joined(names);
}

/// The one that is asked for, or else as Slurm chooses: the first default, or the first of all.
Json choose(const Json& json, const SlurmOptions& options) {
  const std::vector<Json> all = json.is_array() ? json.items() : std::vector{json};
  if (all.empty()) json.refuse("it defines no topology");
  std::vector<std::string> keys = kPlugins;
  keys.insert(keys.begin(), {"topology", "cluster_default"});
  std::vector<std::string> names;
  std::optional<size_t> chosen;
  for (const Json& topology : all) {
    topology.expect_keys(keys);
    names.push_back(topology["topology"].string());
    const std::optional<Json> preset = topology.find("cluster_default");
    const bool is_default = preset && is_true(*preset);
    const bool named = lower_case(names.back()) == lower_case(options.name);
    if (chosen && named && !options.name.empty())
      topology.refuse(fmt::format("topology '{}' is defined twice", options.name));
    if (!chosen && (options.name.empty() ? is_default : named)) chosen = names.size() - 1;
  }
  if (!chosen && !options.name.empty())
    json.refuse(fmt::format("it has no topology '{}'; it has {}", options.name, joined(names)));
  if (all.size() > 1 && options.name.empty()) {
    options.note(fmt::format("topology '{}', the {} of {}", names[chosen.value_or(0)],
                             chosen ? "default" : "first", joined(names)));
  }
  return all[chosen.value_or(0)];
}

std::vector<SlurmSite::Group> groups(const Json& json, const std::string& list,
                                     const std::vector<std::string>& keys) {
  std::vector<SlurmSite::Group> all;
  for (const Json& entry : json.one_or_many(list)) {
    entry.expect_keys(keys);
    const std::string name = entry[keys.front()].string();
    all.push_back({.place = fmt::format("{}: {} {}", json.file(), keys.front(), name.substr(0, 80)),
                   .name = name,
                   .nodes = list_at(entry, "nodes"),
                   .switches = list_at(entry, "children")});
  }
  return all;
}

}  // namespace

bool is_slurm_yaml(const Text& text) {
  for (std::string_view rest = text.content; !rest.empty();) {
    const std::string line = lower_case(trimmed(take_until(rest, "\n")).substr(0, 16));
    if (line.empty() || line.front() == '#') continue;
    return line.find_first_of("-%[") == 0 || line.starts_with("topology");
  }
  return false;
}

Topology parse_slurm_yaml(const Text& text, const SlurmOptions& options) {
  const Json file = Json::parse_yaml(text);
  const Json topology = choose(file, options);
  const std::vector<std::string> plugins = plugins_of(topology);
  if (plugins.size() != 1) topology.refuse("it needs exactly one of " + joined(kPlugins));
  const std::string& plugin = plugins.front();
  const Json json = topology[plugin];
  SlurmSite site;
  if (plugin == "tree") {
    json.expect_keys({"switches"});
    site.switches = groups(json, "switches", {"switch", "children", "nodes"});
  } else if (plugin == "block") {
    json.expect_keys({"blocks", "block_sizes"});
    site.blocks = groups(json, "blocks", {"block", "nodes"});
    for (const Json& size : json.one_or_many("block_sizes")) {
      site.block_sizes.push_back(parse_integer(size.string()).value_or(0));
      if (site.block_sizes.back() < 1) size.refuse("it must be a whole number above 0");
    }
  } else {
    at(fmt::format("{}: topology {}", text.name, topology["topology"].string()),
       [&] { refuse_plugin(plugin, others_to_take(file)); });
  }
  return to_topology(site, text.name, options);
}

}  // namespace relayout::formats
