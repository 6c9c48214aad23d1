// A program linked with the drop-in ahead of ScaLAPACK. Each scenario is a whole life of a process
// on 2 ranks, and prints "ok" if all went well.

#include <malloc.h>

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <map>
#include <relayout/relayout.hpp>
#include <string>

#include "tests/bindings/scalapack/matrices.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/mpi_calls.hpp"

namespace {

using namespace relayout::test;

int argument = 0;

/// The context number is the same each time, and the grid is not. MPI would run out of
/// communicators if one leaked a round.
void churn() {
  size_t settled = 0;
  for (int round = 0; round < argument; ++round) {
    const int context = new_grid(1 + round % 2, 2 - round % 2, round % 3 == 0);
    copy_and_check(context, round % 100 == 0 ? 10 : 1);
    Cblacs_gridexit(context);
    if (round == argument / 10) settled = mallinfo2().uordblks;
  }
  require(mallinfo2().uordblks < settled + argument / 2 + 65536, "memory is flat");
}

void free_in_different_orders() {
  const std::array contexts = {new_grid(2, 1), new_grid(1, 2)};
  for (const int context : contexts) copy_and_check(context, 10);
  Cblacs_gridexit(contexts[rank]);
  Cblacs_gridexit(contexts[1 - rank]);
  copy_and_check(new_grid(2, 1, true));
}

void repeat_without_allocating() {
  const int context = new_grid(2, 1);
  Matrix<double> a(context, 200, 200, 32);
  Matrix<double> b(context, 200, 200, 128);
  a.numbered(false);
  std::int64_t before = 0;
  for (int round = 0; round < 20; ++round) {
    // The transports have been set up by then.
    if (round == 15) before = relayout::test::allocations();
    copy(a, b, context);
    transpose(a, b);
  }
  require(before > 0 && relayout::test::allocations() == before, "nothing is allocated");
  require(b.numbered(true, true), "the transpose is right");
}

/// The job takes a second or more, in a third of which rank 0 waits for rank 1.
void late_rank() {
  const int context = new_grid(2, 1);
  Matrix<double> a(context, 200, 200, 32);
  Matrix<double> b(context, 200, 200, 32);
  for (int round = 0; round < 4; ++round) {
    usleep(rank == 1 ? 300'000 : 200'000);
    round % 2 == 0 ? copy(a, b, context) : transpose(a, b);
  }
}

void many_sizes() {
  const int context = new_grid(2, 1);
  size_t settled = 0;
  for (int size = 1; size <= 3000; ++size) {
    Matrix<double> a(context, size, 2, 2);
    Matrix<double> b(context, size, 2, 3);
    copy(a, b, context);
    if (size == 1000) settled = mallinfo2().uordblks;
  }
  require(mallinfo2().uordblks < settled + (1 << 20), "remembered plans are bounded");
}

void transpose_in_place() {
  Matrix<double> a(new_grid(2, 1), 300, 300, 7);
  a.numbered(false);
  transpose(a, a);
  require(a.numbered(true, true), "the transpose is right");
}

void large() {
  const int context = new_grid(2, 1);
  {
    Matrix<double> a(context, 40, 40, 3, 1 << 27);
    Matrix<double> b(context, 40, 40, 5, 1 << 27);
    a.numbered(false);
    transpose(a, b);
    require(b.numbered(true, true), "offsets pass 2^31");
  }
  // A dimension above 10^8, from blocks of one element, into a local part above 2 GiB.
  const int m = 110'000'000;
  const int n = 5;
  Matrix<int> a(context, m, n, 1);
  Matrix<int> b(context, m, n, m);
  a.numbered(false);
  pigemr2d_(&m, &n, a.data, &kOne, &kOne, a.descriptor.data(), b.data, &kOne, &kOne,
            b.descriptor.data(), &context);
  require(b.numbered(true), "the long copy is right");
}

/// Column `col` of `c` = alpha * the same of `a` + beta * its own.
void add_column(double alpha, const Matrix<double>& a, double beta, Matrix<double>& c, int col) {
  pdgeadd_("N", &c.descriptor[2], &kOne, &alpha, a.data, &kOne, &col, a.descriptor.data(), &beta,
           c.data, &kOne, &col, c.descriptor.data());
}

/// Each kind of call takes no more than it must, with another window each time.
void frugal() {
  // Across hosts, a process's first grid also measures MPI's eager limit.
  copy_and_check(new_grid(2, 1));
  const int context = new_grid(1, 2);
  constexpr int kCols = 60;
  Matrix<double> a(context, 50, kCols, 4);
  Matrix<double> aligned(context, 50, kCols, 4);
  Matrix<double> other(context, 50, kCols, 7);
  a.numbered(false);
  for (const int col : {1, 5}) add_column(1, a, 0, aligned, col);
  MpiCalls& calls = mpi_calls() = {};
  const std::int64_t before = allocations();
  for (int col = 1; col <= kCols; ++col) {
    add_column(0, other, 0, aligned, col);
    add_column(1, a, 1, aligned, col);
  }
  require(calls.collectives + calls.sends == 0 && allocations() == before, "what stays is free");
  require(aligned.numbered(true), "the aligned sums are right");

  for (int col = 1; col <= kCols; ++col) add_column(1, a, 1, other, col);
  require(calls.collectives == 1 && calls.duplicates == 0, "the PBLAS meet once");
  require(other.numbered(true), "the sums are right");

  Matrix<double> elsewhere(new_grid(2, 1, true), 50, kCols, 3);
  for (int cols = 1; cols <= kCols; ++cols) {
    if (cols == 2) calls = {};
    pdgemr2d_(&a.descriptor[2], &cols, a.data, &kOne, &kOne, a.descriptor.data(), elsewhere.data,
              &kOne, &kOne, elsewhere.descriptor.data(), &context);
  }
  require(calls.collectives == kCols - 1 && calls.gathered_bytes == 0, "a copy has one reduction");
  require(elsewhere.numbered(true), "the copies are right");

  const int fresh = new_grid(2, 1);
  calls = {};
  copy(a, elsewhere, fresh);
  require(calls.collectives == 1 && calls.duplicates == 0, "a new grid costs no more");
}

/// Every pair of the grids that 2 ranks can form, in turn, through one ICTXT.
void many_grids() {
  const std::array contexts = {new_grid(2, 1), new_grid(1, 2), new_grid(2, 1, true),
                               new_grid(1, 2, true)};
  for (int n = 0; n < 64; ++n) {
    Matrix<double> a(contexts[n % 4], 12, 12, 2);
    Matrix<double> b(contexts[n / 4 % 4], 12, 12, 3);
    a.numbered(false);
    copy(a, b, contexts[0]);
    require(b.numbered(true), "the copy is right");
  }
}

/// This process's own segments, with those of its one neighbour.
long shared_bytes() {
  std::ifstream maps("/proc/self/maps");
  long bytes = 0;
  for (std::string line; std::getline(maps, line);) {
    if (line.find("memfd:relayout") != std::string::npos)
      bytes +=
          std::stol(line.substr(line.find('-') + 1), nullptr, 16) - std::stol(line, nullptr, 16);
  }
  return bytes;
}

/// The workspace is `argument` MiB.
void workspace() {
  // For its settings and its plan, which are no buffers.
  constexpr std::int64_t kGridBytes = 16 << 10;
  const std::int64_t before = allocated_bytes();
  for (int n = 0; n < 40; ++n) {
    const int context = new_grid(2, 1);
    Matrix<double> a(context, 1200, 1200, 32);
    Matrix<double> b(context, 1200, 1200, 100);
    a.numbered(false);
    transpose(a, b);
    require(b.numbered(true, true), "the transpose is right");
    require(allocated_bytes() - before + shared_bytes() / 2 <= (argument << 20) + n * kGridBytes,
            "the workspace holds for the process");
  }
}

/// Rank 1 dies once both have made their segments.
void killed() {
  mpi_calls().before_send = [](int /*tag*/) {
    if (rank == 0 || shared_bytes() == 0) return;
    std::fputs("killed with a segment\n", stderr);
    std::raise(SIGKILL);
  };
  copy_and_check(new_grid(2, 1));
}

/// On 3 ranks. The third has no part in the sums, and makes each call only when the first is
/// through.
void pipeline() {
  const int context = new_grid(1, 3);
  const Matrix<double> a(context, 8, 24, 8);
  const Matrix<double> c(context, 8, 24, 8);
  const double one = 1;
  const int size = 8;
  const int second = size + 1;
  std::fill_n(a.data, size * size, 1);
  for (int call = 0; call < 1000; ++call) {
    if (call > 0 && rank == 2)
      MPI_Recv(nullptr, 0, MPI_INT, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    pdgeadd_("N", &size, &size, &one, a.data, &kOne, &kOne, a.descriptor.data(), &one, c.data,
             &kOne, &second, c.descriptor.data());
    if (call > 0 && rank == 0) MPI_Send(nullptr, 0, MPI_INT, 2, 0, MPI_COMM_WORLD);
  }
  require(c.data[0] == (rank == 1 ? 1000 : 0), "the sums are right");
  require(rank == 2 || shared_bytes() > 0, "memory is shared");
  copy_and_check(context);
}

/// On two hosts of 3 ranks, with shared memory from the start.
void parcels() {
  const int context = new_grid(2, 3);
  const auto sends_of = [&](int block) {
    Matrix<double> a(context, 36, 36, block);
    Matrix<double> c(context, 36, 36, block);
    a.numbered(false);
    transpose(a, c);
    mpi_calls() = {};
    transpose(a, c);
    const MpiCalls calls = mpi_calls();
    require(c.numbered(true, true) && calls.collectives == 0, "the transpose is right");
    return calls.sends;
  };
  require(sends_of(2) == 1, "where all send to all, a rank sends one message");
  // Of 2 x 2 blocks, the ranks 1 and 2 swap theirs.
  require(sends_of(18) == (rank == 1 || rank == 2 ? 1 : 0), "strangers send none");
}

/// Rank 0 comes to each routine only when rank 1, which is in it, has done its part of a request.
void open_requests() {
  relayout::Context context(MPI_COMM_WORLD);
  const auto plan = context.plan<double>(
      {relayout::Layout::split({64, 64}, {2, 1}), relayout::Layout::split({64, 64}, {1, 2})});
  const relayout::Matrix<double> from(plan.source(), rank);
  relayout::Matrix<double> to(plan.target(), rank);
  const int grid = new_grid(2, 1);
  Matrix<double> a(grid, 12, 12, 2);
  Matrix<double> b(grid, 12, 12, 3);
  a.numbered(false);
  for (int call = 0; call < 3; ++call) {
    relayout::Request request;
    if (rank == 1) request = plan.start(from, to);
    MPI_Barrier(MPI_COMM_WORLD);
    if (rank == 0) plan.execute(from, to);
    call < 2 ? copy(a, b, grid) : transpose(a, b);
  }
  require(b.numbered(true, true), "the transpose is right");
}

void ilp64() {
  const std::int64_t context = new_grid(2, 1);
  const std::array<std::int64_t, 9> wide = {1, context, 12, 12, 2, 2, 0, 0, 6};
  const auto* descriptor = reinterpret_cast<const int*>(wide.data());
  const std::array<int, 2> size = {12, 0};
  const std::array<int, 2> one = {1, 0};
  std::array<double, 72> a = {1};
  std::array<double, 72> c = {};
  if (argument == 0) {
    pdgemr2d_(size.data(), size.data(), a.data(), one.data(), one.data(), descriptor, c.data(),
              one.data(), one.data(), descriptor, &descriptor[2]);
  }
  pdtran_(size.data(), size.data(), a.data(), a.data(), one.data(), one.data(), descriptor, &a[1],
          c.data(), one.data(), one.data(), descriptor);
}

/// Rank 1 spoils the entry `argument` of a descriptor.
void bad_copy() {
  const int context = new_grid(2, 1);
  const Matrix<double> a(context, 12, 12, 2);
  Matrix<double> b(context, 12, 12, 3);
  if (rank == 1) b.descriptor[argument] = argument == 1 ? -1 : argument == 5 ? 4 : 2;
  copy(a, b, context);
}

/// Each call is another request.
void many_windows() {
  const int context = new_grid(2, 1);
  const Matrix<double> a(context, 4, argument, 1);
  const Matrix<double> b(context, 4, argument, 2);
  for (int n = 1; n <= argument; ++n) {
    pdgemr2d_(&a.descriptor[2], &n, a.data, &kOne, &kOne, a.descriptor.data(), b.data, &kOne, &kOne,
              b.descriptor.data(), &context);
  }
}

void bad_transpose() {
  const int context = new_grid(2, 1);
  const Matrix<double> a(context, 12, 12, 2);
  Matrix<double> c(context, 12, 12, 3);
  if (rank == 1) c.descriptor[8] = 2;
  transpose(a, c);
}

}  // namespace

int main(int argc, char** argv) {
  const std::map<std::string, void (*)()> scenarios = {
      {"churn", churn},
      {"orders", free_in_different_orders},
      {"repeat", repeat_without_allocating},
      {"late", late_rank},
      {"sizes", many_sizes},
      {"in-place", transpose_in_place},
      {"large", large},
      {"frugal", frugal},
      {"grids", many_grids},
      {"workspace", workspace},
      {"killed", killed},
      {"windows", many_windows},
      {"pipeline", pipeline},
      {"parcels", parcels},
      {"requests", open_requests},
      {"ilp64", ilp64},
      {"bad-copy", bad_copy},
      {"bad-transpose", bad_transpose},
      {"finalize", [] { copy_and_check(new_grid(2, 1), 10); }},
      {"blacs-exit", [] { copy_and_check(new_grid(2, 1), 10); }}};
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  argument = argc > 2 ? std::atoi(argv[2]) : 0;
  scenarios.at(argv[1])();
  MPI_Barrier(MPI_COMM_WORLD);
  if (std::string(argv[1]) == "blacs-exit") {
    Cblacs_exit(0);
  } else {
    MPI_Finalize();
  }
  if (rank == 0) std::puts("ok");
}
