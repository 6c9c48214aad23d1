#include "cache/database.hpp"

#include <sqlite3.h>
#include <xxhash.h>

#include <cerrno>

namespace relayout::cache {
namespace {

void check(sqlite3* connection, int status) {
  if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return;
  if (connection == nullptr) throw StorageError(sqlite3_errstr(status));
  if (status == SQLITE_BUSY) throw StorageError("another program has locked it", Cause::locked);
  const int cause = sqlite3_system_errno(connection);
  const bool no_room = (status == SQLITE_IOERR || status == SQLITE_CANTOPEN) &&
                       (cause == ENOSPC || cause == EDQUOT || cause == EFBIG);
  if (status == SQLITE_FULL || no_room) throw StorageError("the disk is full", Cause::full);
  const bool damaged = status == SQLITE_CORRUPT || status == SQLITE_NOTADB;
  throw StorageError(sqlite3_errmsg(connection), damaged ? Cause::damaged : Cause::other);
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
}

void Database::shrinking_transaction(const std::function<void()>& work) {
  try {
    return transaction(work);
  } catch (const StorageError& error) {
    // SQLite does not always tell why it cannot write.
    if (error.cause() != Cause::full && error.cause() != Cause::other) throw;
  }
  script("PRAGMA journal_mode = MEMORY");
  const std::unique_ptr<sqlite3, void (*)(sqlite3*)> restore(connection_.get(), [](sqlite3* same) {
    sqlite3_exec(same, "PRAGMA journal_mode = DELETE", nullptr, nullptr, nullptr);
  });
  transaction(work);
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
