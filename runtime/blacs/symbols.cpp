#include "runtime/blacs/symbols.hpp"

#include <dlfcn.h>
#include <link.h>

#include <vector>

namespace relayout::blacs {
namespace {

bool is_ours(void* address) {
  Dl_info theirs = {};
  Dl_info ours = {};
  return dladdr(address, &theirs) != 0 && dladdr(reinterpret_cast<void*>(&is_ours), &ours) != 0 &&
         theirs.dli_fbase == ours.dli_fbase;
}

}  // namespace

void* find_symbol(const std::string& name) {
  if (void* next = dlsym(RTLD_NEXT, name.c_str())) return next;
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
    void* found = dlsym(library, name.c_str());
    dlclose(library);
    if (found != nullptr && !is_ours(found)) return found;
  }
  return nullptr;
}

void* find_routine(const char* name) {
  for (const char* suffix : {"_", "", "__"}) {
    if (void* found = find_symbol(std::string(name) + suffix)) return found;
  }
  return nullptr;
}

}  // namespace relayout::blacs
