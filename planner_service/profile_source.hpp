#pragma once

#include <future>

#include "cache/store.hpp"
#include "planner_service/convert.hpp"

namespace relayout::service {

/// A valid topology, ready for placing ranks.
struct RoutedTopology {
  explicit RoutedTopology(Topology valid) : topology(std::move(valid)), routes(topology) {}

  Topology topology;
  planning::Routes routes;
};

/// The stored profiles, with those in use kept decoded. Thread-safe. Decoding one holds up only
/// those who need it.
class ProfileSource {
 public:
  explicit ProfileSource(cache::Store& store) : store_(store) {}

  /// The latest version. An empty name means the default.
  std::optional<cache::Profile> find(const std::string& name) const;
  /// Throws `Error` if a profile is named, and it or its version is not stored.
  std::optional<cache::Profile> choose(const planning::ProfileChoice& choice) const;

  // These throw `cache::StorageError` if the stored bytes are damaged or cannot be had.
  v1::Topology message(const cache::Profile& profile);
  std::shared_ptr<const RoutedTopology> routed(const cache::Profile& profile);

  /// Adds a version. Throws `Error` for a bad topology.
  cache::Profile put(const std::string& name, const v1::Topology& message, bool make_default);

 private:
  using Decoded = std::shared_future<std::shared_ptr<const RoutedTopology>>;

  cache::Store& store_;
  std::mutex mutex_;
  Lru<std::int64_t, Decoded> decoded_{INT64_MAX, 8};  ///< By checksum.
};

void describe(const cache::Profile& profile, v1::Profile* message);

}  // namespace relayout::service
