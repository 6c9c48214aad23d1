#pragma once

#include <cstddef>
#include <relayout/layout.hpp>
#include <string>

namespace relayout::runtime {

/// A mapping of a POSIX shared memory object. It is empty where the system refuses.
class SharedSegment {
 public:
  SharedSegment() = default;
  /// Reserves all its pages at once, so that a full /dev/shm shows here and not as a SIGBUS later.
  static SharedSegment create(const std::string& name, Index bytes);
  static SharedSegment open(const std::string& name, Index bytes);
  /// Mappings stay valid. The memory is freed with the last of them, however the processes end.
  static void remove_name(const std::string& name);

  SharedSegment(SharedSegment&& other) noexcept;
  SharedSegment& operator=(SharedSegment&& other) noexcept;
  ~SharedSegment();

  std::byte* data() const { return data_; }
  Index size() const { return size_; }

 private:
  SharedSegment(int descriptor, Index bytes);

  std::byte* data_ = nullptr;
  Index size_ = 0;
};

}  // namespace relayout::runtime
