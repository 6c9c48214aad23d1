#pragma once

#include <chrono>

#include "bindings/scalapack/routines.hpp"
#include "runtime/guest/guest.hpp"

namespace relayout::scalapack {

/// Counts and times one call.
class CallRecord {
 public:
  explicit CallRecord(Routine& routine);
  ~CallRecord();

  void add(const detail::Tally& tally) const;

 private:
  Routine& routine_;
  std::chrono::steady_clock::time_point start_;
};

}  // namespace relayout::scalapack
