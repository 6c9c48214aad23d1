#include "cache/usage.hpp"

namespace relayout::cache {

std::vector<StoredUsage> Usage::all() {
  std::vector<StoredUsage> rows;
  for (Statement row = database_.query("SELECT name, version, used_s, checksum, totals FROM usage");
       row.step();) {
    if (checksum(row.bytes(4)) != row.integer(3)) continue;
    rows.push_back(
        {std::string(row.bytes(0)), row.integer(1), row.integer(2), std::string(row.bytes(4))});
  }
  return rows;
}

void Usage::insert(const StoredUsage& row) {
  database_.run("INSERT OR REPLACE INTO usage VALUES (?, ?, ?, ?, ?)", row.name, row.version,
                row.used_s, checksum(row.totals), Blob{row.totals});
}

void Usage::write(std::span<const StoredUsage> rows) {
  database_.transaction([&] {
    for (const StoredUsage& row : rows) insert(row);
    database_.run(
        "DELETE FROM usage WHERE rowid NOT IN "
        "(SELECT rowid FROM usage ORDER BY used_s DESC, name DESC, version DESC LIMIT ?)",
        kMostVersions);
  });
}

}  // namespace relayout::cache
