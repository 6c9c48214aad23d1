// Measures what transposing, conjugating and packing cost beyond a copy, with the real kernels.

#include <complex>
#include <relayout/relayout.hpp>

#include "cli/probe.hpp"

namespace relayout::cli {
namespace {

using Element = std::complex<double>;

/// 16 MiB.
constexpr Index kRows = 1024;
constexpr int kRepeats = 9;

double seconds_of(Context& context, const Transform& transform) {
  const auto plan = context.plan<Element>(transform);
  Array<Element> source(transform.source, 0);
  Array<Element> target(transform.target, 0);
  // A page that was never written is not read from memory.
  source.for_each_index([](const auto& /*index*/, Element& value) { value = 1; });
  return median_seconds(kRepeats, [&] { plan.execute(source, target); });
}

Layout whole(const Shape& shape) { return Layout::split(shape, {1, 1}); }

}  // namespace

void measure_work(Topology& topology) {
  ContextOptions options;
  options.planner = "";
  options.threads = 1;
  Context context(MPI_COMM_SELF, options);
  const Layout square = whole({kRows, kRows});
  const double copy = seconds_of(context, {square, square});
  const double transpose = seconds_of(context, {square, square, Op::transpose});
  const double conjugate = seconds_of(context, {square, square, Op::conjugate_transpose});
  constexpr double kBytes = kRows * kRows * sizeof(Element);
  topology.transpose_s_per_byte = std::max(transpose - copy, 0.0) / kBytes;
  topology.conjugate_s_per_byte = std::max(conjugate - transpose, 0.0) / kBytes;

  // The same bytes, in short runs with gaps between them.
  constexpr Index kRun = 4;
  constexpr Index kRuns = kRows * kRows / kRun;
  const Shape packed = {kRun, kRuns};
  const double runs =
      seconds_of(context, {whole({2 * kRun, kRuns}).window({0, 0}, packed), whole(packed)});
  topology.pack_s_per_run = std::max(runs - copy, 0.0) / kRuns;
}

}  // namespace relayout::cli
