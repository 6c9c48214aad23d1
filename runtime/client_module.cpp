#include "runtime/client_module.hpp"

#include <dlfcn.h>

namespace relayout::runtime {
namespace {

struct Module {
  planning::AskPlanner* ask = nullptr;
  std::string failure;
};

/// The module lies at a fixed place beside this library, so an installed tree can be moved.
Module load() {
  Dl_info self = {};
  std::string path = dladdr(reinterpret_cast<void*>(&load), &self) != 0 ? self.dli_fname : "";
  path = path.substr(0, path.rfind('/') + 1) + RELAYOUT_CLIENT_MODULE;
  // It is never unloaded: gRPC's threads may outlive any call.
  void* handle = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  void* entry = handle != nullptr ? dlsym(handle, planning::kAskPlannerSymbol) : nullptr;
  if (entry != nullptr) return {reinterpret_cast<planning::AskPlanner*>(entry), {}};
  const char* why = dlerror();
  return {nullptr, std::string("its client cannot be loaded: ") + (why != nullptr ? why : path)};
}

}  // namespace

planning::RemoteAnswer ask_daemon(const planning::RemoteQuery& query) {
  static const Module module = load();
  planning::RemoteAnswer answer;
  answer.why = module.failure;
  if (module.ask != nullptr) module.ask(query, answer);
  return answer;
}

}  // namespace relayout::runtime
