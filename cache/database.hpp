#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

namespace relayout::cache {

class StorageError : public std::runtime_error {
 public:
  enum class Cause {
    other,
    damaged,  ///< The file is not, or is no longer, a sound database.
    locked,   ///< Another program is using the file.
    full,     ///< The disk, a quota or a limit on the size of files.
    slow,     ///< The disk has not answered in time.
  };

  explicit StorageError(const std::string& message, Cause cause = Cause::other)
      : std::runtime_error(message), cause_(cause) {}
  Cause cause() const { return cause_; }

 private:
  Cause cause_;
};

using Cause = StorageError::Cause;

/// Bytes to bind as a BLOB. Plain strings are bound as text.
struct Blob {
  std::string_view bytes;
};

/// A prepared statement. What is bound to it must outlive it.
class Statement {
 public:
  Statement(sqlite3* connection, const char* sql);

  /// True if there is a row.
  bool step();
  std::int64_t integer(int column) const;
  /// Valid until the next step.
  std::string_view bytes(int column) const;

  void bind(std::int64_t value);
  void bind(std::string_view text);
  void bind(Blob blob);

 private:
  sqlite3* connection_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
  int bound_ = 0;
};

/// One SQLite connection, for one thread at a time. Failures throw `StorageError`. It never
/// waits for another program's lock.
class Database {
 public:
  explicit Database(const std::string& path);

  template <class... Values>
  Statement query(const char* sql, const Values&... values) {
    Statement statement(connection_.get(), sql);
    (statement.bind(values), ...);
    return statement;
  }

  /// Returns the number of rows changed.
  template <class... Values>
  std::int64_t run(const char* sql, const Values&... values) {
    query(sql, values...).step();
    return changes();
  }

  /// The first column of the first row, or 0.
  template <class... Values>
  std::int64_t number(const char* sql, const Values&... values) {
    Statement statement = query(sql, values...);
    return statement.step() ? statement.integer(0) : 0;
  }

  void script(const std::string& sql);
  std::int64_t last_row_id() const;

  /// All of `work` is stored, or none of it.
  template <class Work>
  void transaction(Work work) {
    // So that another program's reading shows before any work is done.
    script("BEGIN EXCLUSIVE");
    try {
      work();
      script("COMMIT");
    } catch (...) {
      roll_back();
      throw;
    }
  }

  /// The same, for work that frees space. With no room for a journal on the disk, it keeps one in
  /// memory: a crash during that one commit could damage the file.
  void shrinking_transaction(const std::function<void()>& work);

 private:
  std::int64_t changes() const;
  void roll_back() noexcept;

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
};

/// XXH3 of one or two byte strings, as it is stored.
std::int64_t checksum(std::string_view first, std::string_view second = {});

}  // namespace relayout::cache
