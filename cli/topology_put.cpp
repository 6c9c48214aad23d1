// `relayout topology put`: stores a profile, or shows what that would change.

#include <fmt/ranges.h>

#include "cli/ask.hpp"
#include "cli/topology.hpp"
#include "planning/tuning/profile_review.hpp"

namespace relayout::cli {
namespace {

constexpr size_t kMostShown = 4;

struct Replaced {
  v1::Profile profile;
  Topology topology;
};

/// The profile's latest version, or the default that a new one would take the place of.
std::optional<Replaced> find_replaced(const service::Client& client, const Flags& flags) {
  v1::GetTopologyRequest request;
  const v1::ListTopologiesResponse stored = client.call(v1::ListTopologiesRequest());
  for (const v1::Profile& profile : stored.profiles()) {
    if (profile.name() == flags.name ||
        (flags.make_default && profile.is_default() && request.name().empty()))
      request.set_name(profile.name());
  }
  if (request.name().empty()) return std::nullopt;
  try {
    const v1::GetTopologyResponse found = client.call(request);
    return {{found.profile(), service::decode(found.topology())}};
  } catch (const Error& error) {
    // Putting it again is how a damaged version is mended.
    warn(fmt::format("it cannot be compared with '{}': {}", request.name(), error.what()));
    return std::nullopt;
  }
}

std::string some_of(const std::vector<std::string>& names) {
  if (names.empty()) return "";
  return fmt::format(" ({}{})",
                     fmt::join(std::span(names).first(std::min(names.size(), kMostShown)), ", "),
                     names.size() > kMostShown ? ", ..." : "");
}

std::string link_words(const std::optional<Link>& link) {
  return link ? fmt::format("{:g} s and {:g} bytes/s", link->latency_s, link->bandwidth_bytes_per_s)
              : "none";
}

std::string uplink_words(const std::vector<double>& oversubscription) {
  if (oversubscription.empty()) {
    return "a non-blocking tree: a switch's links up carry all that can come from below. If they "
           "carry less, give --oversubscription";
  }
  return fmt::format("an oversubscription of {:g}, from the leaves up",
                     fmt::join(oversubscription, ", then "));
}

void add_changes(Output& output, const planning::TopologyChanges& changes) {
  const auto& [added, removed, links, other_costs] = changes;
  output["hosts_added"] = added;
  output["hosts_removed"] = removed;
  output.line("hosts", fmt::format("{} added{}, {} removed{}", added.size(), some_of(added),
                                   removed.size(), some_of(removed)));
  const Index new_links = std::ranges::count_if(links, [](const auto& one) { return !one.before; });
  const Index lost_links = std::ranges::count_if(links, [](const auto& one) { return !one.after; });
  const Index changed_links = std::ssize(links) - new_links - lost_links;
  output["links_added"] = new_links;
  output["links_removed"] = lost_links;
  output["links_changed"] = changed_links;
  output.line("links", fmt::format("{} added, {} removed, {} changed", new_links, lost_links,
                                   changed_links));
  for (size_t n = 0; n < std::min(links.size(), kMostShown); ++n) {
    output.line("", fmt::format("{}: from {} to {}", links[n].name, link_words(links[n].before),
                                link_words(links[n].after)));
  }
  if (links.size() > kMostShown) output.line("", "...");
  output["other_costs_changed"] = other_costs;
  if (!other_costs.empty())
    output.line("also changed", fmt::format("{}", fmt::join(other_costs, ", ")));
}

void add_times(Output& output, const std::vector<planning::TypicalTime>& times) {
  for (const auto& [exchange, before, after] : times) {
    output["exchanges"].push_back({{"exchange", exchange},
                                   {"time_before_s", before ? Json(*before) : Json()},
                                   {"time_after_s", after}});
    output.line("predicted", fmt::format("{}{}: {}", before ? format_seconds(*before) + " -> " : "",
                                         format_seconds(after), exchange));
  }
}

}  // namespace

int topology_put(const Flags& flags) {
  const formats::Text text = formats::read_text(flags.file);
  const bool is_slurm = formats::is_slurm_yaml(text) || !formats::is_json(text);
  std::vector<std::string> notes;
  formats::SlurmOptions costs = slurm_options(flags);
  costs.link = {flags.link_latency, flags.link_bandwidth};
  costs.note = [&](const std::string& note) { notes.push_back(note); };
  if (!is_slurm && costs.link != formats::SlurmOptions().link) {
    refuse("--link-latency and --link-bandwidth are for Slurm's files; {} has its own costs",
           flags.file);
  }
  const Topology topology = formats::parse_topology(text, costs);
  planning::check_profile_name(service::checked(flags.name));
  const service::Client client = connect(flags);
  const std::optional<Replaced> replaced = find_replaced(client, flags);
  const Topology* const before = replaced ? &replaced->topology : nullptr;

  Output output;
  output["dry_run"] = flags.dry_run;
  if (flags.dry_run) {
    output.line("stored", "nothing, as this is a dry run");
    output.line("replaces", replaced ? service::describe(replaced->profile) : "no profile");
    if (replaced) output["replaces"] = as_json(replaced->profile);
  } else {
    v1::PutTopologyRequest request;
    request.set_name(flags.name);
    request.set_make_default(flags.make_default);
    *request.mutable_topology() = service::encode(topology);
    const v1::Profile profile = client.call(request).profile();
    output["profile"] = as_json(profile);
    output.line("stored",
                service::describe(profile) + (profile.is_default() ? ", the default" : ""));
  }
  output.line("topology", size_words(topology));
  if (is_slurm) {
    output.line("assumed", fmt::format("{} for a host's link; {} within a host",
                                       link_words(costs.link), link_words(costs.within_host)));
  }
  if (is_slurm && topology.switches.size() > 1) {
    output["uplinks"] = uplink_words(costs.oversubscription);
    output.line("assumed", uplink_words(costs.oversubscription));
  }
  for (const std::string& note : notes) output.line("assumed", note);
  if (!notes.empty()) output["assumed"] = notes;
  if (const std::vector<std::string>& values = topology.not_measured; !values.empty())
    output.line("not measured", fmt::format("{} values{}", values.size(), some_of(values)));
  if (flags.dry_run) {
    if (before != nullptr) add_changes(output, planning::compare(*before, topology));
    add_times(output, planning::typical_times(topology, before));
  }
  const std::vector<std::string> slips = planning::find_slips(topology, before);
  output["warnings"] = slips;
  output.print(flags.json);
  // Last, so that nothing scrolls them away.
  std::fflush(stdout);
  for (const std::string& slip : slips) warn(fmt::format("CHECK THIS PROFILE: {}", slip));
  return 0;
}

}  // namespace relayout::cli
