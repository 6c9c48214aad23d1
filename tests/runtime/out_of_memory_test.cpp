// Each allocation of each kind of call fails in turn on one rank. All ranks must then fail alike or
// succeed, the target is untouched or right, and the context goes on working.

#include <relayout/relayout.h>

#include <cstdio>

#include "tests/runtime/numbered.hpp"
#include "tests/support/allocations.hpp"

namespace relayout::test {
namespace {

constexpr Extent kSize = {24, 20};
constexpr double kUntouched = -1;

/// Its parameter says whether the allocations after the one that fails do so too.
class OutOfMemory : public testing::TestWithParam<bool> {
 protected:
  /// `prepare` comes before each try. `call` returns a status of the C API.
  void try_each(const std::function<void()>& prepare, const std::function<int()>& call,
                const std::function<void(bool succeeded)>& check) {
    for (const int victim : {0, world_size() - 1}) {
      for (Index spared = 0;; ++spared) {
        prepare();
        if (world_rank() == victim) fail_allocations(spared, GetParam() ? INT64_MAX : 1);
        const int status = call();
        const bool has_failed = sum_over_ranks(stop_failing_allocations()) > 0;
        SCOPED_TRACE(testing::Message() << "allocation " << spared << " of rank " << victim);
        EXPECT_EQ(sum_over_ranks(status), status * world_size());
        EXPECT_THAT(status, testing::AnyOf(RELAYOUT_OK, RELAYOUT_OUT_OF_MEMORY));
        check(status == RELAYOUT_OK);
        if (status != RELAYOUT_OK) {
          EXPECT_EQ(call(), RELAYOUT_OK);
          check(true);
        }
        if (!has_failed || sum_over_ranks(HasFailure() ? 1 : 0) > 0) break;
      }
    }
  }

  template <class Work>
  static int status_of(const Work& work) try {
    work();
    return RELAYOUT_OK;
  } catch (const Error& error) {
    return static_cast<int>(error.code());
  }

  /// For a call that fills a target in `layout()` with its numbers, in a new context.
  void try_filling(const ContextOptions& options, const std::function<Layout()>& layout,
                   const std::function<void()>& call) {
    try_each(
        [&] {
          context.emplace(MPI_COMM_WORLD, options);
          target.emplace(layout(), world_rank());
          std::ranges::fill(target->data(), kUntouched);
        },
        [&] { return status_of(call); }, [&](bool succeeded) { check_target(succeeded); });
  }
  void try_filling(const std::function<void()>& call) {
    try_filling(
        {}, [&] { return cols; }, call);
  }

  void check_target(bool is_filled) const {
    Index wrong = 0;
    target->for_each_index([&](const Shape& at, double x) {
      wrong += x != (is_filled ? number(at[0], at[1]) : kUntouched) ? 1 : 0;
    });
    EXPECT_EQ(wrong, 0);
  }

  /// Every row is on one rank, in reverse order.
  static OwnPart dealt_rows() {
    Shape mine;
    for (Index row = kSize.rows - 1 - world_rank(); row >= 0; row -= world_size())
      mine.push_back(row);
    return {.indices = mine};
  }

  const Shape shape = {kSize.rows, kSize.cols};
  const Layout rows = by_rows(kSize, 3);
  const Layout cols = Layout::split(shape, {1, world_size()});
  const Transform transform = {rows, cols};
  const Matrix<double> source = numbered(rows);
  const std::string path = "out_of_memory_on_" + std::to_string(world_size()) + ".npy";
  std::optional<Context> context;
  std::optional<Array<double>> target;
};

TEST_P(OutOfMemory, MakingAContext) {
  const ContextOptions options;
  try_each([&] { context.reset(); },
           [&] { return status_of([&] { context.emplace(MPI_COMM_WORLD, options); }); },
           [&](bool succeeded) { EXPECT_EQ(context.has_value(), succeeded); });
}

TEST_P(OutOfMemory, ReshardByEachTransport) {
  ContextOptions hosts;
  hosts.host = "host" + std::to_string(world_rank());
  for (const ContextOptions& options : {sharing(false), sharing(true), hosts})
    try_filling(
        options, [&] { return cols; }, [&] { context->reshard(source, *target); });
}

TEST_P(OutOfMemory, PlanningAndExecuting) {
  const std::array batch = {transform, Transform{rows, rows}};
  for (const Relabel relabel : {Relabel::none, Relabel::optimal, Relabel::fastest}) {
    const PlanningOptions options = {.relabel = relabel};
    try_filling([&] {
      context->plan<double>(batch, options).communicator();
      context->plan<double>(transform).execute(source, *target);
    });
  }
}

TEST_P(OutOfMemory, ARequest) {
  try_filling([&] {
    Request request = context->plan<double>(transform).start(source, *target);
    while (!request.test()) sched_yield();
  });
}

TEST_P(OutOfMemory, RepeatedExecutions) {
  Matrix<double> scratch(cols, world_rank());
  try_filling([&] {
    const Plan<double> plan = context->plan<double>(transform);
    for (int n = 0; n < 8; ++n) plan.execute(source, scratch);
    plan.execute(source, *target);
  });
}

TEST_P(OutOfMemory, AHaloAndASum) {
  Layout halo = cols.with_halo({2, 1}, {true, true});
  try_filling(
      {}, [&] { return halo; }, [&] { context->reshard(source, *target); });
  const ReshardOptions sum = {.combine = Combine::sum};
  Layout copies = Layout::split(shape, {1, 1}).replicated(std::vector(world_size(), 0));
  Matrix<double> terms = numbered(copies);
  if (world_rank() > 0) std::ranges::fill(terms.data(), 0);
  try_filling(
      {}, [&] { return copies; }, [&] { context->reshard(terms, *target, sum); });
}

TEST_P(OutOfMemory, IndexLists) {
  const OwnPart own = dealt_rows();
  Layout lists = Context(MPI_COMM_WORLD).layout(shape, own);
  const Array<double> listed = Context(MPI_COMM_WORLD).reshard(source, lists);
  try_filling(
      {}, [&] { return lists; }, [&] { context->reshard(source, *target); });
  try_filling([&] {
    context->layout(shape, own);
    context->reshard(listed, *target);
  });
}

TEST_P(OutOfMemory, NewArraysScatterAndGather) {
  try_filling([&] {
    const Array<double> whole = context->gather(source);
    context->reshard(context->reshard<float>(context->scatter(whole.data(), rows), rows), *target);
  });
}

TEST_P(OutOfMemory, Files) {
  try_filling([&] {
    context->save(path, source);
    context->read_header(path);
    ArrayFile file = context->open(path, "r+");
    file.save(source);
    file.names();
    file.close();
    context->load(path, *target);
  });
  MPI_Barrier(MPI_COMM_WORLD);
  std::remove(path.c_str());
}

/// The C structure of a type, with its size filled in.
template <class Structure>
Structure empty() {
  Structure structure = {};
  structure.size = sizeof(Structure);
  return structure;
}

TEST_P(OutOfMemory, TheCApi) {
  const std::array<Index, 2> block = {3, 3};
  relayout_layout* const from = relayout_block_cyclic(2, shape.data(), block.data(),
                                                      std::array{world_size(), 1}.data(), nullptr);
  relayout_layout* const to =
      relayout_split(2, shape.data(), std::array{1, world_size()}.data(), nullptr);
  auto member = empty<relayout_transform_t>();
  member.source = from;
  member.target = to;
  const Shape mine = dealt_rows().indices.value_or(Shape());
  auto own = empty<relayout_own_part_t>();
  own.indices = mine.data();
  own.index_count = std::ssize(mine);
  target.emplace(cols, world_rank());
  Matrix<double> given = numbered(rows);
  Matrix<double> scratch(cols, world_rank());
  auto b = empty<relayout_view_t>();
  auto a = b;
  auto spare = b;
  b.data = given.data().data();
  a.data = target->data().data();
  spare.data = scratch.data().data();

  const auto call = [&] {
    relayout_context* ranks = nullptr;
    relayout_layout* lists = nullptr;
    relayout_plan* plan = nullptr;
    relayout_request* request = nullptr;
    int status = relayout_make_context(MPI_COMM_WORLD, nullptr, &ranks);
    if (status == 0) status = relayout_make_layout(ranks, 2, shape.data(), &own, &lists);
    if (status == 0) status = relayout_reshard(ranks, RELAYOUT_F64, &member, &b, &spare);
    if (status == 0) status = relayout_save(ranks, path.c_str(), RELAYOUT_F64, &b, from, nullptr);
    if (status == 0) status = relayout_load(ranks, path.c_str(), RELAYOUT_F64, to, &spare, nullptr);
    if (status == 0) status = relayout_make_plan(ranks, RELAYOUT_F64, 1, &member, nullptr, &plan);
    if (status == 0) status = relayout_start(plan, &b, &spare, nullptr, nullptr, &request);
    if (status == 0) status = relayout_request_wait(request);
    if (status == 0) status = relayout_execute(plan, &b, &a, nullptr, nullptr);
    relayout_request_free(request);
    relayout_plan_free(plan);
    relayout_layout_free(lists);
    relayout_context_free(ranks);
    return status;
  };
  try_each([&] { std::ranges::fill(target->data(), kUntouched); }, call,
           [&](bool succeeded) { check_target(succeeded); });
  relayout_layout_free(from);
  relayout_layout_free(to);
  MPI_Barrier(MPI_COMM_WORLD);
  std::remove(path.c_str());
}

INSTANTIATE_TEST_SUITE_P(Each, OutOfMemory, testing::Bool(),
                         [](const auto& lasts) { return lasts.param ? "for_good" : "once"; });

}  // namespace
}  // namespace relayout::test
