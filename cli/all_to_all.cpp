#include "cli/all_to_all.hpp"

#include "base/environment.hpp"
#include "base/fail.hpp"
#include "runtime/ranks/first_fault.hpp"

namespace relayout::cli {
namespace {

constexpr Index kElementBytes = sizeof(Index);
constexpr Index kLeastRowBytes = 256;
constexpr Index kMostRows = 8;

}  // namespace

Context context_for_timing() {
  ContextOptions options = {.planner = "", .strict = false};
  if (!text_variable("RELAYOUT_SHARED_MEMORY")) options.shared_memory = true;
  return Context(MPI_COMM_WORLD, options);
}

AllToAll::AllToAll(Index package_bytes)
    : rows_(std::clamp<Index>(package_bytes / kLeastRowBytes, 1, kMostRows)),
      cols_(std::max<Index>(package_bytes / kElementBytes / rows_, 1)) {
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
  const std::optional<Error> error = runtime::attempt([&] {
    for (std::vector<Index>* const array : {&source_, &packed_, &target_})
      array->resize(ranks_ * rows_ * cols_);
  });
  if (const auto fault = runtime::first_fault(error, MPI_COMM_WORLD)) throw fault->named();
}

Index AllToAll::package_bytes() const { return rows_ * cols_ * kElementBytes; }

AllToAll::Way AllToAll::by_hand() {
  return [this] {
    for (Index row = 0; row < rows_; ++row) {
      for (Index peer = 0; peer < ranks_; ++peer)
        std::copy_n(&source_[(row * ranks_ + peer) * cols_], cols_,
                    &packed_[(peer * rows_ + row) * cols_]);
    }
    const auto count = static_cast<int>(rows_ * cols_);
    MPI_Alltoall(packed_.data(), count, MPI_INT64_T, target_.data(), count, MPI_INT64_T,
                 MPI_COMM_WORLD);
  };
}

AllToAll::Way AllToAll::by_plan(Context& context, bool checked) {
  const Shape shape = {ranks_ * rows_, ranks_, cols_};
  const Layout from = Layout::split(shape, {ranks_, 1, 1});
  const Layout to = Layout::split(shape, {1, ranks_, 1});
  return [plan = context.plan<Index>({from, to}, {.checked = checked}),
          source = View<const Index>(from, rank_, source_.data(), 0, Order::row_major),
          target = View<Index>(to, rank_, target_.data(), 0, Order::row_major)] {
    plan.execute(source, target);
  };
}

Index AllToAll::value(Index sender, Index receiver, Index row, Index col) const {
  return (((turn_ * ranks_ + sender) * ranks_ + receiver) * rows_ + row) * cols_ + col;
}

double AllToAll::time(const Way& way, int calls) {
  ++turn_;
  for (Index at = 0; at < std::ssize(source_); ++at)
    source_[at] = value(rank_, at / cols_ % ranks_, at / cols_ / ranks_, at % cols_);
  MPI_Barrier(MPI_COMM_WORLD);
  double seconds = MPI_Wtime();
  for (int call = 0; call < calls; ++call) way();
  seconds = (MPI_Wtime() - seconds) / calls;
  MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  Index wrong = 0;
  for (Index at = 0; at < std::ssize(target_); ++at)
    wrong +=
        target_[at] == value(at / cols_ / rows_, rank_, at / cols_ % rows_, at % cols_) ? 0 : 1;
  MPI_Allreduce(MPI_IN_PLACE, &wrong, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  if (wrong > 0)
    fail(ErrorCode::internal, "{} elements are wrong, in packages of {} bytes", wrong,
         package_bytes());
  return std::max(seconds, MPI_Wtick());
}

std::vector<double> AllToAll::race(std::span<const Way> ways, double seconds) {
  constexpr int kTurns = 7;
  constexpr double kMostCalls = 10'000;
  std::vector<int> calls;
  for (const Way& way : ways) {
    // The first call makes connections and maps pages.
    time(way, 1);
    calls.push_back(static_cast<int>(std::clamp(seconds / kTurns / time(way, 2), 1.0, kMostCalls)));
  }
  std::vector<std::array<double, kTurns>> times(ways.size());
  for (int turn = 0; turn < kTurns; ++turn) {
    for (size_t n = 0; n < ways.size(); ++n) times[n][turn] = time(ways[n], calls[n]);
  }
  std::vector<double> medians;
  for (auto& some : times) {
    std::ranges::sort(some);
    medians.push_back(some[kTurns / 2]);
  }
  return medians;
}

}  // namespace relayout::cli
