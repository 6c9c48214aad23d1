#include "base/private_library.hpp"

#include <dlfcn.h>
#include <link.h>

#include <array>
#include <climits>
#include <filesystem>

namespace relayout {
namespace {

/// The folder of the shared library that holds this code. It is empty if the program does.
std::filesystem::path own_folder() {
  Dl_info info = {};
  link_map* self = nullptr;
  std::array<char, PATH_MAX> origin = {};
  // Unlike the library's name, its origin still holds after the program has changed directory.
  if (dladdr1(reinterpret_cast<void*>(&own_folder), &info, reinterpret_cast<void**>(&self),
              RTLD_DL_LINKMAP) == 0 ||
      *self->l_name == 0 || dlinfo(self, RTLD_DI_ORIGIN, origin.data()) != 0) {
    return {};
  }
  std::error_code ignored;
  const std::filesystem::path name = std::filesystem::path(self->l_name).filename();
  return std::filesystem::canonical(origin.data() / name, ignored).parent_path();
}

}  // namespace

void* open_private_library(const char* file, std::string& why, int flags) {
  // The private folder lies beside the public libraries, so an installation can be moved. Whoever
  // links them statically has it in a search path.
  const std::filesystem::path folder = own_folder();
  const std::filesystem::path beside = folder / RELAYOUT_PRIVATE_DIR / file;
  std::error_code ignored;
  const bool is_beside = !folder.empty() && std::filesystem::exists(beside, ignored);
  void* handle =
      dlopen(is_beside ? beside.c_str() : file, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE | flags);
  if (handle == nullptr) why = dlerror();
  return handle;
}

}  // namespace relayout
