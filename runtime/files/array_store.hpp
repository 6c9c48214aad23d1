#pragma once

#include "runtime/files/arguments.hpp"
#include "runtime/files/contents.hpp"
#include "runtime/files/open_file.hpp"
#include "runtime/files/replacement.hpp"
#include "runtime/schedule/buffer.hpp"

namespace relayout::runtime {

/// What an `ArrayFile` is. All but making and destroying it is collective.
///
/// The first rank alone reads and changes a file's headers. A few ranks of each host read and write
/// the elements.
class ArrayStore {
 public:
  enum class Mode { read, write, update };

  ArrayStore(std::shared_ptr<Session> session, std::string path, Mode mode)
      : session_(std::move(session)), path_(std::move(path)), mode_(mode) {}

  Session& session() const { return *session_; }

  void open();
  void save(ElementType type, const RawView& local, const FileOptions& options);
  void load(ElementType type, const RawView& out, const FileOptions& options);
  FileHeader read_header(const std::string& name);
  std::vector<std::string> names();
  void close();

  /// Opens with the mode `write`, saves and closes. It keeps what the save does not replace.
  void save_alone(ElementType type, const RawView& local, const FileOptions& options);

 private:
  FileSteps steps(const char* verb) const { return {*session_, verb, path_}; }
  /// The ranks compare the path and the mode, and choose those that touch the file.
  void meet(const FileSteps& call);
  /// For a file that is written. The first rank calls `begin()`, and tells the others where it is.
  template <class Begin>
  void open_on_first(const FileSteps& call, Begin begin);
  void begin_new();
  void begin_update();
  void begin_copy(ElementType type, const Layout& layout, const FileOptions& options);
  void require_open() const;

  Contents contents() const;
  void write_array(const FileSteps& call, LocalForms forms, ElementType type, const RawView& local,
                   const FileOptions& options);
  /// `encoded` is the `StoredArray`.
  void move(const FileSteps& call, bool reads, const std::string& encoded, LocalForms forms,
            ElementType type, const RawView& local, const FileOptions& options);
  /// Returns false if the old file had to be kept, and another job has replaced it.
  bool commit(const FileSteps& call);
  void release();

  std::shared_ptr<Session> session_;
  std::string path_;
  Mode mode_;
  std::vector<int> file_ranks_;
  bool is_open_ = false;
  bool is_spoiled_ = false;  ///< A save has failed while it wrote.
  bool has_npy_array_ = false;
  bool wants_sync_ = false;
  Buffer buffer_;

  OpenFile version_;  ///< With the mode `read`.

  // With the other modes. Each rank opens the file anew for each array, as NFS shows one host's
  // writes to another only after a close and an open.
  std::string location_;
  ino_t inode_ = 0;
  // On the first rank.
  std::optional<Replacement> replacement_;
  std::optional<File> updated_;
  std::unique_ptr<Hdf5File> hdf5_;
};

}  // namespace relayout::runtime
