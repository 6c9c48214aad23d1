#pragma once

#include <functional>

namespace relayout::cli {

/// MPI, for the commands that run under mpirun.
class Job {
 public:
  Job();
  Job(const Job&) = delete;
  ~Job();

  int rank() const { return rank_; }
  int size() const { return size_; }

  /// Runs work that does not communicate. If it throws on any rank, it throws on all.
  void together(const std::function<void()>& work) const;

  /// Runs work that throws `Error` on all ranks or none, prints that once, and returns the exit
  /// status.
  int report_errors(const std::function<int()>& work) const;

 private:
  int rank_ = 0;
  int size_ = 0;
};

}  // namespace relayout::cli
