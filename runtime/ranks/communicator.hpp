#pragma once

#include <mpi.h>

#include <optional>
#include <relayout/error.hpp>
#include <relayout/index.hpp>
#include <span>
#include <string>
#include <vector>

#include "base/encoder.hpp"
#include "runtime/ranks/first_fault.hpp"

namespace relayout::runtime {

/// A borrowed communicator may carry BLACS's messages too, which have the tag 9976. MPI keeps the
/// messages of a pair of ranks with one tag in order, so a rank may be exchanges ahead of another.
enum Tag { kChunkTag = 21068, kGrantTag, kTrialTag, kSignalTag, kUnusedTag };
/// On a communicator of its own, the agreements of a context's n-th call have the tag n modulo
/// this.
constexpr int kCallTags = 1024;

void require_mpi();

/// An MPI communicator, with the few collectives that the runtime needs.
class Communicator {
 public:
  static Communicator duplicate(MPI_Comm original);
  /// The original must outlive it.
  static Communicator borrow(MPI_Comm original);
  Communicator reordered(int new_rank) const;
  Communicator(Communicator&& other) noexcept;
  ~Communicator();

  MPI_Comm get() const { return handle_; }
  int rank() const { return rank_; }
  int size() const { return size_; }

  void broadcast(std::string& bytes, int root) const { runtime::broadcast(bytes, root, handle_); }
  int maximum(int value) const;
  void sum(std::span<Index> values) const;

  template <class T>
  std::vector<T> gather_all(const T& mine) const {
    std::vector<T> all(size_);
    check_mpi(MPI_Allgather(&mine, sizeof(T), MPI_BYTE, all.data(), sizeof(T), MPI_BYTE, handle_));
    return all;
  }

  /// Every rank's text on rank 0, and nothing on the others.
  std::vector<std::string> gather(const std::string& mine) const;

 private:
  explicit Communicator(MPI_Comm handle);

  MPI_Comm handle_;
  int rank_ = 0;
  int size_ = 0;
  bool owned_ = true;
};

}  // namespace relayout::runtime
