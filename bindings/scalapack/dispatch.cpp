#include "bindings/scalapack/dispatch.hpp"

#include <dlfcn.h>
#include <mpi.h>

#include <cstdio>
#include <cstdlib>

#include "base/private_library.hpp"
#include "runtime/blacs/symbols.hpp"

namespace relayout::scalapack {
namespace {

[[noreturn]] void end_process(const char* routine, const std::string& why) {
  std::fprintf(stderr, "relayout: %s: %s\n", routine, why.c_str());
  std::_Exit(1);
}

#ifdef RELAYOUT_LOADS_ROUTINES

struct Family {
  const char* name;
  const char* symbol;  ///< Part of its binary interface.
};
#if defined(OPEN_MPI)
constexpr Family kOurMpi = {"Open MPI", "ompi_mpi_comm_world"};
#elif defined(MPICH)
constexpr Family kOurMpi = {"MPICH", "MPIR_Dup_fn"};
#else
constexpr Family kOurMpi = {"another", "MPI_Init"};
#endif

const Routines* load_routines(const blacs::Blacs& blacs, std::string& why) {
  why = std::string("the program does not use the MPI that the drop-in was built for, which is ") +
        kOurMpi.name;
  if (blacs::find_symbol(kOurMpi.symbol) == nullptr) return nullptr;
  int started = 0;
  if (void* ask = blacs::find_symbol("MPI_Initialized"))
    reinterpret_cast<int (*)(int*)>(ask)(&started);
  void* const library = open_private_library("librelayout_routines.so", why);
  if (library == nullptr) return nullptr;
  const Routines* routines = reinterpret_cast<decltype(&relayout_open_routines)>(
      dlsym(library, "relayout_open_routines"))(blacs);
  // They may have brought in a second library of the same family.
  return started == 0 || routines->mpi_is_running() ? routines : nullptr;
}

#else

const Routines* load_routines(const blacs::Blacs& blacs, std::string& /*why*/) {
  return relayout_open_routines(blacs);
}

#endif

bool is_first_process(const blacs::Blacs& blacs) {
  std::array<std::int64_t, 2> number_and_count = {};
  if (void* ask = blacs::find_routine("blacs_pinfo"))
    reinterpret_cast<void (*)(void*, void*)>(ask)(number_and_count.data(), &number_and_count[1]);
  return blacs.integer(number_and_count.data()) == 0;
}

}  // namespace

Dispatch find_dispatch() noexcept {
  const std::optional<blacs::Blacs> blacs = blacs::Blacs::find();
  if (!blacs) {
    end_process("blacs_gridinfo",
                "the program has no such routine; link BLACS, and if it is a static library, add "
                "-Wl,-u,blacs_get_,-u,blacs_gridinfo_");
  }
  std::string why;
  const Routines* const routines = load_routines(*blacs, why);
  if (routines == nullptr && is_first_process(*blacs))
    std::fprintf(stderr, "relayout: warning: %s. All calls go on to ScaLAPACK\n", why.c_str());
  return {*blacs, routines};
}

void* hidden_routine(const char* name, const std::string& why) noexcept {
  if (void* found = blacs::find_routine(name)) return found;
  if (dispatch().routines != nullptr) dispatch().routines->abort_job(name, why);
  end_process(name, "the program has no ScaLAPACK in a shared library to take this call");
}

}  // namespace relayout::scalapack
