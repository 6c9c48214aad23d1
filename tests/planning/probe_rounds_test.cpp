// The probe's rounds, on trees whose links are shared fairly.

#include "planning/tuning/probe_rounds.hpp"

#include "formats/topology_shapes.hpp"
#include "planning/tuning/levels.hpp"
#include "tests/support/reference.hpp"

namespace relayout::test {
namespace {

using Flow = planning::ProbeRounds::Flow;

/// All flows rise together, and each stops when one of its links is full.
std::vector<double> fair_rates(planning::Flows& routes, const std::vector<Flow>& flows) {
  std::map<int, std::vector<size_t>> users;
  for (size_t n = 0; n < flows.size(); ++n) {
    routes.aim_at(flows[n].to);
    for (const planning::Crossing& crossing : routes.from(flows[n].from))
      users[crossing.way].push_back(n);
  }
  std::vector<double> rates(flows.size());
  while (std::ranges::count(rates, 0) > 0) {
    std::pair<double, int> tightest = {1e300, 0};
    for (const auto& [way, numbers] : users) {
      double room = routes.link(way).bandwidth_bytes_per_s;
      int rising = 0;
      for (const size_t n : numbers) {
        room -= rates[n];
        rising += rates[n] == 0 ? 1 : 0;
      }
      if (rising > 0) tightest = std::min(tightest, {room / rising, way});
    }
    for (const size_t n : users[tightest.second])
      rates[n] = rates[n] > 0 ? rates[n] : tightest.first;
  }
  return rates;
}

/// Returns the number of rounds.
int probe_tree(int hosts) {
  Topology truth;
  for (int n = 0; n < hosts; ++n) truth.hosts.push_back({std::to_string(n)});
  formats::add_fat_tree(truth, {{8, {1, 10}}, {4, {1, 25}}, {hosts, {1, 40}}});
  Topology known = truth;
  Random random(hosts);
  for (Topology::Connection& joined : truth.links)
    joined.link.bandwidth_bytes_per_s *= random.between(70, 130) / 100.0;
  for (Topology::Connection& joined : known.links) joined.link.bandwidth_bytes_per_s = 1;

  const planning::Routes real(truth);
  const planning::Routes routes(known);
  planning::Flows network(real);
  planning::ProbeRounds rounds(routes, std::vector(hosts, true));
  int count = 0;
  for (std::vector<Flow> flows; !(flows = rounds.next()).empty(); ++count)
    rounds.report(fair_rates(network, flows));
  for (size_t n = 0; n < truth.links.size(); ++n)
    EXPECT_NEAR(rounds.bandwidths()[n], truth.links[n].link.bandwidth_bytes_per_s, 1e-9) << n;
  return count;
}

TEST(ProbeRounds, FindEveryLinkInRoundsThatDoNotGrowWithTheHosts) {
  const int few = probe_tree(256);
  const int many = probe_tree(1024);
  RecordProperty("rounds", std::to_string(few) + " and " + std::to_string(many));
  EXPECT_LE(many, few * 5 / 4);
}

TEST(ProbeRounds, TellWhichLinksTheHostsCouldNotFill) {
  for (const double uplink : {25, 100}) {
    Topology tree;
    for (int n = 0; n < 8; ++n) tree.hosts.push_back({std::to_string(n)});
    formats::add_fat_tree(tree, {{4, {1, 10}}, {2, {1, uplink}}});
    const planning::Routes routes(tree);
    planning::Flows network(routes);
    planning::ProbeRounds rounds(routes, std::vector(8, true));
    for (std::vector<Flow> flows; !(flows = rounds.next()).empty();)
      rounds.report(fair_rates(network, flows));
    std::vector<bool> expected(8, false);
    expected.resize(10, uplink > 40);
    EXPECT_EQ(rounds.unfilled(), expected);
  }
}

TEST(Levels, NoiseWithinTheErrorLeavesOneValueForEachKindOfLink) {
  Random random(1);
  for (int round = 0; round < 100; ++round) {
    const std::array kinds = {3e9, 12.5e9, 15e9, 4e11};
    std::vector<double> values(random.between(0, 200));
    std::vector<double*> places;
    for (size_t n = 0; n < values.size(); ++n) {
      values[n] = kinds[n % 4] * (1 + static_cast<double>(random.between(-400, 400)) / 1e4);
      places.push_back(&values[n]);
    }
    planning::merge_levels(places, 0.05);
    for (size_t n = 0; n < values.size(); ++n) {
      EXPECT_EQ(values[n], values[n % 4]);
      EXPECT_NEAR(values[n] / kinds[n % 4], 1, 0.041);
    }
  }
}

}  // namespace
}  // namespace relayout::test
