#include "runtime/files/file.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <random>
#include <system_error>

#include "runtime/ranks/first_fault.hpp"

namespace relayout::runtime {
namespace {

[[noreturn]] void fail_with(int number) {
  fail(ErrorCode::file, "{}", std::generic_category().message(number));
}

template <class Result>
Result checked(Result result) {
  if (result < 0) fail_with(errno);
  return result;
}

/// MPI's classes of errors tell less than the system call that it made last.
void check_io(int status, const MPI_Status* transfer = nullptr, size_t bytes = 0) {
  const int number = errno;
  int count = 0;
  if (status == MPI_SUCCESS && transfer != nullptr) MPI_Get_count(transfer, MPI_BYTE, &count);
  if (status == MPI_SUCCESS && static_cast<size_t>(count) == bytes) return;
  if (number == ENOSPC || number == EDQUOT || number == EFBIG || number == EIO) fail_with(number);
  if (const std::optional<Error> error = attempt([&] { check_mpi(status); }))
    fail(ErrorCode::file, "{}", error->what());
  fail(ErrorCode::file,
       "only {} of {} bytes were transferred; the file was cut, or the disk is full", count, bytes);
}

/// Without a copy where the file system can share blocks.
void copy_range(const Descriptor& from, const Descriptor& to, Index begin, Index end) {
  constexpr Index kStep = Index{1} << 20;
  while (begin < end) {
    off64_t read_at = begin;
    off64_t written_at = begin;
    Index copied = copy_file_range(from.get(), &read_at, to.get(), &written_at, end - begin, 0);
    if (copied <= 0) {
      const std::string part = from.read(begin, std::min(kStep, end - begin));
      if (part.empty()) return;
      to.write(begin, part);
      copied = std::ssize(part);
    }
    begin += copied;
  }
}

/// A link stays, and what it points to is replaced.
std::filesystem::path followed(std::filesystem::path path) {
  constexpr int kMostLinks = 40;
  std::error_code error;
  for (int links = 0; std::filesystem::is_symlink(path, error); ++links) {
    if (links == kMostLinks) fail_with(ELOOP);
    path = path.parent_path() / std::filesystem::read_symlink(path, error);
  }
  return std::filesystem::absolute(path, error);
}

}  // namespace

// Opening a pipe would wait for its other end.
Descriptor::Descriptor(const std::string& path, int flags)
    : number_(checked(::open(path.c_str(), flags | O_CLOEXEC | O_NONBLOCK, 0666))) {
  struct stat status = {};
  if (fstat(number_, &status) == 0 && S_ISREG(status.st_mode)) return;
  ::close(number_);
  fail(ErrorCode::file, "it is not a regular file");
}

Descriptor::~Descriptor() { ::close(number_); }

Index Descriptor::size() const { return checked(lseek(number_, 0, SEEK_END)); }

std::string Descriptor::read(Index at, Index bytes) const {
  std::string text(std::clamp<Index>(size() - at, 0, bytes), '\0');
  size_t done = 0;
  for (Index more = 1; done < text.size() && more > 0; done += more)
    more = checked(pread(number_, &text[done], text.size() - done, at + static_cast<Index>(done)));
  text.resize(done);
  return text;
}

void Descriptor::write(Index at, std::string_view bytes) const {
  for (Index done = 0; done < std::ssize(bytes);)
    done += checked(pwrite(number_, &bytes[done], bytes.size() - done, at + done));
}

File::File(const std::string& path, Mode mode)
    : descriptor_(path, mode == Mode::read ? O_RDONLY : O_WRONLY) {
  // ROMIO takes what comes before a colon for a file system, and Open MPI overruns long names.
  constexpr size_t kLongName = 160;
  const std::string name = path.find(':') == std::string::npos && path.size() < kLongName
                               ? path
                               : fmt::format("/proc/self/fd/{}", descriptor_.get());
  errno = 0;
  check_io(MPI_File_open(MPI_COMM_SELF, name.c_str(),
                         mode == Mode::read ? MPI_MODE_RDONLY : MPI_MODE_WRONLY, MPI_INFO_NULL,
                         &handle_));
  MPI_File_set_errhandler(handle_, MPI_ERRORS_RETURN);
}

File::~File() {
  if (handle_ != MPI_FILE_NULL) MPI_File_close(&handle_);
}

void File::read(Index at, std::span<std::byte> bytes) const {
  MPI_Status status;
  errno = 0;
  check_io(MPI_File_read_at(handle_, at, bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE,
                            &status),
           &status, bytes.size());
}

void File::write(Index at, std::span<const std::byte> bytes) const {
  MPI_Status status;
  errno = 0;
  check_io(MPI_File_write_at(handle_, at, bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE,
                             &status),
           &status, bytes.size());
}

void File::close(bool sync) {
  errno = 0;
  if (sync) check_io(MPI_File_sync(handle_));
  // Open MPI drops what closing reports, which on NFS is how a full disk shows.
  checked(::close(checked(dup(descriptor_.get()))));
  MPI_File handle = std::exchange(handle_, MPI_FILE_NULL);
  check_io(MPI_File_close(&handle));
}

Replacement::Replacement(const std::string& path, std::string_view header, Index offset,
                         Index bytes, bool keeps_rest) {
  if (path.empty()) fail_with(ENOENT);
  const std::filesystem::path target = followed(path);
  final_ = target;
  std::optional<Descriptor> old;
  // One that may not be written is not replaced either.
  if (access(final_.c_str(), F_OK) == 0) old.emplace(final_, keeps_rest ? O_RDWR : O_WRONLY);
  const Index size = std::max(offset + bytes, old && keeps_rest ? old->size() : 0);
  // Passing this limit would raise SIGXFSZ.
  if (rlimit most = {};
      getrlimit(RLIMIT_FSIZE, &most) == 0 && most.rlim_cur < static_cast<rlim_t>(size))
    fail_with(EFBIG);

  constexpr size_t kMostName = 200;
  const std::string name =
      target.parent_path() / fmt::format("{}.partial-{:08x}",
                                         target.filename().string().substr(0, kMostName),
                                         std::random_device()());
  const Descriptor made(name, O_WRONLY | O_CREAT | O_EXCL);
  try {
    if (struct stat status = {}; old && fstat(old->get(), &status) == 0) {
      [[maybe_unused]] const int tried = fchown(made.get(), status.st_uid, status.st_gid);
      fchmod(made.get(), status.st_mode & 0777);
    }
    if (old && keeps_rest) {
      copy_range(*old, made, 0, std::min(offset, old->size()));
      copy_range(*old, made, offset + bytes, size);
    }
    made.write(0, header);
    // A full disk shows at once, where the file system can reserve room.
    if (bytes > 0 && fallocate(made.get(), 0, offset, bytes) != 0 &&
        (errno == ENOSPC || errno == EDQUOT))
      fail_with(errno);
    checked(ftruncate(made.get(), size));
    partial_ = name;
  } catch (...) {
    unlink(name.c_str());
    throw;
  }
}

Replacement::~Replacement() {
  if (!partial_.empty()) unlink(partial_.c_str());
}

void Replacement::commit(bool sync) {
  checked(rename(partial_.c_str(), final_.c_str()));
  partial_.clear();
  if (!sync) return;
  const int folder =
      ::open(std::filesystem::path(final_).parent_path().c_str(), O_RDONLY | O_CLOEXEC);
  if (folder < 0) return;
  fsync(folder);
  ::close(folder);
}

}  // namespace relayout::runtime
