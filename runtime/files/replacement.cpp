#include "runtime/files/replacement.hpp"

#include <fcntl.h>
#include <linux/limits.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <random>
#include <thread>

#include "base/clock.hpp"
#include "base/fail.hpp"

namespace relayout::runtime {
namespace {

constexpr Index kStep = Index{1} << 20;

/// Without a copy where the file system can share blocks.
void copy_range(const File& from, const File& to, Index begin, Index end) {
  while (begin < end) {
    off64_t read_at = begin;
    off64_t written_at = begin;
    Index copied =
        copy_file_range(from.descriptor(), &read_at, to.descriptor(), &written_at, end - begin, 0);
    if (copied <= 0) {
      const std::string part = from.read_text(begin, std::min(kStep, end - begin));
      if (part.empty()) return;
      to.write(begin, std::as_bytes(std::span(part)));
      copied = std::ssize(part);
    }
    begin += copied;
  }
}

/// Copies only the parts of a range that are no holes.
void copy_data(const File& from, const File& to, Index begin, Index end) {
  while (begin < end) {
    const Index data = lseek(from.descriptor(), begin, SEEK_DATA);
    if (data < 0) return errno == ENXIO ? void() : copy_range(from, to, begin, end);
    const Index hole = checked(lseek(from.descriptor(), data, SEEK_HOLE));
    copy_range(from, to, data, std::min(hole, end));
    begin = hole;
  }
}

void copy_rights(const File& from, const File& to) {
  const struct stat old = from.status();
  // Only root can give a file away, but any member of a group can give it to that group.
  const bool keeps_group = fchown(to.descriptor(), old.st_uid, old.st_gid) == 0 ||
                           fchown(to.descriptor(), static_cast<uid_t>(-1), old.st_gid) == 0;
  // Another group gets no more than everybody had.
  const mode_t others_as_group = (old.st_mode & S_IRWXO) << 3;
  fchmod(to.descriptor(), old.st_mode & (keeps_group ? 0777 : 0707 | others_as_group));
  std::string list(XATTR_SIZE_MAX, '\0');
  for (const char* const name : {"system.posix_acl_access", "system.nfs4_acl"}) {
    const ssize_t bytes = fgetxattr(from.descriptor(), name, list.data(), list.size());
    // The new file may have got a list from its folder.
    if (bytes < 0 && errno == ENODATA) fremovexattr(to.descriptor(), name);
    if (bytes > 0) checked(fsetxattr(to.descriptor(), name, list.data(), bytes, 0));
  }
}

/// A link stays, and what it points to is replaced.
std::filesystem::path followed(std::filesystem::path path) {
  constexpr int kMostLinks = 40;
  if (path.empty()) fail_with(ENOENT);
  std::error_code error;
  for (int links = 0; std::filesystem::is_symlink(path, error); ++links) {
    if (links == kMostLinks) fail_with(ELOOP);
    path = path.parent_path() / std::filesystem::read_symlink(path, error);
  }
  return std::filesystem::absolute(path, error);
}

/// Keeps other jobs from replacing a file for a moment. It is a file of its own, as some parallel
/// file systems grant `flock` on two hosts at once.
class Turn {
 public:
  explicit Turn(std::string path) : path_(std::move(path)) {
    // One that stays so long was left by a job that was killed.
    constexpr double kStaleSeconds = 10;
    std::pair<time_t, long> holder;
    for (double since = seconds_now();;) {
      const int made = ::open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
      if (made >= 0 || errno != EEXIST) {
        ::close(checked(made));
        return;
      }
      struct stat found = {};
      lstat(path_.c_str(), &found);
      const std::pair made_at(found.st_mtim.tv_sec, found.st_mtim.tv_nsec);
      if (std::exchange(holder, made_at) != made_at) since = seconds_now();
      if (seconds_now() - since > kStaleSeconds && unlink(path_.c_str()) != 0 && errno != ENOENT)
        fail(ErrorCode::file, "another job has left '{}', which only its owner can remove", path_);
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
  Turn(const Turn&) = delete;
  ~Turn() { unlink(path_.c_str()); }

 private:
  std::string path_;
};

}  // namespace

Replacement::Replacement(const std::string& path, Old old)
    : final_(followed(path)), keeps_old_(old == Old::kept) {
  constexpr size_t kMostName = 200;
  stem_ = final_.parent_path() / (final_.filename().string().substr(0, kMostName) + ".partial-");
  open_old();
  partial_ = fmt::format("{}{:08x}", stem_, std::random_device()());
  // Nobody else may read it until it has the old one's rights.
  new_.emplace(partial_, O_RDWR | O_CREAT | O_EXCL, old_ ? 0600 : 0666);
}

Replacement::~Replacement() {
  if (!partial_.empty()) unlink(partial_.c_str());
}

void Replacement::open_old() {
  if (access(final_.c_str(), F_OK) != 0) return;
  // One that may not be written is not replaced either.
  old_version_ = old_.emplace(final_, keeps_old_ ? O_RDWR : O_WRONLY).version();
}

void Replacement::copy_old(planning::Range skipped) const {
  if (!old_) return;
  const Index size = old_->size();
  check_size_limit(size);
  checked(ftruncate(new_->descriptor(), size));
  copy_data(*old_, *new_, 0, std::min(skipped.begin, size));
  copy_data(*old_, *new_, skipped.end, size);
}

bool Replacement::commit(bool sync) {
  const std::string folder = final_.parent_path();
  if (!keeps_old_) open_old();
  if (old_) copy_rights(*old_, *new_);
  new_->flush(sync);
  {
    const Turn turn(stem_ + "lock");
    // The old file stays open until then, so that no new one gets its number.
    const bool exists = access(final_.c_str(), F_OK) == 0;
    if (keeps_old_ && (exists ? File(final_, O_RDONLY).version() : 0) != old_version_) return false;
    checked(rename(partial_.c_str(), final_.c_str()));
    partial_.clear();
  }
  const int descriptor = sync ? ::open(folder.c_str(), O_RDONLY | O_CLOEXEC) : -1;
  if (descriptor >= 0) {
    fsync(descriptor);
    ::close(descriptor);
  }
  return true;
}

}  // namespace relayout::runtime
