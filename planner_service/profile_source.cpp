#include "planner_service/profile_source.hpp"

namespace relayout::service {
namespace {

/// Jobs wait for this.
constexpr auto kReadPatience = std::chrono::seconds(3);

}  // namespace

void describe(const cache::Profile& profile, v1::Profile* message) {
  message->set_name(profile.name);
  message->set_version(profile.version);
  message->set_is_default(profile.is_default);
  message->set_created_unix_s(profile.created_s);
}

std::optional<cache::Profile> ProfileSource::find(const std::string& name) const {
  const auto profiles = store_.profiles();
  for (const cache::Profile& profile : *profiles) {
    if (name.empty() ? profile.is_default : profile.name == name) return profile;
  }
  return std::nullopt;
}

std::optional<cache::Profile> ProfileSource::choose(const planning::ProfileChoice& choice) const {
  if (choice.declines) return std::nullopt;
  std::optional<cache::Profile> latest = find(choice.name);
  if (!latest && choice.is_named()) refuse("there is no topology profile '{}'", choice.name);
  if (!choice.is_pinned() || latest->version == choice.version) return latest;
  std::optional<cache::Profile> pinned = store_.with(
      [choice](cache::Store::Tables& tables) {
        return tables.profiles.find(choice.name, choice.version);
      },
      kReadPatience);
  if (!pinned) {
    refuse("topology profile '{}' has no version {}; its latest is {}", choice.name, choice.version,
           latest->version);
  }
  return pinned;
}

v1::Topology ProfileSource::message(const cache::Profile& profile) {
  const std::string bytes = store_.with(
      [profile](cache::Store::Tables& tables) { return tables.profiles.topology(profile); },
      kReadPatience);
  v1::Topology message;
  if (!message.ParseFromString(bytes))
    throw cache::StorageError("profile '" + profile.name + "' is not a topology");
  return message;
}

std::shared_ptr<const RoutedTopology> ProfileSource::routed(const cache::Profile& profile) {
  // The first to ask for its value does the work.
  const auto work = [this, profile] {
    return std::make_shared<const RoutedTopology>(decode(message(profile)));
  };
  std::unique_lock lock(mutex_);
  const Decoded* const known = decoded_.find(profile.checksum);
  const Decoded decoded =
      known != nullptr ? *known
                       : decoded_.insert(profile.checksum, std::async(std::launch::deferred, work));
  lock.unlock();
  try {
    return decoded.get();
  } catch (...) {
    lock.lock();
    decoded_.erase(profile.checksum);
    throw;
  }
}

cache::Profile ProfileSource::put(const std::string& name, const v1::Topology& message,
                                  bool make_default) {
  const auto routed = std::make_shared<const RoutedTopology>(decode(message));
  std::string bytes = encode(routed->topology).SerializeAsString();
  {
    // Before any job can learn of it.
    std::promise<std::shared_ptr<const RoutedTopology>> ready;
    ready.set_value(routed);
    const std::int64_t checksum = cache::checksum(bytes);
    const std::lock_guard lock(mutex_);
    decoded_.insert(checksum, ready.get_future());
  }
  return store_.with_profiles([name, bytes = std::move(bytes), make_default](cache::Profiles& all) {
    return all.put(name, bytes, make_default);
  });
}

}  // namespace relayout::service
