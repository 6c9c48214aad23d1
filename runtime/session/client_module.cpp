#include "runtime/session/client_module.hpp"

#include <dlfcn.h>

#include <relayout/context.hpp>

#include "base/private_library.hpp"

namespace relayout::runtime {
namespace {

constexpr const char* kClient = "librelayout_client.so";

/// The entry point of a private module, or why it cannot be loaded. A failure is not remembered, as
/// it may come from a passing shortage of descriptors.
template <class Function>
struct Module {
  Module(const char* file, const char* symbol) {
    if (void* const library = open_private_library(file, failure))
      entry = reinterpret_cast<Function*>(dlsym(library, symbol));
  }

  std::string failure;
  Function* entry = nullptr;
};

Topology topology_from(const std::string& path, std::string_view text) {
  const Module<planning::ReadTopology> reader("librelayout_formats.so",
                                              planning::kReadTopologySymbol);
  if (reader.entry == nullptr)
    refuse("reading a topology needs a build with nlohmann/json and yaml-cpp; {}", reader.failure);
  Topology topology;
  std::optional<Error> error;
  reader.entry(path, text, topology, error);
  if (error) throw Error(error->code(), error->what());
  return topology;
}

}  // namespace

planning::RemoteAnswer ask_daemon(const planning::RemoteQuery& query) {
  const Module<planning::AskPlanner> client(kClient, planning::kAskPlannerSymbol);
  planning::RemoteAnswer answer;
  if (client.entry != nullptr) {
    client.entry(query, answer);
  } else {
    answer.why = "its client cannot be loaded: " + client.failure;
  }
  return answer;
}

void report_to_daemon(const std::string& address, std::span<const planning::PlanUsage> plans,
                      double deadline) {
  const Module<planning::ReportUsage> client(kClient, planning::kReportUsageSymbol);
  if (client.entry != nullptr) client.entry(address, plans, deadline);
}

}  // namespace relayout::runtime

namespace relayout {

Topology read_topology(const std::string& path) { return runtime::topology_from(path, {}); }
Topology parse_topology(std::string_view text) { return runtime::topology_from({}, text); }

}  // namespace relayout
