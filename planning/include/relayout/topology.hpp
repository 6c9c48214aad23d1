#pragma once

#include <relayout/export.h>

#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace relayout {

/// A non-empty package costs `latency_s + bytes / bandwidth_bytes_per_s`. The default is free.
struct Link {
  double latency_s = 0;
  double bandwidth_bytes_per_s = std::numeric_limits<double>::infinity();
  bool operator==(const Link&) const = default;
};

/// What it costs to move and to transform data on a machine. It has one of three forms:
///
/// - a pair matrix by rank: `pairs` alone;
/// - a pair matrix by host: `pairs` and `hosts`;
/// - a network graph: `hosts`, `switches` and `links`.
struct Topology {
  /// Values left unset come from the topology's members of the same name.
  struct Host {
    std::string name = {};
    std::optional<Link> within_host = {};
    std::optional<double> transpose_s_per_byte = {};
    std::optional<double> conjugate_s_per_byte = {};
    bool operator==(const Host&) const = default;
  };

  /// Joins two hosts or switches, in both directions.
  struct Connection {
    std::string from = {};
    std::string to = {};
    Link link = {};
    bool operator==(const Connection&) const = default;
  };

  /// By sender, then receiver. The diagonal is the link within a rank, or within a host.
  std::vector<std::vector<Link>> pairs = {};

  std::vector<Host> hosts = {};
  std::vector<std::string> switches = {};
  /// A route is the path of least latency through switches. Its latencies add up, and its
  /// narrowest link sets its bandwidth.
  std::vector<Connection> links = {};

  Link within_host = {};  ///< Between two ranks of one host of a graph.
  Link within_rank = {};  ///< Data that stays on its rank, where the topology has hosts.
  /// To and from a host that is not listed, and between hosts that no route joins. Unset, it is
  /// the worst route of the topology, and all hosts must be joined.
  std::optional<Link> unknown_host = {};

  double transpose_s_per_byte = 0;  ///< Paid by the receiver.
  double conjugate_s_per_byte = 0;  ///< Paid by the receiver, on top of the transpose.
  double pack_s_per_run = 0;        ///< Paid for each run of a package that leaves its rank.

  /// For people: the values that `relayout probe` had to leave as they were, or to guess.
  std::vector<std::string> not_measured = {};

  /// Throws `Error` for a negative or NaN cost, a wrong shape or name, or hosts with no route.
  RELAYOUT_EXPORT void validate() const;

  bool operator==(const Topology&) const = default;
};

}  // namespace relayout
