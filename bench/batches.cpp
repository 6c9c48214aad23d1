// Batches on 2 ranks, each beside the same work in a form that is easy for a library. The arguments
// are `weights`, `interleaved` or `many`. structured.py runs it.

#include "bench/race.hpp"

namespace {

using namespace relayout;

Layout halves(const Shape& shape, size_t axis) {
  std::vector<int> grid(shape.size(), 1);
  grid[axis] = 2;
  return Layout::split(shape, grid);
}

/// On arrays in C order.
std::function<void()> execution(Context& context, const std::vector<Transform>& batch) {
  const auto arrays = std::make_shared<std::array<std::vector<Array<float>>, 2>>();
  for (const Transform& member : batch) {
    std::ranges::fill(
        (*arrays)[0].emplace_back(member.source, context.rank(), Order::row_major).data(), 1);
    (*arrays)[1].emplace_back(member.target, context.rank(), Order::row_major);
  }
  return [arrays, plan = context.plan<float>(batch)] { plan.execute((*arrays)[0], (*arrays)[1]); };
}

std::function<void()> in_batches_of(Index size, Context& context,
                                    const std::vector<Transform>& all) {
  std::vector<std::function<void()>> calls;
  for (auto first = all.begin(); first != all.end(); first += size)
    calls.push_back(execution(context, {first, first + size}));
  return [calls] {
    for (const auto& call : calls) call();
  };
}

/// The halos of many fields in one array, whose axis of fields is the fastest or the slowest.
std::function<void()> halos(Context& context, bool are_interleaved) {
  constexpr Index kFields = 300;
  const Layout layout = halves({16, 16}, 0).with_halo({1}, {true});
  const Shape local = layout.local_shape(context.rank());
  const auto memory = std::make_shared<std::vector<double>>(kFields * local[0] * local[1], 1);
  const Index step = are_interleaved ? kFields : 1;
  std::vector<View<double>> fields;
  for (Index n = 0; n < kFields; ++n) {
    fields.emplace_back(layout, context.rank(),
                        memory->data() + (are_interleaved ? n : n * local[0] * local[1]),
                        Strides{local[1] * step, step});
  }
  return [memory, fields,
          plan = context.plan<double>(std::vector<Transform>(kFields, {layout, layout}))] {
    plan.execute(fields, fields);
  };
}

void batches(Context& context, const std::string& job) {
  std::array<std::function<void()>, 2> ways;
  if (job == "interleaved") {
    ways = {halos(context, true), halos(context, false)};
  } else if (job == "weights") {
    std::vector<Transform> batch(17, {halves({768}, 0), halves({768}, 0)});
    batch[0] = {halves({8192, 3072}, 1), halves({8192, 3072}, 0)};
    ways = {execution(context, batch), in_batches_of(1, context, batch)};
  } else {
    const std::vector<Transform> batch(5000, {halves({16, 16}, 0), halves({16, 16}, 1)});
    ways = {execution(context, batch), in_batches_of(100, context, batch)};
  }
  bench::race(job, {{"Relayout", ways[0]}, {"its like", ways[1]}}, context);
}

}  // namespace

int main(int argc, char** argv) { return bench::run_jobs(argc, argv, batches); }
