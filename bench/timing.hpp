#pragma once

#include <mpi.h>
#include <sys/resource.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <relayout/relayout.hpp>
#include <vector>

namespace relayout::bench {

/// Seconds per call, on the slowest rank.
inline double seconds(const std::function<void()>& call, int calls = 1) {
  MPI_Barrier(MPI_COMM_WORLD);
  double time = MPI_Wtime();
  for (int n = 0; n < calls; ++n) call();
  time = (MPI_Wtime() - time) / calls;
  MPI_Allreduce(MPI_IN_PLACE, &time, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return time;
}

/// The most that this process has had.
inline Index resident_bytes() {
  rusage usage = {};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss * Index{1024};
}

inline double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

inline Index sum_over_ranks(Index value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  return value;
}

/// A source and a target. Each `refill` changes the source, so a stale result cannot pass.
template <class T>
class Matrices {
 public:
  Matrices(const Transform& transform, int rank, Order order = Order::column_major)
      : source(transform.source, rank, order),
        target(transform.target, rank, order),
        op_(transform.op) {}

  void refill() {
    ++round_;
    source.for_each_index([&](const Shape& at, T& x) { x = value(at[0], at[1]); });
    std::ranges::fill(target.data(), T(-1));
  }

  void copy_bytes() {
    std::memcpy(static_cast<void*>(target.data().data()), source.data().data(),
                std::min(source.data().size_bytes(), target.data().size_bytes()));
  }

  Index count_wrong() const {
    Index wrong = 0;
    target.for_each_index([&](const Shape& at, T x) {
      wrong += x == (op_ == Op::identity ? value(at[0], at[1]) : value(at[1], at[0])) ? 0 : 1;
    });
    return wrong;
  }

  Array<T> source;
  Array<T> target;

 private:
  T value(Index row, Index col) const {
    const Index number = (row * 4099 + col + round_) & 0xFFFFFF;
    return T(static_cast<std::conditional_t<std::is_integral_v<T>, Index, float>>(number));
  }

  Op op_;
  Index round_ = 0;
};

}  // namespace relayout::bench
