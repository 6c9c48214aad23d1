// A module of its own, for a program that has an HDF5. It is loaded first, and so that it and our
// HDF5 look up their symbols among themselves before they look in the program.
//
// Our HDF5 would then miss an allocator that the program has put in the place of the C library's,
// and give that one's memory to the wrong `free`. So the functions here pass those calls on.

#include <H5public.h>
#include <dlfcn.h>
#include <relayout/export.h>

#include <cstdlib>

namespace {

template <class Function>
Function* of_program(const char* name) {
  return reinterpret_cast<Function*>(dlsym(dlopen(nullptr, RTLD_NOW), name));
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

RELAYOUT_EXPORT bool relayout_has_other_hdf5() {
  return of_program<decltype(H5get_libversion)>("H5get_libversion") != &H5get_libversion;
}

RELAYOUT_EXPORT void* malloc(size_t bytes) noexcept {
  static const auto pass_on = of_program<void*(size_t)>("malloc");
  return pass_on(bytes);
}

RELAYOUT_EXPORT void* calloc(size_t count, size_t bytes) noexcept {
  static const auto pass_on = of_program<void*(size_t, size_t)>("calloc");
  return pass_on(count, bytes);
}

RELAYOUT_EXPORT void* realloc(void* memory, size_t bytes) noexcept {
  static const auto pass_on = of_program<void*(void*, size_t)>("realloc");
  return pass_on(memory, bytes);
}

RELAYOUT_EXPORT int posix_memalign(void** memory, size_t alignment, size_t bytes) noexcept {
  static const auto pass_on = of_program<int(void**, size_t, size_t)>("posix_memalign");
  return pass_on(memory, alignment, bytes);
}

RELAYOUT_EXPORT void free(void* memory) noexcept {
  static const auto pass_on = of_program<void(void*)>("free");
  pass_on(memory);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
