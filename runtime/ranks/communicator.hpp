#pragma once

#include <mpi.h>

#include <optional>
#include <relayout/error.hpp>
#include <relayout/index.hpp>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/encoder.hpp"
#include "runtime/ranks/first_fault.hpp"

namespace relayout::runtime {

/// A borrowed communicator may carry BLACS's messages too, which have the tag 9976. MPI keeps the
/// messages of a pair of ranks with one tag in order, so a rank may be exchanges ahead of another.
enum Tag {
  kChunkTag = 21068,
  kGrantTag,
  kMeetingTag,
  kSignalTag,
  kUnusedTag,
  kLetterTag,
  kParcelTag,
  kFileTag
};
/// On a communicator of its own, the agreements of a context's n-th call have the tag n modulo
/// this.
constexpr int kCallTags = 1024;

/// Begins every collective call.
void require_mpi();
/// Each process's rank in MPI_COMM_WORLD, or MPI_UNDEFINED.
std::vector<int> world_ranks(MPI_Comm communicator);

/// An MPI communicator, with the few collectives that the runtime needs.
class Communicator {
 public:
  Communicator() = default;
  /// The original must outlive it.
  static Communicator borrow(MPI_Comm original);
  Communicator(Communicator&& other) noexcept { *this = std::move(other); }
  Communicator& operator=(Communicator&& other) noexcept;
  ~Communicator();

  MPI_Comm get() const { return handle_; }
  /// The caller frees it.
  MPI_Comm release() { return std::exchange(handle_, MPI_COMM_NULL); }
  int rank() const { return rank_; }
  int size() const { return size_; }

  // These advance open requests while they wait.

  static Communicator duplicate(MPI_Comm original);
  /// Each rank has filled in its own equal part.
  void gather_all(std::span<std::byte> parts) const;
  static constexpr size_t kMostWords = 32;
  void bitwise_or(std::span<std::uint64_t> words) const;

  // These may block in MPI. They are for ranks that have met earlier in the same call, none of
  // which can be waiting for a request. If one has no memory for the result, all throw.

  Communicator reordered(int new_rank) const;
  void broadcast(std::string& bytes, int root) const;
  int maximum(int value) const;
  void sum(std::span<Index> values) const;
  /// Every rank's text on rank 0, and nothing on the others.
  std::vector<std::string> gather(const std::string& mine) const;

 private:
  explicit Communicator(MPI_Comm handle);

  MPI_Comm handle_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 0;
  bool owned_ = true;
};

/// Has the function called at the start of `MPI_Finalize`, which deletes an attribute for it.
inline void call_at_finalize(MPI_Comm_delete_attr_function* function) {
  int key = MPI_KEYVAL_INVALID;
  check_mpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, function, &key, nullptr));
  check_mpi(MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr));
}

}  // namespace relayout::runtime
