// Exchanges between hosts, on 7 ranks: three on one host, three on another, and one alone.

#include <sys/resource.h>

#include <deque>
#include <thread>

#include "tests/runtime/numbered.hpp"
#include "tests/support/mpi_calls.hpp"

namespace relayout::test {
namespace {

using testing::HasSubstr;

constexpr int kLoneRank = 6;
/// A host's ranks need not follow one another.
int host_of(int rank) { return rank == kLoneRank ? 2 : rank % 2; }

class Hosts : public testing::Test {
 protected:
  ~Hosts() override {
    for (const char* const name : names_) unsetenv(name);
  }

  void set(const char* name, const char* value) { setenv(names_.emplace_back(name), value, 1); }

  static Context on_hosts(std::optional<bool> shared_memory = true) {
    return Context(MPI_COMM_WORLD, {.threads = 1,
                                    .shared_memory = shared_memory,
                                    .host = "host" + std::to_string(host_of(world_rank()))});
  }

  /// The messages and chunks that this rank sends in one execution, which is checked.
  static Index count_sent(Context& context, const Transform& transform, bool checked = true) {
    const Plan<double> plan = context.plan<double>(transform, {.checked = checked});
    const Matrix<double> b = numbered(transform.source);
    Matrix<double> a(transform.target, world_rank());
    plan.execute(b, a);
    std::ranges::fill(a.data(), 0);
    const Index before = context.statistics().messages_sent;
    plan.execute(b, a);
    EXPECT_EQ(count_wrong(a), 0);
    return context.statistics().messages_sent - before;
  }

  /// Two chunks for its neighbours, a parcel, and a message for the rank that is alone. That one
  /// sends two parcels.
  const Index with_parcels = world_rank() == kLoneRank ? 2 : 4;
  const Index without_parcels = 6;
  const Transform all_to_all = {by_rows({30, 45}, 2), by_cols({30, 45}, 3)};

 private:
  std::vector<const char*> names_;
};

TEST_F(Hosts, SmallPackagesGoInOneParcelForEachHost) {
  Context context = on_hosts();
  for (const bool checked : {true, false})
    EXPECT_EQ(count_sent(context, all_to_all, checked), with_parcels);
  const Statistics counts = context.statistics();
  EXPECT_LE(counts.workspace_bytes, counts.workspace_limit);
}

TEST_F(Hosts, ParcelsBeginOnceTheyAreWorthSettingUp) {
  Context context = on_hosts(std::nullopt);
  EXPECT_EQ(count_sent(context, all_to_all), without_parcels);
  for (int n = 0; n < 30; ++n) count_sent(context, all_to_all);
  EXPECT_EQ(count_sent(context, all_to_all), with_parcels);
}

TEST_F(Hosts, APackageAboveTheMergingSizeGoesAlone) {
  set("RELAYOUT_MERGE", "1K");
  Context context = on_hosts();
  // Rank 5 gets 2 x 100 doubles from each.
  const Layout columns =
      Layout::grid({0, 14}, {0, 1, 3, 6, 10, 15, 115, 116}, {{0, 1, 2, 3, 4, 5, 6}});
  const Transform uneven = {by_rows({14, 116}, 2), columns};
  EXPECT_EQ(count_sent(context, uneven), with_parcels + (host_of(world_rank()) == 1 ? 0 : 1));
}

TEST_F(Hosts, IndexListsGoInParcels) {
  Context context = on_hosts();
  std::vector<Index> rows;
  for (Index row = 48 - world_rank(); row >= 0; row -= world_size()) rows.push_back(row);
  const Layout lists = context.layout({49, 4}, {.indices = rows});
  const Matrix<double> b = numbered(by_rows({49, 4}, 7));
  const Array<double> a = context.reshard(b, lists);
  EXPECT_EQ(context.statistics().messages_sent, with_parcels);
  Index wrong = 0;
  a.for_each_index([&](const Shape& at, double x) { wrong += x != number(at[0], at[1]) ? 1 : 0; });
  EXPECT_EQ(wrong, 0);
}

TEST_F(Hosts, WithoutSharedMemoryOnOneRankAllSendMessages) {
  Context declining = on_hosts(world_rank() != 3);
  EXPECT_EQ(count_sent(declining, all_to_all), without_parcels);

  // No segment can be larger than a file.
  for (const int poor : {0, 3}) {
    rlimit usual = {};
    getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit tiny = {world_rank() == poor ? 1 : usual.rlim_cur, usual.rlim_max};
    setrlimit(RLIMIT_FSIZE, &tiny);
    Context context = on_hosts();
    const Index sent = count_sent(context, all_to_all);
    setrlimit(RLIMIT_FSIZE, &usual);
    EXPECT_EQ(sent, without_parcels);
  }
}

TEST_F(Hosts, AnUncheckedPlanDoesNotWaitForAStranger) {
  Context context = on_hosts();
  const Transform among_six = {Layout::block_cyclic({30, 45}, {2, 2}, {6, 1}),
                               Layout::block_cyclic({30, 45}, {3, 3}, {1, 6})};
  // The rank that is alone has no part in it. Only the checked plan may count on its parcels.
  EXPECT_EQ(count_sent(context, among_six, true), world_rank() == kLoneRank ? 2 : 3);
  EXPECT_EQ(count_sent(context, among_six, false), world_rank() == kLoneRank ? 0 : 5);

  const Plan<double> plan = context.plan<double>(among_six, {.checked = false});
  const Matrix<double> b = numbered(among_six.source);
  Matrix<double> a(among_six.target, world_rank());
  plan.execute(b, a);
  if (world_rank() == kLoneRank) MPI_Barrier(MPI_COMM_WORLD);
  for (int n = 0; n < 5; ++n) plan.execute(b, a);
  if (world_rank() != kLoneRank) MPI_Barrier(MPI_COMM_WORLD);
  EXPECT_EQ(count_wrong(a), 0);
}

TEST_F(Hosts, RequestsRunAheadOfALateRank) {
  Context context = on_hosts();
  const Matrix<double> b = numbered(all_to_all.source);
  for (const bool checked : {true, false}) {
    const Plan<double> plan = context.plan<double>(all_to_all, {.checked = checked});
    for (int late = 0; late < world_size(); ++late) {
      std::deque<Matrix<double>> targets;
      std::vector<Request> requests;
      if (world_rank() == late) std::this_thread::sleep_for(std::chrono::milliseconds(5));
      for (int n = 1; n <= 6; ++n)
        requests.push_back(plan.start(b, targets.emplace_back(plan.target(), world_rank()), n));
      // An agreement of another call may overtake those of the requests.
      context.plan<double>(all_to_all);
      while (world_rank() % 3 == 0 && !requests.back().test()) std::this_thread::yield();
      for (int n = 6; n >= 1; --n) {
        requests[n - 1].wait();
        EXPECT_EQ(
            count_wrong(targets[n - 1], [&](Index row, Index col) { return n * number(row, col); }),
            0);
      }
    }
  }
}

TEST_F(Hosts, BadArraysOnOneRankFailOnAll) {
  Context context = on_hosts();
  const Matrix<double> b = numbered(all_to_all.source);
  for (const bool checked : {true, false}) {
    ASSERT_EQ(count_sent(context, all_to_all, checked), with_parcels);
    const Plan<double> plan = context.plan<double>(all_to_all, {.checked = checked});
    for (int bad = 0; bad < world_size(); ++bad) {
      Matrix<double> a(plan.target(), world_rank());
      const View<const double> source =
          world_rank() == bad ? View<const double>(b.layout(), bad, nullptr) : b.view();
      const std::string cause = checked || world_rank() == bad
                                    ? "the pointer is null"
                                    : "rank " + std::to_string(bad) + " has bad operands";
      EXPECT_THAT([&] { plan.execute(source, a); },
                  testing::ThrowsMessage<Error>(HasSubstr(cause)));
      EXPECT_TRUE(!checked || std::ranges::count(a.data(), 0) == std::ssize(a.data()));
      plan.execute(b, a);
      EXPECT_EQ(count_wrong(a), 0);
    }
  }
}

TEST_F(Hosts, RanksInDifferentCallsGetAnError) {
  Context context = on_hosts();
  const Plan<double> plan = context.plan<double>(all_to_all);
  const Matrix<double> b = numbered(all_to_all.source);
  Matrix<double> a(all_to_all.target, world_rank());
  for (int planner = 0; planner < world_size(); ++planner) {
    EXPECT_THAT(
        [&] {
          world_rank() == planner ? static_cast<void>(context.plan<double>(all_to_all))
                                  : plan.execute(b, a);
        },
        testing::Throws<Error>());
  }
  EXPECT_EQ(std::ranges::count(a.data(), 0), std::ssize(a.data()));
  EXPECT_EQ(count_sent(context, all_to_all), with_parcels);
}

TEST_F(Hosts, OnlyOneRankOfEachSendsForAnAgreement) {
  Context context = on_hosts();
  context.plan<double>(all_to_all);
  const Index before = mpi_calls().collectives;
  context.plan<double>(all_to_all);
  const bool is_first_on_host = world_rank() < 2 || world_rank() == kLoneRank;
  EXPECT_EQ(mpi_calls().collectives > before, is_first_on_host);
}

/// Opposite faces are written together, and a chunk may end between them. These are too long for a
/// script, which takes chunks whole.
TEST_F(Hosts, AReceiverWithFewBuffersGetsTheRestOfATile) {
  const Layout boxes = Layout::split({30'000, 12}, {3, 2});
  const Layout halo = boxes.with_halo({1, 3}, {true, true});
  const auto value = [](const Shape& at) { return number(at[0], at[1]); };
  set("RELAYOUT_RECEIVES", "64");
  for (const auto& [direct, host] :
       {std::pair("1", world_rank() / kLoneRank), {"0", host_of(world_rank())}}) {
    set("RELAYOUT_DIRECT", direct);
    for (const Index chunk : {136, 160, 216}) {
      Context context(MPI_COMM_WORLD, {.chunk_bytes = chunk,
                                       .threads = 1,
                                       .shared_memory = false,
                                       .host = "host" + std::to_string(host)});
      Array<double> inner(boxes, world_rank(), Order::row_major);
      inner.for_each_index([&](const Shape& at, double& x) { x = value(at); });
      Array<double> u = context.reshard(inner, halo);
      context.plan<double>({halo, halo}).execute(u, u);
      u.for_each_index([&](const Shape& at, double x) { EXPECT_EQ(x, value(at)); });
    }
  }
}

TEST_F(Hosts, AQuickLinkCarriesNothingButWholeChunks) {
  // Each package has 100 x 100 doubles.
  const Transform large = {by_rows({700, 700}, 100), by_cols({700, 700}, 100)};
  set("RELAYOUT_EAGER_LIMIT", "8K");
  for (const bool is_direct : {true, false}) {
    set("RELAYOUT_DIRECT", is_direct ? "1" : "0");
    Context context = on_hosts(false);
    mpi_calls() = {};
    count_sent(context, large);
    const Index far_peers = world_rank() == kLoneRank ? 6 : 4;
    // On a slow link it is ten fragments, and at least one grant comes back.
    if (is_direct) {
      EXPECT_EQ(mpi_calls().sends, 2 * 6);
    } else {
      EXPECT_GE(mpi_calls().sends, 2 * (far_peers * 11 + 6 - far_peers));
    }
  }
}

TEST_F(Hosts, ABadVariableIsAnErrorOnAllRanks) {
  for (const auto& [name, value] : {std::pair("RELAYOUT_RECEIVES", "5"),
                                    {"RELAYOUT_RECEIVES", "many"},
                                    {"RELAYOUT_EAGER_LIMIT", "12"},
                                    {"RELAYOUT_MERGE", "-1"},
                                    {"RELAYOUT_DIRECT", "quick"}}) {
    if (world_rank() == 4) set(name, value);
    EXPECT_THAT([] { on_hosts(); }, testing::ThrowsMessage<Error>(HasSubstr(name))) << value;
    unsetenv(name);
  }
}

}  // namespace
}  // namespace relayout::test
