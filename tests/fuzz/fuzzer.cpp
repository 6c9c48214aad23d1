// Fuzz targets for all that reads bytes from outside. Input may be refused with an `Error`; any
// other exception, crash or broken invariant is a finding. With libFuzzer, RELAYOUT_FUZZ_TARGET
// chooses the target. Without, the program replays every corpus.

#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <sstream>

#include "formats/hosts.hpp"
#include "formats/layouts.hpp"
#include "formats/questions.hpp"
#include "formats/topology.hpp"
#include "planner_service/convert.hpp"
#include "planner_service/options.hpp"
#include "planner_service/parsed_size.hpp"
#include "planner_service/quiet.hpp"
#include "runtime/files/npy.hpp"

namespace {

using namespace relayout;

void require(bool invariant) {
  if (!invariant) std::abort();
}

formats::Text text_of(const std::string& bytes) { return formats::decode("input", bytes); }

/// As the daemon does it, with limits that keep each run short. What it plans must pass the
/// client's check.
void request(const std::string& bytes) {
  v1::GetPlanRequest message;
  if (!message.ParseFromString(bytes)) return;
  const service::Limits limits = {.ranks = 24,
                                  .blocks = 2000,
                                  .batch = 4,
                                  .memory_bytes = 1 << 22,
                                  .runs = 2000,
                                  .products = 100'000};
  const std::vector<Transform> batch = service::decode_batch(message, limits);
  const Relabel relabel = service::decode(message.relabel());
  std::optional<planning::Network> network;
  if (message.has_topology()) {
    const std::vector<std::string> hosts(message.hosts().begin(), message.hosts().end());
    network = planning::place(service::decode(message.topology()), hosts, message.ranks()).network;
  }
  const auto make = [&](std::optional<planning::Network> costs) {
    planning::Problem made = planning::make_problem(
        batch, message.ranks(), message.element_bytes(), relabel, std::move(costs), false,
        message.sum_bytes(), service::decode_member_bytes(message));
    made.assume_fabric({});
    return made;
  };
  const planning::Plan plan = planning::make_plan(make(network), limits.budget());
  try {
    require(service::decode(service::encode(plan), make({})) == plan);
  } catch (const Error& error) {
    throw std::logic_error(error.what());
  }
}

void plan(const std::string& bytes) {
  static const planning::Problem asked = planning::make_problem(
      std::array{Transform{Layout::block_cyclic({64, 64}, {8, 8}, {2, 2}),
                           Layout::block_cyclic({64, 64}, {16, 16}, {2, 2})}},
      4, 8, Relabel::optimal);
  v1::Plan message;
  if (message.ParseFromString(bytes))
    require(std::ranges::is_permutation(service::decode(message, asked).summary.relabeling,
                                        std::array{0, 1, 2, 3}));
}

void topology(const std::string& bytes) {
  const formats::Text text = text_of(bytes);
  const Topology parsed = formats::parse_topology(
      text, {.read = [](const std::string& /*path*/) { return text_of("SwitchName=i Nodes=j"); }});
  if (parsed.hosts.size() + parsed.links.size() > 1000) return;
  planning::place(parsed, {}, parsed.hosts.empty() ? static_cast<int>(parsed.pairs.size()) : 5);
  require(service::decode(service::encode(parsed)) == parsed);
}

void yaml(const std::string& bytes) {
  require(!formats::parse_slurm_yaml(text_of(bytes), {}).hosts.empty());
}

/// The estimate must not be below what protobuf takes.
void parsed_size(const std::string& bytes) {
  v1::GetPlanRequest message;
  const Index estimate = service::parsed_size(bytes, *v1::GetPlanRequest::descriptor()).bytes;
  if (message.ParseFromString(bytes))
    require(static_cast<Index>(message.SpaceUsedLong()) <= estimate);
}

void layout(const std::string& bytes) {
  const formats::Text text = text_of(bytes);
  const auto parse = [&](const Shape& shape) {
    const Layout parsed = formats::is_json(text)
                              ? formats::parse_layout(formats::Json::parse(text), shape)
                              : formats::parse_layout(text.content, shape);
    require(parsed.shape() == shape &&
            parsed.owner_of(Shape(shape.size(), 8)) < parsed.rank_count());
  };
  try {
    parse({400, 600});
  } catch (const Error&) {
    parse({12, 14, 9});
  }
}

void config(const std::string& bytes) {
  service::DaemonOptions options;
  service::apply_config(text_of(bytes), options);
  require(options.cache_limit > 0);
}

void hosts(const std::string& bytes) { require(!formats::parse_host_file(text_of(bytes)).empty()); }

void requests(const std::string& bytes) {
  // A request may name files, and the fuzzer must not wander into the machine's.
  if (bytes.find_first_of("/\\") != std::string::npos) return;
  for (const formats::Question& question : formats::parse_questions(
           formats::Json::parse(formats::decode("/nonexistent/input", bytes)))) {
    require(question.ranks > 0);
  }
}

/// What it reads, it writes again with the same meaning. Swaps stay within an element.
void npy(const std::string& bytes) {
  const runtime::NpyHeader header = runtime::parse_npy(bytes);
  require(header.offset <= std::ssize(bytes) && header.type.bytes > 0);
  for (const auto [offset, width, count] : header.swaps)
    require(offset >= 0 && width > 0 && offset + width * count <= header.type.bytes);
  const runtime::NpyHeader again = runtime::parse_npy(runtime::npy_header(header));
  require(again.shape == header.shape && again.order == header.order && again.type == header.type);
}

const std::map<std::string, void (*)(const std::string&)> kTargets = {
    {"request", request},         {"plan", plan},   {"topology", topology}, {"layout", layout},
    {"config", config},           {"hosts", hosts}, {"requests", requests}, {"yaml", yaml},
    {"parsed_size", parsed_size}, {"npy", npy}};

bool accepts(const std::string& target, const std::string& bytes) {
  relayout::service::quiet_grpc();
  try {
    kTargets.at(target)(bytes);
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

#ifdef RELAYOUT_FUZZ
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  static const std::string target = std::getenv("RELAYOUT_FUZZ_TARGET");
  accepts(target, {data, size});
  return 0;
}
#else
int main() try {
  for (const auto& [target, function] : kTargets) {
    for (const auto& file :
         std::filesystem::directory_iterator(TEST_DATA "/../fuzz/corpus/" + target)) {
      std::cout << file.path() << std::endl;
      std::stringstream bytes;
      bytes << std::ifstream(file.path(), std::ios::binary).rdbuf();
      const bool is_seed = file.path().filename().string().starts_with("seed");
      require(accepts(target, bytes.str()) || !is_seed);
    }
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
#endif
