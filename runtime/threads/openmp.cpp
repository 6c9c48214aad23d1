#include "runtime/threads/openmp.hpp"

#include <vector>

// GCC's entry to a parallel region, which LLVM's and Intel's runtimes have too.
// NOLINTBEGIN(readability-identifier-naming)
#define OF_THE_PROGRAM __attribute__((weak, visibility("default")))
extern "C" {
OF_THE_PROGRAM void GOMP_parallel(void (*work)(void*), void* argument, unsigned threads,
                                  unsigned flags);
OF_THE_PROGRAM int omp_get_max_threads();
OF_THE_PROGRAM int omp_get_level();
OF_THE_PROGRAM int omp_get_num_procs();
OF_THE_PROGRAM int omp_get_num_places();
OF_THE_PROGRAM int omp_get_place_num_procs(int place);
OF_THE_PROGRAM void omp_get_place_proc_ids(int place, int* processors);
}
// NOLINTEND(readability-identifier-naming)

namespace relayout::runtime::openmp {

int team_size() {
  const bool complete =
      GOMP_parallel != nullptr && omp_get_max_threads != nullptr && omp_get_level != nullptr;
  return complete ? omp_get_max_threads() : 0;
}

bool in_region() { return omp_get_level != nullptr && omp_get_level() > 0; }

int processors() { return omp_get_num_procs != nullptr ? omp_get_num_procs() : 0; }

void add_places(cpu_set_t& cores) {
  if (omp_get_num_places == nullptr || omp_get_place_num_procs == nullptr ||
      omp_get_place_proc_ids == nullptr) {
    return;
  }
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> processors(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, processors.data());
    for (const int processor : processors) CPU_SET(processor, &cores);
  }
}

void run_on_team(void (*work)(void*), void* argument) { GOMP_parallel(work, argument, 0, 0); }

}  // namespace relayout::runtime::openmp
