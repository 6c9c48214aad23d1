#pragma once

#include <cstddef>
#include <cstdint>
#include <relayout/layout.hpp>

namespace relayout::runtime {

/// A mapping of memory that the processes of a host share. It is empty where the system refuses.
///
/// The memory is in no file system. So it takes nothing of the /dev/shm that MPI needs, and it goes
/// with the last process that has it, however and whenever that ends.
class SharedSegment {
 public:
  /// How another process of the host finds it, until its maker calls `close`.
  struct Address {
    std::uint64_t nonce = 0;  ///< 0 for none.
    int process = 0;
    int descriptor = -1;
  };

  SharedSegment() = default;
  /// Reserves all its pages at once, so that a lack of memory shows here and not as a SIGBUS later.
  static SharedSegment create(Index bytes);
  static SharedSegment open(const Address& address, Index bytes);
  /// Mappings stay valid.
  void close();

  SharedSegment(SharedSegment&& other) noexcept;
  SharedSegment& operator=(SharedSegment&& other) noexcept;
  ~SharedSegment();

  const Address& address() const { return address_; }
  std::byte* data() const { return data_; }
  Index size() const { return size_; }

 private:
  void map(Index bytes);

  Address address_;
  std::byte* data_ = nullptr;
  Index size_ = 0;
};

}  // namespace relayout::runtime
