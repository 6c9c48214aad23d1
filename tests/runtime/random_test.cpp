// Seeded random layouts, ops, types, storage and batches, against index arithmetic.

#include <deque>

#include "tests/runtime/local_matrix.hpp"

namespace relayout::test {
namespace {

/// A type that is no number, and whose size is no power of two.
using Opaque = std::array<std::uint8_t, 7>;

template <class T>
constexpr bool kIsComplex = ElementType::of<T>().kind == ElementType::Kind::complex;

/// Small enough that every result is exact in every type.
template <class T>
T value(Index row, Index col, int salt) {
  const Index n = (row + 40) * 509 + (col + 40) * 3 + salt;
  if constexpr (kIsComplex<T>) {
    return T(n, n % 97);
  } else if constexpr (Number<T>) {
    return T(n);
  } else {
    return {static_cast<std::uint8_t>(n),      static_cast<std::uint8_t>(n >> 8), 1, 2, 3, 4,
            static_cast<std::uint8_t>(n >> 16)};
  }
}

template <class T>
T poison() {
  if constexpr (Number<T> && !std::is_integral_v<T>) return T(NAN);
  return value<T>(-30, -30, 0);
}

template <class T>
class Member {
 public:
  Member(Random& shared, Random& own, const ReferenceTransform& transform,
         const std::vector<int>& relabeling)
      : transform_(transform) {
    const bool mixed = shared.chance(25);
    const Placement from(own, transform.source, world_rank(),
                         static_cast<Order>(shared.between(0, 1)), mixed);
    const ReferenceLayout placed = transform.target.relabeled(relabeling);
    const Placement to(own, placed, world_rank(), static_cast<Order>(shared.between(0, 1)), mixed);
    if constexpr (Number<T>) {
      const auto scalar = [&] {
        if constexpr (kIsComplex<T>) return T(shared.between(-2, 2), shared.between(-1, 1));
        return T(shared.between(-2, 2));
      };
      alpha_ = shared.chance(60) ? T(1) : scalar();
      beta_ = shared.chance(60) ? T(0) : scalar();
    }
    source_.assign(from.size, poison<T>());
    for (const auto& [row, col, at] : from.elements) {
      if (!Number<T> || alpha_ != T{}) source_[at] = value<T>(row, col, 0);
    }
    fill_target(to);
    if constexpr (Number<T>) {
      operands.emplace(alpha_, from.view(transform.source.layout, source_), beta_,
                       to.view(placed.layout, target_));
    } else {
      operands.emplace(from.view(transform.source.layout, source_),
                       to.view(placed.layout, target_));
    }
  }

  bool is_right() const { return target_ == expected_; }
  bool sends() const { return !Number<T> || alpha_ != T{}; }

  std::optional<Operands<T>> operands;

 private:
  void fill_target(const Placement& to) {
    expected_ = target_ = std::vector<T>(to.size, value<T>(-20, -20, 0));
    const Extent size = transform_.target.size;
    for (const auto& [row, col, at] : to.elements) {
      expected_[at] = target_[at] = value<T>(row, col, 1);
      if (row < 0 || col < 0 || row >= size.rows || col >= size.cols ||
          !transform_.writes(row, col))
        continue;
      expected_[at] = transform_.op == Op::identity ? value<T>(row, col, 0) : value<T>(col, row, 0);
      if constexpr (kIsComplex<T>)
        expected_[at] =
            transform_.op == Op::conjugate_transpose ? std::conj(expected_[at]) : expected_[at];
      if constexpr (Number<T>) expected_[at] = alpha_ * expected_[at] + beta_ * target_[at];
      if (beta_ == T{}) target_[at] = poison<T>();
    }
  }

  const ReferenceTransform& transform_;
  T alpha_ = {};
  T beta_ = {};
  std::vector<T> source_;
  std::vector<T> target_;
  std::vector<T> expected_;
};

template <class T>
void check_one_plan(Context& context, std::uint64_t seed, Index largest) {
  Random shared(seed);
  Random own(seed * 100 + world_rank());
  const auto batch = random_batch(shared, world_size(), largest);
  const Plan<T> plan =
      context.plan<T>(transforms(batch), static_cast<Relabel>(shared.between(0, 2)));
  // A plan must serve other storage and other scalars, also without an agreement on them.
  for (int round = 0; round < 3; ++round) {
    const bool checked = round < 2;
    std::deque<Member<T>> members;
    std::vector<Operands<T>> operands;
    std::vector<ReferenceTransform> sending;
    for (const ReferenceTransform& member : batch) {
      operands.push_back(
          members.emplace_back(shared, own, member, plan.relabeling()).operands.value());
      if (members.back().sends() || !checked) sending.push_back(member);
    }
    const Packages packages = count_packages(sending, world_size(), sizeof(T));
    Index expected_bytes = 0;
    for (int label = 0; label < world_size(); ++label) {
      if (plan.relabeling()[label] != world_rank())
        expected_bytes += packages[world_rank()][label].bytes;
    }
    const Index before = context.statistics().bytes_sent;
    checked ? plan.execute(operands) : plan.execute_unchecked(operands);
    for (const Member<T>& member : members) EXPECT_TRUE(member.is_right()) << "seed " << seed;
    EXPECT_EQ(context.statistics().bytes_sent - before, expected_bytes) << "seed " << seed;
    EXPECT_LE(context.workspace_bytes(), context.workspace_limit());
    if (sending.size() < batch.size()) continue;
    EXPECT_EQ(plan.bytes_to_send(), expected_bytes) << "seed " << seed;
    EXPECT_EQ(sum_over_ranks(expected_bytes), plan.summary().remote_bytes_after) << "seed " << seed;
  }
}

/// `placed` leaves it to the hosts that the ranks really have.
enum class Transport { messages, shared, mixed, placed };

struct Setup {
  const char* name;
  Transport transport;
  int threads;
  Index chunk_bytes;  ///< 0 for the default.
  Index workspace_bytes;
  Index largest;
  int plans;
};

class RandomTest : public testing::TestWithParam<Setup> {};

TEST_P(RandomTest, MatchesIndexArithmetic) {
  const auto& setup = GetParam();
  ContextOptions options;
  options.threads = setup.threads;
  options.workspace_bytes = setup.workspace_bytes;
  options.shared_memory = setup.transport != Transport::messages;
  if (setup.transport == Transport::mixed) options.host = "host" + std::to_string(world_rank() / 3);
  if (setup.chunk_bytes > 0) options.chunk_bytes = setup.chunk_bytes;
  // Some plans take the paths of large matrices and some do not, also within one exchange.
  options.stream_bytes = setup.largest * setup.largest / 2;
  Context context(MPI_COMM_WORLD, options);

  constexpr std::array kChecks = {check_one_plan<double>,
                                  check_one_plan<float>,
                                  check_one_plan<std::complex<double>>,
                                  check_one_plan<std::complex<float>>,
                                  check_one_plan<std::int32_t>,
                                  check_one_plan<std::int64_t>,
                                  check_one_plan<Opaque>};
  // --gtest_random_seed tries other cases.
  const std::uint64_t first = std::hash<std::string>()(setup.name) % 1000 * 1000 +
                              GTEST_FLAG_GET(random_seed) * std::uint64_t{1'000'000};
  for (int n = 0; n < setup.plans && sum_over_ranks(HasFailure() ? 1 : 0) == 0; ++n)
    kChecks[n % kChecks.size()](context, first + n, setup.largest);

  if (setup.transport == Transport::placed) return;
  const Index sent = sum_over_ranks(context.statistics().bytes_sent);
  const Index shared = sum_over_ranks(context.statistics().bytes_sent_shared);
  EXPECT_EQ(shared > 0, world_size() > 1 && setup.transport != Transport::messages);
  EXPECT_EQ(shared<sent, world_size()>(setup.transport == Transport::mixed ? 3 : 1) &&
            setup.transport != Transport::shared);
}

constexpr Index kRoomy = Index{64} << 20;
constexpr Index kTight = Index{64} << 10;

INSTANTIATE_TEST_SUITE_P(
    Each, RandomTest,
    testing::Values(Setup{"messages", Transport::messages, 1, 0, kRoomy, 90, 70},
                    Setup{"messages_wrapping", Transport::messages, 1, 200, kRoomy, 60, 70},
                    Setup{"messages_one_element", Transport::messages, 2, 1, kRoomy, 14, 35},
                    Setup{"messages_few_peers_at_once", Transport::messages, 1, 0, kTight, 200, 28},
                    Setup{"messages_threads", Transport::messages, 2, 0, kRoomy, 500, 7},
                    Setup{"shared", Transport::shared, 1, 0, kRoomy, 90, 70},
                    Setup{"shared_long_lines", Transport::shared, 1, 0, kRoomy, 250, 70},
                    Setup{"shared_wrapping", Transport::shared, 2, 200, kRoomy, 60, 70},
                    Setup{"shared_turned", Transport::shared, 1, 8192, kRoomy, 250, 42},
                    Setup{"shared_threads", Transport::shared, 2, 0, kRoomy, 500, 7},
                    Setup{"mixed_wrapping", Transport::mixed, 1, 500, kRoomy, 70, 70},
                    Setup{"mixed_turned", Transport::mixed, 2, 8192, kRoomy, 250, 42},
                    Setup{"mixed_few_peers_at_once", Transport::mixed, 2, 0, kTight, 200, 28},
                    Setup{"placed", Transport::placed, 1, 0, kRoomy, 90, 35},
                    Setup{"placed_wrapping", Transport::placed, 1, 300, kRoomy, 90, 21},
                    Setup{"placed_few_peers_at_once", Transport::placed, 1, 0, 4 * kTight, 400, 7},
                    Setup{"placed_in_fragments", Transport::placed, 1, 0, kRoomy, 900, 7}),
    [](const auto& setup) { return std::string(setup.param.name); });

}  // namespace
}  // namespace relayout::test
