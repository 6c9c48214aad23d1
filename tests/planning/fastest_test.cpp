// Finishing times and the fastest relabeling, against arithmetic on a two-level tree.

#include <numeric>

#include "planning/plan.hpp"
#include "tests/support/reference.hpp"

namespace relayout::test {
namespace {

using testing::HasSubstr;

/// Hosts on leaves, and leaves on one spine.
struct TwoLevels {
  TwoLevels(Random& random, int ranks) : uplinks(random.between(1, 2 + ranks / 8)) {
    for (double& bandwidth : uplinks) bandwidth = random.between(1, 20);
    for (int host = random.between(2, ranks); host > 0; --host) {
      leaf_of_host.push_back(random.between(0, std::ssize(uplinks) - 1));
      host_links.push_back(random.between(10, 14));
    }
    for (int rank = 0; rank < ranks; ++rank)
      host_of_rank.push_back(random.between(0, std::ssize(host_links) - 1));
  }

  PlanOptions options(Relabel method) const {
    Topology topology = {.switches = {"spine"}, .within_host = {0, kInside}};
    for (size_t leaf = 0; leaf < uplinks.size(); ++leaf) {
      topology.switches.push_back("leaf" + std::to_string(leaf));
      topology.links.push_back({topology.switches.back(), "spine", {0, uplinks[leaf]}});
    }
    for (size_t host = 0; host < host_links.size(); ++host) {
      topology.hosts.push_back({"host" + std::to_string(host)});
      topology.links.push_back({topology.hosts.back().name,
                                topology.switches[1 + leaf_of_host[host]],
                                {0, host_links[host]}});
    }
    PlanOptions result = method;
    for (const int host : host_of_rank) result.hosts.push_back(topology.hosts[host].name);
    result.topology = std::make_shared<Topology>(topology);
    return result;
  }

  double seconds(const Packages& packages, const std::vector<int>& relabeling) const {
    std::vector<std::array<double, 3>> of_host(host_links.size());
    std::vector<std::array<double, 2>> of_leaf(uplinks.size());
    double longest = 0;
    const auto add = [&](double& load, double more) { longest = std::max(longest, load += more); };
    for (int sender = 0; sender < std::ssize(packages); ++sender) {
      for (int label = 0; label < std::ssize(packages); ++label) {
        const auto bytes = static_cast<double>(packages[sender][label].bytes);
        const std::array hosts = {host_of_rank[sender], host_of_rank[relabeling[label]]};
        if (hosts[0] == hosts[1] && sender != relabeling[label])
          add(of_host[hosts[0]][2], bytes / kInside);
        for (int end = 0; end < 2 && hosts[0] != hosts[1]; ++end) {
          const int leaf = leaf_of_host[hosts[end]];
          add(of_host[hosts[end]][end], bytes / host_links[hosts[end]]);
          if (leaf != leaf_of_host[hosts[1 - end]]) add(of_leaf[leaf][end], bytes / uplinks[leaf]);
        }
      }
    }
    return longest;
  }

  static constexpr double kInside = 50;
  std::vector<double> uplinks;
  std::vector<double> host_links;
  std::vector<int> leaf_of_host;
  std::vector<int> host_of_rank;
};

std::vector<int> unchanged(int ranks) {
  std::vector<int> relabeling(ranks);
  std::iota(relabeling.begin(), relabeling.end(), 0);
  return relabeling;
}

struct Case {
  Case(Random& random, int count)
      : ranks(count),
        tree(random, ranks),
        batch(random_batch(random, ranks, 60)),
        packages(count_packages(batch, ranks, 8)) {}

  TimedSummary plan(Relabel method) const {
    return find_timed_relabeling(transforms(batch), ranks, 8, tree.options(method));
  }
  double seconds(const std::vector<int>& relabeling) const {
    return tree.seconds(packages, relabeling);
  }

  /// Takes any swap that lowers the busiest link, until there is none.
  double after_plain_swaps(std::vector<int> relabeling) const {
    double best = seconds(relabeling);
    for (int idle = 0, n = 0; idle < ranks * ranks; ++idle, ++n) {
      std::swap(relabeling[n % ranks], relabeling[n / ranks % ranks]);
      if (const double now = seconds(relabeling); now < best * (1 - 1e-9)) {
        best = now;
        idle = 0;
      } else {
        std::swap(relabeling[n % ranks], relabeling[n / ranks % ranks]);
      }
    }
    return best;
  }

  int ranks;
  TwoLevels tree;
  std::vector<ReferenceTransform> batch;
  Packages packages;
};

constexpr double kRounding = 1 + 1e-9;

TEST(Fastest, EqualsBruteForceAndNoRelabelingBeatsTheBound) {
  Random random(21);
  for (int round = 0; round < 140; ++round) {
    const Case one(random, 2 + round % 7);
    std::vector<int> relabeling = unchanged(one.ranks);
    double best = one.seconds(relabeling);
    while (std::next_permutation(relabeling.begin(), relabeling.end()))
      best = std::min(best, one.seconds(relabeling));
    for (const Relabel method : {Relabel::none, Relabel::optimal, Relabel::fastest}) {
      const auto [summary, times] = one.plan(method);
      ASSERT_NEAR(times->time_before_s, one.seconds(relabeling), 1e-9) << round;
      ASSERT_NEAR(times->time_after_s, one.seconds(summary.relabeling), 1e-9) << round;
      ASSERT_LE(times->time_bound_s, best * kRounding) << round;
      if (method == Relabel::fastest) {
        ASSERT_NEAR(times->time_after_s, best, 1e-9) << round;
      }
    }
  }
}

TEST(Fastest, IsNoSlowerThanTheOtherMethodsOrPlainSwaps) {
  Random random(22);
  for (int round = 0; round < 40; ++round) {
    const Case one(random, random.between(9, 32));
    const auto [summary, times] = one.plan(Relabel::fastest);
    EXPECT_NEAR(times->time_after_s, one.seconds(summary.relabeling), 1e-9);
    EXPECT_EQ(one.plan(Relabel::fastest).summary, summary);
    for (const std::vector<int>& other :
         {unchanged(one.ranks), one.plan(Relabel::optimal).summary.relabeling,
          find_relabeling(transforms(one.batch), one.ranks, 8).relabeling}) {
      EXPECT_LE(times->time_after_s, one.after_plain_swaps(other) * kRounding) << round;
    }
    EXPECT_LE(one.plan(Relabel::none).prediction->time_bound_s, times->time_after_s * kRounding);
  }
}

/// Ranks 0 and 1 each send 800 bytes, to ranks 2 and 3.
const Transform kTwoFlows = {Layout::grid({0, 100, 200}, {0, 1}, {{0}, {1}}),
                             Layout::grid({0, 100, 200}, {0, 1}, {{2}, {3}})};

double two_flows_take(const Topology& topology, std::vector<std::string> hosts) {
  PlanOptions options;
  options.topology = std::make_shared<Topology>(topology);
  options.hosts = std::move(hosts);
  return find_timed_relabeling({&kTwoFlows, 1}, 4, 8, options).prediction->time_before_s;
}

TEST(Times, ParallelPathsAndRailsShareTheLoad) {
  Topology topology = {.hosts = {{"a"}, {"b"}},
                       .switches = {"left", "right", "wide", "narrow", "far"}};
  topology.links = {{"a", "left", {1, 100}},     {"b", "right", {1, 100}},
                    {"left", "wide", {1, 30}},   {"wide", "right", {1, 99}},
                    {"left", "narrow", {1, 99}}, {"narrow", "right", {1, 10}},
                    {"left", "far", {2, 99}},    {"far", "right", {1, 99}}};
  const std::vector<std::string> hosts = {"a", "a", "b", "b"};
  EXPECT_DOUBLE_EQ(two_flows_take(topology, hosts), 1600 / 40.0 + 4);
  topology.links = {{"a", "left", {1, 100}},  {"b", "left", {1, 100}}, {"a", "right", {1, 100}},
                    {"b", "right", {1, 100}}, {"a", "far", {9, 100}},  {"b", "far", {9, 100}}};
  EXPECT_DOUBLE_EQ(two_flows_take(topology, hosts), 1600 / 200.0 + 2);
  topology.links.push_back({"a", "b", {1, 20}});
  EXPECT_DOUBLE_EQ(two_flows_take(topology, hosts), 1600 / 20.0 + 1);
  // Each way has its own capacity.
  EXPECT_DOUBLE_EQ(two_flows_take(topology, {"a", "b", "b", "a"}), 800 / 20.0 + 1);
}

TEST(Times, APairMatrixIsOneLinkAHost) {
  const Link inside = {0, 1e9};
  const Topology topology = {.pairs = {{inside, {1, 100}, {2, 10}},
                                       {{1, 100}, inside, {1, 100}},
                                       {{2, 10}, {1, 100}, inside}},
                             .hosts = {{"a"}, {"b"}, {"c"}}};
  EXPECT_DOUBLE_EQ(two_flows_take(topology, {"a", "a", "b", "c"}), 800 / 100.0 + 800 / 10.0 + 2);
}

TEST(Times, MessagesAndCopiesCount) {
  Topology topology = {.hosts = {{"a"}}, .within_host = {3, 1000}};
  const std::vector<std::string> hosts(4, "a");
  EXPECT_DOUBLE_EQ(two_flows_take(topology, hosts), 3 + 3);
  topology.pack_s_per_run = 5;
  EXPECT_DOUBLE_EQ(two_flows_take(topology, hosts), 3 + 5 + 3);
  topology.within_host.bandwidth_bytes_per_s = 10;
  EXPECT_DOUBLE_EQ(two_flows_take(topology, hosts), 1600 / 10.0 + 3);
}

TEST(Fastest, TakesOneEqualLinkAHostWithNoTopology) {
  // One rank has it all, and no relabeling changes the bytes.
  const Transform scatter = {Layout::block_cyclic({3000, 3000}, {3000, 3000}, {1, 1}),
                             Layout::block_cyclic({3000, 3000}, {1000, 3000}, {3, 1})};
  PlanOptions options = Relabel::fastest;
  options.hosts = {"a", "b", "c", "a", "c", "A"};
  auto [summary, times] = find_timed_relabeling({&scatter, 1}, 6, 8, options);
  EXPECT_THAT(std::vector(summary.relabeling.begin(), summary.relabeling.begin() + 3),
              testing::UnorderedElementsAre(0, 3, 5));
  EXPECT_NEAR(times->time_before_s, 48e6 / 12.5e9, 1e-5);
  EXPECT_FALSE(find_timed_relabeling({&scatter, 1}, 6, 8, Relabel::optimal).prediction);
  options.cost = [](int /*sender*/, int /*receiver*/, const Package& /*package*/) { return 1.0; };
  EXPECT_THAT(error_of([&] {
                find_relabeling({&scatter, 1}, 6, 8, options);
              }),
              HasSubstr("not a cost function"));
}

TEST(Budget, APlanThatIsCutShortIsNoSlowerThanByVolumeOrWithout) {
  Random random(23);
  for (int round = 0; round < 60; ++round) {
    const Case one(random, random.between(2, 32));
    const std::vector<Transform> batch = transforms(one.batch);
    const double least = std::min(one.seconds(unchanged(one.ranks)),
                                  one.seconds(find_relabeling(batch, one.ranks, 8).relabeling));
    for (const Relabel method : {Relabel::greedy, Relabel::optimal, Relabel::fastest}) {
      PlanningOptions options = one.tree.options(method);
      const Summary whole = find_relabeling(batch, one.ranks, 8, options);
      for (const double seconds : {0.0, 0.002, 1e6}) {
        options.budget = seconds;
        const Summary found = find_relabeling(batch, one.ranks, 8, options);
        EXPECT_NEAR(found.times->time_after_s, one.seconds(found.relabeling), 1e-9);
        if (found.cut_short) {
          EXPECT_LE(one.seconds(found.relabeling), least * kRounding) << round;
        } else {
          EXPECT_EQ(found.relabeling, whole.relabeling) << round;
        }
        EXPECT_TRUE(seconds > 0 || found.cut_short);
        EXPECT_TRUE(seconds < 1 || !found.cut_short);
      }
    }
  }
}

TEST(Budget, LeavesThePlanByVolumeWholeAndMustBeATime) {
  PlanningOptions options = {.relabel = Relabel::optimal, .profile = "@none", .budget = 0};
  const Summary found = find_relabeling({&kTwoFlows, 1}, 4, 8, options);
  EXPECT_FALSE(found.cut_short);
  EXPECT_EQ(found.remote_bytes_after, 0);
  for (const double seconds : {-1.0, std::numeric_limits<double>::quiet_NaN()}) {
    options.budget = seconds;
    EXPECT_THAT(error_of([&] {
                  find_relabeling({&kTwoFlows, 1}, 4, 8, options);
                }),
                HasSubstr("the budget is"));
  }
}

TEST(Fastest, OnManyRanksIsWithinAPercentOfTheLeastSumOfCosts) {
  constexpr int kSide = 33;
  Random random(24);
  const TwoLevels tree(random, kSide * kSide);
  const Transform coarse = {Layout::block_cyclic({9999, 9999}, {97, 101}, {kSide, kSide}),
                            Layout::block_cyclic({9999, 9999}, {131, 83}, {kSide, kSide})};
  const auto seconds = [&](Relabel method) {
    return find_relabeling({&coarse, 1}, kSide * kSide, 8, tree.options(method))
        .times->time_after_s;
  };
  EXPECT_LE(seconds(Relabel::fastest), 1.01 * seconds(Relabel::optimal));
}

TEST(Fastest, ObeysItsLimitOfMemory) {
  const Transform dense = {Layout::block_cyclic({999, 999}, {1, 1}, {16, 16}),
                           Layout::block_cyclic({999, 999}, {60, 60}, {16, 16})};
  planning::Problem problem = planning::make_problem({&dense, 1}, 256, 8, Relabel::fastest);
  problem.assume_fabric({});
  EXPECT_THAT(error_of([&] { planning::make_plan(problem, {.memory_bytes = 250'000}); }),
              HasSubstr("bytes of memory"));
}

}  // namespace
}  // namespace relayout::test
