#include "runtime/transport/segment.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <utility>

namespace relayout::runtime {

SharedSegment::SharedSegment(int descriptor, Index bytes) {
  void* mapping = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
  close(descriptor);
  if (mapping == MAP_FAILED) return;
  data_ = static_cast<std::byte*>(mapping);
  size_ = bytes;
}

SharedSegment SharedSegment::create(const std::string& name, Index bytes) {
  // Growing a file past this limit would raise SIGXFSZ.
  rlimit file_size = {};
  if (getrlimit(RLIMIT_FSIZE, &file_size) == 0 && file_size.rlim_cur < static_cast<rlim_t>(bytes))
    return {};
  const int descriptor = shm_open(name.c_str(), O_RDWR | O_CREAT | O_EXCL, 0600);
  if (descriptor < 0) return {};
  if (posix_fallocate(descriptor, 0, bytes) == 0) return {descriptor, bytes};
  close(descriptor);
  return {};
}

SharedSegment SharedSegment::open(const std::string& name, Index bytes) {
  const int descriptor = shm_open(name.c_str(), O_RDWR, 0);
  if (descriptor < 0) return {};
  return {descriptor, bytes};
}

void SharedSegment::remove_name(const std::string& name) { shm_unlink(name.c_str()); }

SharedSegment::SharedSegment(SharedSegment&& other) noexcept { *this = std::move(other); }

SharedSegment& SharedSegment::operator=(SharedSegment&& other) noexcept {
  std::swap(data_, other.data_);
  std::swap(size_, other.size_);
  return *this;
}

SharedSegment::~SharedSegment() {
  if (data_ != nullptr) munmap(data_, size_);
}

}  // namespace relayout::runtime
