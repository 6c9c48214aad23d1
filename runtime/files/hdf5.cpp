#include "runtime/files/hdf5.hpp"

#include <dlfcn.h>

#include "base/fail.hpp"
#include "base/private_library.hpp"
#include "runtime/files/file.hpp"
#include "runtime/files/npy.hpp"

namespace relayout::runtime {
namespace {

bool has_symbol(const char* name) { return dlsym(RTLD_DEFAULT, name) != nullptr; }

template <class Function>
Function* load_module(const char* file, const char* symbol, int flags) {
  std::string why;
  void* const module = open_private_library(file, why, flags);
  if (module == nullptr)
    fail(ErrorCode::file, "HDF5 files need a module that is built only where HDF5 is found; {}",
         why);
  return reinterpret_cast<Function*>(dlsym(module, symbol));
}

/// Another HDF5 in the program would get the calls of the module, and those within its HDF5. A
/// program that has the same one may have moved its variables, and is then to come first.
int flags_for_module() {
  // A sanitizer ends a program that asks for this. The module then checks whose HDF5 it has got.
  if (!has_symbol("H5get_libversion") || has_symbol("__asan_init") || has_symbol("__tsan_init"))
    return 0;
  const bool has_other =
      load_module<bool()>("librelayout_hdf5_apart.so", "relayout_has_other_hdf5", RTLD_DEEPBIND)();
  return has_other ? RTLD_DEEPBIND : 0;
}

}  // namespace

bool is_hdf5(const File& file) {
  constexpr std::string_view kSignature = "\x89HDF\r\n\x1a\n";
  // A block of the user's may come first.
  constexpr Index kLeastUserBlock = 512;
  for (Index at = 0; at < file.size(); at = std::max(2 * at, kLeastUserBlock)) {
    const std::string found = file.read_text(at, kSignature.size());
    if (found == kSignature) return true;
    if (at == 0 && found.starts_with(kNpyMagic)) return false;
  }
  return false;
}

std::unique_ptr<Hdf5File> open_hdf5(const std::string& path, Hdf5File::Mode mode) {
  const auto open =
      load_module<OpenHdf5>("librelayout_hdf5.so", kOpenHdf5Symbol, flags_for_module());
  return std::unique_ptr<Hdf5File>(open(path.c_str(), mode));
}

}  // namespace relayout::runtime
