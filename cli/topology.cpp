// The commands for the daemon's topology profiles.

#include "cli/topology.hpp"

#include "formats/topology.hpp"

namespace relayout::cli {
namespace {

/// The flags' profile, which may be written as site@3.
v1::GetTopologyRequest request_for(const Flags& flags) {
  const auto choice = planning::ProfileChoice::parse(service::checked(flags.name));
  if (choice.declines) refuse("{} is no profile", flags.name);
  if (choice.is_pinned() && flags.version != 0) refuse("give the version only once");
  v1::GetTopologyRequest request;
  request.set_name(choice.name);
  request.set_version(choice.is_pinned() ? choice.version : flags.version);
  return request;
}

}  // namespace

Json as_json(const v1::Profile& profile) {
  return {{"name", profile.name()},
          {"version", profile.version()},
          {"default", profile.is_default()},
          {"created_unix_s", profile.created_unix_s()}};
}

std::string size_words(const Topology& topology) {
  if (!topology.pairs.empty()) {
    return fmt::format("a pair matrix of {} {}", topology.pairs.size(),
                       topology.hosts.empty() ? "ranks" : "hosts");
  }
  return fmt::format("{} hosts, {} switches, {} links", topology.hosts.size(),
                     topology.switches.size(), topology.links.size());
}

int topology_get(const Flags& flags) {
  const v1::GetTopologyResponse response = connect(flags).call(request_for(flags));
  fmt::print("{}", formats::write_topology(service::decode(response.topology())));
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

int topology_history(const Flags& flags) {
  const service::Client client = connect(flags);
  v1::GetTopologyRequest request = request_for(flags);
  const v1::GetTopologyResponse latest = client.call(request);
  request.set_name(latest.profile().name());
  Output output;
  output["name"] = request.name();
  output["versions"] = Json::array();
  Index listed = 0;
  for (Index version = latest.profile().version(); version > 0; --version) {
    // A daemon of an earlier release lists none, and has them all.
    const auto& stored = latest.versions();
    if (!stored.empty() && !std::binary_search(stored.begin(), stored.end(), version)) continue;
    if (flags.limit > 0 && listed++ == flags.limit) {
      output.line("...", "--limit 0 lists all");
      break;
    }
    request.set_version(version);
    const v1::GetTopologyResponse found = client.call(request);
    const Topology topology = service::decode(found.topology());
    Json row = as_json(found.profile());
    row.update({{"hosts", topology.hosts.size()},
                {"switches", topology.switches.size()},
                {"links", topology.links.size()}});
    output["versions"].insert(output["versions"].begin(), std::move(row));
    output.line(fmt::format("{}@{}", request.name(), version),
                fmt::format("stored {}: {}", local_time(found.profile().created_unix_s()),
                            size_words(topology)));
  }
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
