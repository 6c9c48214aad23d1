// The solvers and the cost models, against brute force, dual certificates and SciPy's figures.

#include <fstream>
#include <numeric>

#include "planning/plan.hpp"
#include "planning/relabeling/assignment.hpp"
#include "tests/support/reference.hpp"

namespace relayout::test {
namespace {

using namespace planning;
using testing::HasSubstr;
using Costs = std::vector<std::vector<double>>;

std::vector<int> identity(size_t size) {
  std::vector<int> values(size);
  std::iota(values.begin(), values.end(), 0);
  return values;
}

/// By label and rank.
Costs label_costs(const Packages& packages, const CostFunction& cost) {
  const int ranks = static_cast<int>(packages.size());
  Costs costs(ranks, std::vector<double>(ranks));
  for (int label = 0; label < ranks; ++label) {
    for (int rank = 0; rank < ranks; ++rank) {
      for (int sender = 0; sender < ranks; ++sender) {
        if (packages[sender][label].bytes > 0)
          costs[label][rank] += cost(sender, rank, packages[sender][label]);
      }
    }
  }
  return costs;
}

double total(const Costs& costs, const std::vector<int>& relabeling) {
  double sum = 0;
  for (size_t label = 0; label < costs.size(); ++label) sum += costs[label][relabeling[label]];
  return sum;
}

void expect_brute_force(const PlanSummary& summary, const Costs& costs) {
  std::vector<int> trial = identity(costs.size());
  const double before = total(costs, trial);
  double best = before;
  while (std::next_permutation(trial.begin(), trial.end()))
    best = std::min(best, total(costs, trial));
  const double slack = before * 1e-12;
  EXPECT_NEAR(summary.cost_before, before, slack);
  EXPECT_NEAR(summary.cost_after, best, slack);
  EXPECT_NEAR(total(costs, summary.relabeling), best, slack);
  EXPECT_EQ(summary.relabeling == trial, best >= before - slack)
      << "the identity, unless another is cheaper";
}

double remote_bytes(int sender, int receiver, const Package& package) {
  return sender == receiver ? 0 : static_cast<double>(package.bytes);
}

TEST(Relabeling, EqualsBruteForceUpTo8Ranks) {
  Random random(4);
  for (int round = 0; round < 400 && !HasFailure(); ++round) {
    SCOPED_TRACE(round);
    const int ranks = 1 + round % 8;
    const auto batch = random_batch(random, ranks, 60);
    const Costs costs = label_costs(count_packages(batch, ranks, 8), remote_bytes);
    const PlanSummary exact = find_relabeling(transforms(batch), ranks, 8);
    expect_brute_force(exact, costs);
    EXPECT_EQ(static_cast<double>(exact.remote_bytes_after), total(costs, exact.relabeling));

    const PlanSummary greedy = find_relabeling(transforms(batch), ranks, 8, Relabel::greedy);
    EXPECT_TRUE(std::ranges::is_permutation(greedy.relabeling, identity(ranks)));
    EXPECT_EQ(greedy.cost_after, total(costs, greedy.relabeling));
    EXPECT_LE(greedy.cost_after, greedy.cost_before);
    EXPECT_EQ(find_relabeling(transforms(batch), ranks, 8, Relabel::none).relabeling,
              identity(ranks));
  }
}

class Table final : public CostRows {
 public:
  int size() const override { return static_cast<int>(rows.size()); }
  std::span<const Index> row(int label) override { return rows[label]; }
  std::vector<std::vector<Index>> rows;
};

void expect_certificate(Table& costs, const Assignment& result) {
  ASSERT_TRUE(std::ranges::is_permutation(result.rank_of_label, identity(costs.rows.size())));
  for (int label = 0; label < costs.size(); ++label) {
    for (int rank = 0; rank < costs.size(); ++rank) {
      const Index slack =
          costs.rows[label][rank] - result.label_duals[label] - result.rank_duals[rank];
      ASSERT_GE(slack, 0);
      ASSERT_TRUE(slack == 0 || rank != result.rank_of_label[label]);
    }
  }
}

TEST(Relabeling, DualsProveOptimalityOnHardMatrices) {
  Random random(5);
  const std::vector<std::function<Index(Index, Index)>> kinds = {
      [&](Index, Index) { return random.between(0, 2); },
      [&](Index, Index) { return random.between(0, 1'000'000'000); },
      [&](Index, Index) { return random.chance(2) ? -random.between(1, 50) : 0; },
      [](Index i, Index j) { return i * j; },
      [](Index i, Index j) { return -(i % 7) * (j % 5); },
      [&](Index i, Index j) {
        return (i / 16 == j / 16 ? 0 : Index{1} << 50) + random.between(0, 9);
      }};
  for (const auto& kind : kinds) {
    for (const int size : {1, 33, 70, 300}) {
      Table costs;
      costs.rows.resize(size);
      for (Index n = 0; n < Index{size} * size; ++n)
        costs.rows[n / size].push_back(kind(n / size, n % size));
      expect_certificate(costs, solve_hungarian(costs));
    }
  }
}

TEST(Relabeling, PlansCarryACertificateForTheirVolumes) {
  Random random(6);
  for (const int ranks : {9, 24, 60, 128, 200, 256}) {
    const auto batch = random_batch(random, ranks, 400);
    const Packages packages = count_packages(batch, ranks, 4);
    Table costs;
    costs.rows.resize(ranks);
    for (int n = 0; n < ranks * ranks; ++n)
      costs.rows[n / ranks].push_back(-packages[n % ranks][n / ranks].bytes);
    const Problem problem = make_problem(transforms(batch), ranks, 4, Relabel::optimal);
    const Plan plan = make_plan(problem);
    expect_certificate(costs, {plan.summary.relabeling, plan.label_duals, plan.rank_duals});
    EXPECT_EQ(plan, make_plan(problem));
  }
}

TEST(Relabeling, GreedyTakesTheLargestGainFirst) {
  Table costs;
  costs.rows = {{0, -10, -9}, {0, 0, 0}, {0, -9, 0}};
  EXPECT_EQ(solve_greedy(costs).rank_of_label, (std::vector{1, 0, 2}));
  EXPECT_EQ(solve_hungarian(costs).rank_of_label, (std::vector{2, 0, 1}));
}

Layout table_layout(Extent size, std::string spec) {
  std::replace_if(
      spec.begin(), spec.end(), [](char c) { return c == '=' || c == ',' || c == 'x'; }, ' ');
  std::istringstream words(spec);
  std::string word;
  Extent block;
  ProcessGrid grid;
  words >> word >> block.rows >> block.cols >> word >> grid.rows >> grid.cols >> word >> word;
  grid.order = word == "row" ? Order::row_major : Order::column_major;
  return Layout::block_cyclic(size, block, grid);
}

TEST(Relabeling, EqualsSciPyOnEveryRowOfTheTable) {
  std::ifstream table(TEST_DATA "/optimal-relabeling.tsv");
  std::string from;
  std::string to;
  std::getline(table, from);
  Extent size;
  char cross = 0;
  Index before = 0;
  Index after = 0;
  int rows = 0;
  for (; table >> size.rows >> cross >> size.cols >> from >> to >> before >> after; ++rows) {
    const Transform transform = {table_layout(size, from), table_layout(size, to)};
    const PlanSummary summary = find_relabeling({&transform, 1}, transform.source.rank_count(), 8);
    EXPECT_EQ(summary.remote_bytes_before, before) << from << " " << to;
    EXPECT_EQ(summary.remote_bytes_after, after) << from << " " << to;
  }
  EXPECT_EQ(rows, 15);
}

/// A run ends where the owners of either layout change, in any of its columns.
void count_runs(const ReferenceTransform& member, Packages& packages) {
  const bool plain = member.op == Op::identity;
  const Extent size = member.source.size;
  const auto place = [&](Index row, Index col) {
    return plain ? std::pair(row, col) : std::pair(col, row);
  };
  const auto ends = [&](Index row, Index col) {
    const auto [i, j] = place(row, col);
    return std::pair(member.source.owner(row, col), member.target.owner(i, j));
  };
  for (Index row = 0; row < size.rows; ++row) {
    bool edge = row == 0;
    for (Index col = 0; !edge && col < size.cols; ++col)
      edge = ends(row, col) != ends(row - 1, col);
    for (Index col = 0; col < size.cols; ++col) {
      const auto written = [&](Index r) {
        return member.writes(place(r, col).first, place(r, col).second);
      };
      if (written(row) && (edge || !written(row - 1)))
        ++packages[ends(row, col).first][ends(row, col).second].runs;
    }
  }
}

Packages packages_with_runs(const std::vector<ReferenceTransform>& batch, int ranks) {
  Packages packages = count_packages(batch, ranks, 16);
  for (const ReferenceTransform& member : batch) count_runs(member, packages);
  return packages;
}

TEST(Costs, ACallersFunctionIsSolvedExactly) {
  Random random(7);
  for (int round = 0; round < 400 && !HasFailure(); ++round) {
    SCOPED_TRACE(round);
    const int ranks = 2 + round % 5;
    const auto batch = random_batch(random, ranks, 70);
    PlanOptions options = Relabel::optimal;
    options.cost = [](int sender, int receiver, const Package& package) {
      return std::abs(sender - receiver) * std::sqrt(package.bytes) +
             static_cast<double>(package.runs * (receiver % 3) + package.conjugated_bytes * sender +
                                 package.transposed_bytes);
    };
    expect_brute_force(find_relabeling(transforms(batch), ranks, 16, options),
                       label_costs(packages_with_runs(batch, ranks), options.cost));
  }
}

TEST(Costs, ABadCostFunctionIsRefused) {
  const Layout layout = Layout::block_cyclic({4, 4}, {1, 1}, {2, 1});
  for (const double bad : {-1.0, std::nan("")}) {
    PlanOptions options = Relabel::optimal;
    options.cost = [=](int, int, const Package&) { return bad; };
    EXPECT_THAT(error_of([&] {
                  find_relabeling(std::array{Transform{layout, layout}}, 2, 8, options);
                }),
                HasSubstr("finite and not negative"));
  }
}

TEST(Costs, LatencyBandwidthTransformationAndLocalityAreSolvedExactly) {
  Random random(8);
  for (int round = 0; round < 400 && !HasFailure(); ++round) {
    SCOPED_TRACE(round);
    const int ranks = 2 + round % 6;
    const int hosts = random.between(1, ranks);
    const auto link = [&] { return Link{random.between(0, 3) * 1e-6, random.between(1, 4) * 1e8}; };
    const auto topology = std::make_shared<Topology>();
    topology->within_rank = link();
    topology->pack_s_per_run = random.between(0, 1) * 1e-7;
    for (int host = 0; host < hosts; ++host) {
      topology->hosts.push_back({"n" + std::to_string(host),
                                 {},
                                 random.between(0, 2) * 1e-9,
                                 random.between(0, 2) * 1e-9});
      std::generate_n(std::back_inserter(topology->pairs.emplace_back()), hosts, link);
    }
    PlanOptions options = Relabel::optimal;
    options.topology = topology;
    std::vector<int> host_of(ranks);
    for (int& host : host_of)
      options.hosts.push_back(topology->hosts[host = random.between(0, hosts - 1)].name);

    const auto cost = [&](int sender, int receiver, const Package& package) {
      const Link used = sender == receiver ? topology->within_rank
                                           : topology->pairs[host_of[sender]][host_of[receiver]];
      const Topology::Host& host = topology->hosts[host_of[receiver]];
      return used.latency_s + static_cast<double>(package.bytes) / used.bandwidth_bytes_per_s +
             static_cast<double>(package.transposed_bytes) * host.transpose_s_per_byte.value_or(0) +
             static_cast<double>(package.conjugated_bytes) * host.conjugate_s_per_byte.value_or(0) +
             (sender == receiver ? 0
                                 : static_cast<double>(package.runs) * topology->pack_s_per_run);
    };
    const auto batch = random_batch(random, ranks, 50);
    expect_brute_force(find_relabeling(transforms(batch), ranks, 16, options),
                       label_costs(packages_with_runs(batch, ranks), cost));
  }
}

}  // namespace
}  // namespace relayout::test
