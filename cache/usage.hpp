#pragma once

#include <span>
#include <vector>

#include "cache/database.hpp"

namespace relayout::cache {

/// The totals of one version of a profile.
struct StoredUsage {
  std::string name;
  std::int64_t version = 0;
  std::int64_t used_s = 0;
  std::string totals = {};
};

/// The totals of the profile versions that were used last.
class Usage {
 public:
  static constexpr std::int64_t kMostVersions = 1024;

  explicit Usage(Database& database) : database_(database) {}

  /// Those that pass their checksum.
  std::vector<StoredUsage> all();
  /// One transaction.
  void write(std::span<const StoredUsage> rows);
  /// Adds or replaces one, within a transaction.
  void insert(const StoredUsage& row);

 private:
  Database& database_;
};

}  // namespace relayout::cache
