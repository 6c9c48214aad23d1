#pragma once

#include "../c/private.h"

namespace relayout::fortran {

/// While it lives, the library's messages count from 1, as Fortran does.
class CountingFromOne {
 public:
  CountingFromOne() : earlier_(relayout_private_count_from(1)) {}
  CountingFromOne(const CountingFromOne&) = delete;
  ~CountingFromOne() { relayout_private_count_from(earlier_); }

 private:
  int earlier_;
};

}  // namespace relayout::fortran
