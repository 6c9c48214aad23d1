#include "runtime/session/client_module.hpp"

#include <dlfcn.h>

#include <relayout/context.hpp>

namespace relayout::runtime {
namespace {

struct Module {
  planning::AskPlanner* ask = nullptr;
  planning::ReadTopology* read = nullptr;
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
  if (entry != nullptr)
    return {reinterpret_cast<planning::AskPlanner*>(entry),
            reinterpret_cast<planning::ReadTopology*>(dlsym(handle, planning::kReadTopologySymbol)),
            {}};
  const char* why = dlerror();
  return {nullptr, nullptr,
          std::string("its client cannot be loaded: ") + (why != nullptr ? why : path)};
}

const Module& loaded() {
  static const Module module = load();
  return module;
}

Topology topology_from(const std::string& path, std::string_view text) {
  if (loaded().read == nullptr)
    refuse("reading a topology needs a build with the daemon; {}", loaded().failure);
  Topology topology;
  std::optional<Error> error;
  loaded().read(path, text, topology, error);
  if (error) throw Error(error->code(), error->what());
  return topology;
}

}  // namespace

planning::RemoteAnswer ask_daemon(const planning::RemoteQuery& query) {
  planning::RemoteAnswer answer;
  answer.why = loaded().failure;
  if (loaded().ask != nullptr) loaded().ask(query, answer);
  return answer;
}

}  // namespace relayout::runtime

namespace relayout {

Topology read_topology(const std::string& path) { return runtime::topology_from(path, {}); }
Topology parse_topology(std::string_view text) { return runtime::topology_from({}, text); }

}  // namespace relayout
