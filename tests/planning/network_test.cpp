// Routes, and the placing of ranks on a topology.

#include "planning/network/network.hpp"

#include "tests/support/reference.hpp"

namespace relayout::test {
namespace {

using namespace planning;
using testing::HasSubstr;

/// a and b on one switch, c and d on another. The direct link between the two is wide but slow.
Topology two_racks() {
  Topology topology;
  topology.hosts = {{"a"}, {"b"}, {"c.cluster"}, {"d"}};
  topology.switches = {"left", "right", "top"};
  topology.links = {{"a", "left", {1, 100}},          {"b", "left", {1, 100}},
                    {"c.cluster", "right", {1, 100}}, {"right", "d", {1, 100}},
                    {"left", "top", {2, 10}},         {"top", "right", {2, 50}},
                    {"left", "right", {8, 1000}}};
  topology.within_host = {0.5, 500};
  return topology;
}

Link between(const Network& network, int sender, int receiver) {
  return network.links[network.route(network.host_of_rank[sender], network.host_of_rank[receiver])];
}

std::string shape(const std::vector<std::string>& hosts) {
  Encoder encoder;
  place(two_racks(), hosts, static_cast<int>(hosts.size())).network.encode(encoder);
  return encoder.bytes();
}

TEST(Network, RoutesAddLatenciesAndKeepTheNarrowestLink) {
  const Placement placed =
      place(two_racks(), std::vector<std::string>{"a", "A.example", "b", "c"}, 4);
  EXPECT_TRUE(placed.warnings.empty());
  EXPECT_EQ(between(placed.network, 0, 1), (Link{0.5, 500}));
  EXPECT_EQ(between(placed.network, 0, 2), (Link{2, 100}));
  EXPECT_EQ(between(placed.network, 3, 0), (Link{6, 10}));
}

TEST(Network, RoutesEqualFloydWarshall) {
  Random random(9);
  for (int round = 0; round < 50; ++round) {
    constexpr int kSize = 9;
    Topology topology;
    std::vector distance(kSize, std::vector(kSize, 1e9));
    for (int n = 0; n < kSize; ++n) {
      distance[n][n] = 0;
      topology.hosts.push_back({"h" + std::to_string(n)});
      topology.switches.push_back("s" + std::to_string(n));
      topology.links.push_back({topology.hosts[n].name, topology.switches[n], {1, 1}});
      for (int edges = n == 0 ? 0 : 2; edges > 0; --edges) {
        const int other = random.between(0, n - 1);
        const double latency = random.between(1, 20);
        topology.links.push_back({topology.switches[n], topology.switches[other], {latency, 1}});
        distance[n][other] = distance[other][n] = std::min(distance[n][other], latency);
      }
    }
    for (int via = 0; via < kSize; ++via) {
      for (int n = 0; n < kSize * kSize; ++n) {
        distance[n / kSize][n % kSize] = std::min(
            distance[n / kSize][n % kSize], distance[n / kSize][via] + distance[via][n % kSize]);
      }
    }
    const Network network = place(topology, {}, kSize).network;
    for (int to = 1; to < kSize; ++to)
      EXPECT_EQ(between(network, 0, to).latency_s, distance[0][to] + 2);
  }
}

TEST(Network, RailsDirectLinksAndIslandsEqualFloydWarshall) {
  constexpr int kHosts = 7;
  constexpr int kAll = kHosts + 5;
  constexpr double kFar = 1e9;
  Random random(10);
  for (int round = 0; round < 300; ++round) {
    Topology topology;
    for (int n = 0; n < kHosts; ++n) topology.hosts.push_back({std::to_string(n)});
    for (int n = kHosts; n < kAll; ++n) topology.switches.push_back(std::to_string(n));
    std::vector distance(kAll, std::vector(kAll, kFar));
    for (int links = random.between(5, 30); links > 0; --links) {
      const int from = random.between(0, kAll - 1);
      const int to = random.between(links % 4 == 0 ? 0 : kHosts, kAll - 1);
      const double latency = random.between(1, 3);
      topology.links.push_back({std::to_string(from), std::to_string(to), {latency, 1}});
      distance[from][to] = distance[to][from] = std::min(distance[from][to], latency);
    }
    for (int via = kHosts; via < kAll; ++via) {
      for (int n = 0; n < kAll * kAll; ++n) {
        double& direct = distance[n / kAll][n % kAll];
        direct = std::min(direct, distance[n / kAll][via] + distance[via][n % kAll]);
      }
    }
    const bool valid = error_of([&] { topology.validate(); }).find("route") == std::string::npos;
    topology.unknown_host = Link{kFar, 1};
    const Placement placed = place(topology, {}, kHosts);
    bool joined = true;
    for (int n = 0; n < kHosts * kHosts; ++n) {
      const auto [from, to] = std::div(n, kHosts);
      if (from == to) continue;
      ASSERT_EQ(between(placed.network, from, to).latency_s, distance[from][to]) << round;
      joined = joined && distance[from][to] < kFar;
    }
    EXPECT_EQ(valid, joined);
    EXPECT_EQ(placed.warnings.size(), joined ? 0 : 1);
  }
}

TEST(Network, JobsOfTheSameShapeAreEqual) {
  EXPECT_EQ(shape({"a", "a", "b"}), shape({"d", "d", "c"}));
  EXPECT_EQ(shape({"a", "c"}), shape({"d", "b"}));
  EXPECT_NE(shape({"a", "b"}), shape({"a", "c"}));
  EXPECT_NE(shape({"a", "a", "b"}), shape({"a", "b", "a"}));
}

TEST(Network, AnUnknownHostGetsAWarningAndTheWorstRoute) {
  const std::vector<std::string> hosts = {"a", "stranger"};
  Topology topology = two_racks();
  const Placement placed = place(topology, hosts, 2);
  EXPECT_THAT(placed.warnings,
              testing::ElementsAre(HasSubstr(
                  "'stranger'; assuming a latency of 6 s and a bandwidth of 10 bytes/s")));
  EXPECT_EQ(between(placed.network, 0, 1), (Link{6, 10}));
  topology.unknown_host = Link{7, 7};
  EXPECT_EQ(between(place(topology, hosts, 2).network, 1, 0), (Link{7, 7}));
}

TEST(Network, BadTopologiesAreRefused) {
  const std::vector<std::pair<std::function<void(Topology&)>, std::string>> cases = {
      {[](Topology& t) { t.links.resize(5); }, "no route leads from host 'a' to host 'c.cluster'"},
      {[](Topology& t) { t.links[0].to = "b"; }, "disconnected"},
      {[](Topology& t) { t.links[0].link.latency_s = -1; },
       "latency of the link from 'a' to 'left' is -1"},
      {[](Topology& t) { t.links[0].link.bandwidth_bytes_per_s = std::nan(""); },
       "bandwidth of the link from 'a' to 'left' is nan"},
      {[](Topology& t) { t.hosts[1].transpose_s_per_byte = -2; },
       "transpose_s_per_byte of host 'b' is -2"},
      {[](Topology& t) { t.links[0].to = "nowhere"; }, "'nowhere', which is neither"},
      {[](Topology& t) { t.switches[2] = "A"; }, "'A' is used twice"}};
  for (const auto& [spoil, message] : cases) {
    Topology topology = two_racks();
    spoil(topology);
    EXPECT_THAT(error_of([&] { topology.validate(); }), HasSubstr(message));
  }
}

}  // namespace
}  // namespace relayout::test
