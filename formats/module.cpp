// The entry point of the module that the runtime loads to read a topology.

#include "formats/topology.hpp"
#include "runtime/session/remote.hpp"

using namespace relayout;

extern "C" RELAYOUT_EXPORT planning::ReadTopology relayout_read_topology;

void relayout_read_topology(const std::string& path, std::string_view text, Topology& topology,
                            std::optional<Error>& error) try {
  topology = formats::parse_topology(path.empty() ? formats::decode("the topology", text)
                                                  : formats::read_text(path));
} catch (const Error& fault) {
  error = fault;
} catch (const std::exception& fault) {
  error.emplace(ErrorCode::internal, fault.what());
}
