#include <cstdio>

#include "bindings/scalapack/routines.hpp"

namespace relayout::scalapack {
namespace {

constexpr const char* kWhat =
    "the caller is ILP64: it passes 64-bit integers, and the drop-in takes 32-bit ones";

}  // namespace

void* routine_for_ilp64(Routine& routine) noexcept {
  if (!blacs_is_ilp64()) return nullptr;
  const CallRecord record(routine);
  if (routine.hidden == nullptr) routine.hidden = hidden_routine(routine.name);
  if (routine.hidden == nullptr) refuse_ilp64(routine);
  static std::atomic_flag warned;
  if (!warned.test_and_set() && world_rank() == 0)
    std::fprintf(stderr, "relayout: warning: %s. Its calls go on to ScaLAPACK\n", kWhat);
  ++routine.forwarded;
  return routine.hidden;
}

void refuse_ilp64(const Routine& routine) {
  abort_job(routine.name, std::string(kWhat) + "; run this program without it");
}

}  // namespace relayout::scalapack
