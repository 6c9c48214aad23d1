// The commands for the daemon's topology profiles.

#include "formats/topology.hpp"
#include "cli/admin.hpp"

namespace relayout::cli {
namespace {

using Json = nlohmann::ordered_json;

Json as_json(const v1::Profile& profile) {
  return {{"name", profile.name()},
          {"version", profile.version()},
          {"default", profile.is_default()},
          {"created_unix_s", profile.created_unix_s()}};
}

}  // namespace

int topology_put(const Flags& flags) {
  const formats::Text text = formats::read_text(flags.file);
  const bool is_slurm = formats::is_slurm_yaml(text) || !formats::is_json(text);
  std::vector<std::string> notes;
  const formats::SlurmOptions costs = {
      .link = {flags.link_latency, flags.link_bandwidth},
      .name = flags.slurm_topology,
      .note = [&](const std::string& note) { notes.push_back(note); }};
  if (!is_slurm && costs.link != formats::SlurmOptions().link) {
    refuse("--link-latency and --link-bandwidth are for Slurm's files; {} has its own costs",
           flags.file);
  }
  const Topology topology = formats::parse_topology(text, costs);
  v1::PutTopologyRequest request;
  request.set_name(service::checked(flags.name));
  request.set_make_default(flags.make_default);
  *request.mutable_topology() = service::encode(topology);
  const v1::Profile profile = connect(flags).call(request).profile();

  Output output;
  output["profile"] = as_json(profile);
  output.line("stored", service::describe(profile) + (profile.is_default() ? ", the default" : ""));
  output.line("topology",
              topology.pairs.empty()
                  ? fmt::format("{} hosts, {} switches, {} links", topology.hosts.size(),
                                topology.switches.size(), topology.links.size())
                  : fmt::format("a pair matrix of {} {}", topology.pairs.size(),
                                topology.hosts.empty() ? "ranks" : "hosts"));
  if (is_slurm) {
    output.line("assumed",
                fmt::format("{:g} s and {:g} bytes/s a link; {:g} s and {:g} bytes/s within a host",
                            costs.link.latency_s, costs.link.bandwidth_bytes_per_s,
                            costs.within_host.latency_s, costs.within_host.bandwidth_bytes_per_s));
  }
  for (const std::string& note : notes) output.line("assumed", note);
  if (!notes.empty()) output["assumed"] = notes;
  return finish(flags, output);
}

int topology_get(const Flags& flags) {
  v1::GetTopologyRequest request;
  request.set_name(service::checked(flags.name));
  request.set_version(flags.version);
  fmt::print("{}",
             formats::write_topology(service::decode(connect(flags).call(request).topology())));
  return 0;
}

int topology_list(const Flags& flags) {
  const v1::ListTopologiesResponse response = connect(flags).call(v1::ListTopologiesRequest());
  Output output;
  output["profiles"] = Json::array();
  for (const v1::Profile& profile : response.profiles()) {
    output["profiles"].push_back(as_json(profile));
    output.line(profile.name(), fmt::format("version {}, stored {}{}", profile.version(),
                                            local_time(profile.created_unix_s()),
                                            profile.is_default() ? ", the default" : ""));
  }
  if (response.profiles().empty()) output.line("profiles", "none");
  return finish(flags, output);
}

int topology_default(const Flags& flags) {
  if (flags.name.empty() && !flags.no_default) refuse("name a profile, or give --none");
  v1::SetDefaultTopologyRequest request;
  request.set_name(service::checked(flags.name));
  connect(flags).call(request);
  Output output;
  output["default_profile"] = flags.name;
  output.line("default profile", flags.no_default ? "none" : flags.name);
  return finish(flags, output);
}

int topology_remove(const Flags& flags) {
  v1::RemoveTopologyRequest request;
  request.set_name(service::checked(flags.name));
  connect(flags).call(request);
  Output output;
  output["removed"] = flags.name;
  output.line("removed", flags.name);
  return finish(flags, output);
}

}  // namespace relayout::cli
