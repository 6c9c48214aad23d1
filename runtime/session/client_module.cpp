#include "runtime/session/client_module.hpp"

#include <dlfcn.h>

#include <relayout/context.hpp>

#include "base/private_library.hpp"

namespace relayout::runtime {
namespace {

struct Module {
  planning::AskPlanner* ask = nullptr;
  planning::ReadTopology* read = nullptr;
  std::string failure;
};

Module load() {
  std::string why;
  void* const library = open_private_library("librelayout_client.so", why);
  if (library == nullptr) return {nullptr, nullptr, "its client cannot be loaded: " + why};
  return {reinterpret_cast<planning::AskPlanner*>(dlsym(library, planning::kAskPlannerSymbol)),
          reinterpret_cast<planning::ReadTopology*>(dlsym(library, planning::kReadTopologySymbol)),
          {}};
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
