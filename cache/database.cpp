#include "cache/database.hpp"

#include <sqlite3.h>
#include <xxhash.h>

namespace relayout::cache {
namespace {

void check(sqlite3* connection, int status) {
  if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return;
  throw StorageError(connection != nullptr ? sqlite3_errmsg(connection) : sqlite3_errstr(status),
                     status == SQLITE_CORRUPT || status == SQLITE_NOTADB);
}

/// SQLite binds a null pointer as NULL.
const char* not_null(std::string_view bytes) { return bytes.empty() ? "" : bytes.data(); }

}  // namespace

Statement::Statement(sqlite3* connection, const char* sql)
    : connection_(connection), statement_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* prepared = nullptr;
  check(connection, sqlite3_prepare_v2(connection, sql, -1, &prepared, nullptr));
  statement_.reset(prepared);
}

bool Statement::step() {
  const int status = sqlite3_step(statement_.get());
  check(connection_, status);
  return status == SQLITE_ROW;
}

std::int64_t Statement::integer(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

std::string_view Statement::bytes(int column) const {
  const void* data = sqlite3_column_blob(statement_.get(), column);
  return {static_cast<const char*>(data),
          static_cast<size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

void Statement::bind(std::int64_t value) {
  check(connection_, sqlite3_bind_int64(statement_.get(), ++bound_, value));
}

void Statement::bind(std::string_view text) {
  check(connection_, sqlite3_bind_text64(statement_.get(), ++bound_, not_null(text), text.size(),
                                         nullptr, SQLITE_UTF8));
}

void Statement::bind(Blob blob) {
  check(connection_, sqlite3_bind_blob64(statement_.get(), ++bound_, not_null(blob.bytes),
                                         blob.bytes.size(), nullptr));
}

Database::Database(const std::string& path) : connection_(nullptr, sqlite3_close_v2) {
  sqlite3* opened = nullptr;
  const int status =
      sqlite3_open_v2(path.c_str(), &opened, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, nullptr);
  connection_.reset(opened);
  check(opened, status);
  // Someone may be reading a backup.
  sqlite3_busy_timeout(opened, 1000);
}

void Database::script(const std::string& sql) {
  check(connection_.get(), sqlite3_exec(connection_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

std::int64_t Database::last_row_id() const { return sqlite3_last_insert_rowid(connection_.get()); }
std::int64_t Database::changes() const { return sqlite3_changes(connection_.get()); }
void Database::roll_back() noexcept {
  sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
}

std::int64_t checksum(std::string_view first, std::string_view second) {
  const XXH64_hash_t seed = XXH3_64bits(first.data(), first.size());
  return static_cast<std::int64_t>(XXH3_64bits_withSeed(second.data(), second.size(), seed));
}

}  // namespace relayout::cache
