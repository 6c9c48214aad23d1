#include "runtime/ranks/segment.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <string_view>
#include <utility>

namespace relayout::runtime {
namespace {

/// Set-up must not fail on one rank, so nothing here allocates.
using Text = std::array<char, 64>;

template <class... Values>
Text text(fmt::format_string<Values...> format, Values&&... values) {
  Text result = {};
  fmt::format_to_n(result.data(), result.size() - 1, format, std::forward<Values>(values)...);
  return result;
}

Text segment_name(std::uint64_t nonce) { return text("relayout-{:016x}", nonce); }

}  // namespace

void SharedSegment::map(Index bytes) {
  void* mapping = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, address_.descriptor, 0);
  if (mapping == MAP_FAILED) return close();
  data_ = static_cast<std::byte*>(mapping);
  size_ = bytes;
}

SharedSegment SharedSegment::create(Index bytes) {
  // Growing a file past this limit would raise SIGXFSZ.
  rlimit file_size = {};
  if (getrlimit(RLIMIT_FSIZE, &file_size) == 0 && file_size.rlim_cur < static_cast<rlim_t>(bytes))
    return {};
  std::uint64_t nonce = 0;
  if (getrandom(&nonce, sizeof(nonce), 0) != sizeof(nonce) || nonce == 0) return {};
  SharedSegment segment;
  segment.address_ = {nonce, getpid(), memfd_create(segment_name(nonce).data(), MFD_CLOEXEC)};
  if (segment.address_.descriptor < 0 ||
      posix_fallocate(segment.address_.descriptor, 0, bytes) != 0)
    return {};
  segment.map(bytes);
  return segment;
}

SharedSegment SharedSegment::open(const Address& address, Index bytes) {
  // In another PID namespace the number may be a stranger's, whose files must not even be opened.
  const Text path = text("/proc/{}/fd/{}", address.process, address.descriptor);
  Text target = {};
  if (readlink(path.data(), target.data(), target.size() - 1) < 0 ||
      std::string_view(target.data()).find(segment_name(address.nonce).data()) ==
          std::string_view::npos) {
    return {};
  }
  SharedSegment segment;
  segment.address_.descriptor = ::open(path.data(), O_RDWR | O_CLOEXEC);
  if (segment.address_.descriptor >= 0) segment.map(bytes);
  segment.close();
  return segment;
}

void SharedSegment::close() {
  if (address_.descriptor >= 0) ::close(address_.descriptor);
  address_ = {};
}

SharedSegment::SharedSegment(SharedSegment&& other) noexcept { *this = std::move(other); }

SharedSegment& SharedSegment::operator=(SharedSegment&& other) noexcept {
  std::swap(address_, other.address_);
  std::swap(data_, other.data_);
  std::swap(size_, other.size_);
  return *this;
}

SharedSegment::~SharedSegment() {
  close();
  if (data_ != nullptr) munmap(data_, size_);
}

}  // namespace relayout::runtime
