#include "bindings/scalapack/program.hpp"

#include <dlfcn.h>
#include <link.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

#include "runtime/ranks/first_fault.hpp"

// Weak, so that the library loads into programs without BLACS. Naming them here also makes the
// linker export them from a program that has BLACS linked in statically.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
__attribute__((weak, visibility("default"))) void blacs_gridinfo_(const int*, int*, int*, int*,
                                                                  int*);
__attribute__((weak, visibility("default"))) void blacs_get_(const int*, const int*, int*);
}
// NOLINTEND(readability-identifier-naming)

namespace relayout::scalapack {
namespace {

bool is_ours(void* address) {
  Dl_info theirs = {};
  Dl_info ours = {};
  return dladdr(address, &theirs) != 0 && dladdr(reinterpret_cast<void*>(&is_ours), &ours) != 0 &&
         theirs.dli_fbase == ours.dli_fbase;
}

/// Also searches libraries that were loaded privately, as Python loads its extensions.
void* find_elsewhere(const std::string& symbol) {
  if (void* next = dlsym(RTLD_NEXT, symbol.c_str())) return next;
  std::vector<std::string> libraries;
  dl_iterate_phdr(
      [](dl_phdr_info* library, size_t /*size*/, void* list) {
        static_cast<std::vector<std::string>*>(list)->emplace_back(library->dlpi_name);
        return 0;
      },
      &libraries);
  for (const std::string& path : libraries) {
    void* library = dlopen(path.empty() ? nullptr : path.c_str(), RTLD_LAZY | RTLD_NOLOAD);
    if (library == nullptr) continue;
    void* found = dlsym(library, symbol.c_str());
    dlclose(library);
    if (found != nullptr && !is_ours(found)) return found;
  }
  return nullptr;
}

template <class Function>
Function* blacs_routine(Function* linked, const char* name) {
  if (linked != nullptr) return linked;
  if (void* found = hidden_routine(name)) return reinterpret_cast<Function*>(found);
  abort_job(name,
            "the program has no such routine; link BLACS, and if it is a static library, add "
            "-Wl,-u,blacs_get_,-u,blacs_gridinfo_");
}

void grid_info(const int* context, int* rows, int* cols, int* row, int* col) {
  static const auto routine = blacs_routine(blacs_gridinfo_, "blacs_gridinfo");
  routine(context, rows, cols, row, col);
}

}  // namespace

void* hidden_routine(const char* name) {
  for (const char* suffix : {"_", "", "__"}) {
    if (void* found = find_elsewhere(std::string(name) + suffix)) return found;
  }
  return nullptr;
}

bool blacs_is_ilp64() {
  static const bool wide = [] {
    // For a context of -1 it writes -1, and so shows how wide its integers are.
    alignas(8) const std::array<int, 2> context = {-1, -1};
    alignas(8) std::array<int, 8> answers = {};
    grid_info(context.data(), answers.data(), &answers[2], &answers[4], &answers[6]);
    return answers[4] == -1 && answers[5] == -1;
  }();
  return wide;
}

GridPlace grid_place(int context) {
  GridPlace place;
  if (context != -1) grid_info(&context, &place.rows, &place.cols, &place.row, &place.col);
  return place;
}

MPI_Comm grid_communicator(int context) {
  // The Fortran routine gives a Fortran handle. The C one would leak an entry of BLACS's table.
  static const auto get = blacs_routine(blacs_get_, "blacs_get");
  constexpr int kCommunicatorOfGrid = 10;
  int handle = 0;
  get(&context, &kCommunicatorOfGrid, &handle);
  return MPI_Comm_f2c(handle);
}

int world_rank() {
  int rank = 0;
  if (runtime::mpi_is_running()) MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

void abort_job(const char* routine, const std::string& why) {
  std::fprintf(stderr, "relayout: %s: %s\n", routine, why.c_str());
  if (runtime::mpi_is_running()) MPI_Abort(MPI_COMM_WORLD, 1);
  std::_Exit(1);
}

}  // namespace relayout::scalapack
