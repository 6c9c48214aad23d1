// Debian's Highway library is for this machine alone. Under emulation, this says in its place which
// instruction sets an ARM processor has.

#include <hwy/targets.h>
#include <sys/auxv.h>
#include <sys/prctl.h>

#include <cstdlib>

// NOLINTBEGIN(readability-identifier-naming)
namespace hwy {

std::int64_t SupportedTargets() {
  // The bits of Linux's arm64 ABI.
  const bool sve = (getauxval(AT_HWCAP) >> 22 & 1) != 0;
  const bool sve2 = (getauxval(AT_HWCAP2) >> 1 & 1) != 0;
  const int bytes = sve ? prctl(PR_SVE_GET_VL) & PR_SVE_VL_LEN_MASK : 0;
  return HWY_NEON | (sve ? HWY_SVE : 0) | (sve2 ? HWY_SVE2 : 0) | (bytes == 32 ? HWY_SVE_256 : 0) |
         (sve2 && bytes == 16 ? HWY_SVE2_128 : 0);
}

ChosenTarget& GetChosenTarget() {
  static ChosenTarget chosen;
  return chosen;
}

}  // namespace hwy
// NOLINTEND(readability-identifier-naming)
