// A distributed 3-D FFT from FFTW's serial transforms and one exchange: fft [NX NY NZ]
// It is checked against a serial FFT, and timed beside FFTW-MPI. Both leave the result transposed.

#include <fftw3-mpi.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <relayout/relayout.hpp>

using namespace relayout;
using Complex = std::complex<double>;

namespace {

fftw_complex* raw(std::span<Complex> data) { return reinterpret_cast<fftw_complex*>(data.data()); }

/// Transforms each of the consecutive arrays of this shape, in place.
fftw_plan plan_each(std::span<Complex> data, const std::vector<int>& shape, unsigned effort) {
  int size = 1;
  for (const int side : shape) size *= side;
  return fftw_plan_many_dft(static_cast<int>(shape.size()), shape.data(),
                            static_cast<int>(data.size() / size), raw(data), nullptr, 1, size,
                            raw(data), nullptr, 1, size, FFTW_FORWARD, effort);
}

Complex signal(Index n) { return std::polar(1.0, 0.37 * static_cast<double>(n * n % 1009)); }

double seconds(const std::function<void()>& work) {
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  work();
  MPI_Barrier(MPI_COMM_WORLD);
  return MPI_Wtime() - start;
}

bool run(int nx, int ny, int nz) {
  Context context(MPI_COMM_WORLD);
  const Layout planes = Layout::split({nx, ny, nz}, {context.size(), 1, 1});
  const Layout lines = Layout::split({ny, nz, nx}, {context.size(), 1, 1});
  auto exchange = context.plan<Complex>({.source = planes, .target = lines, .axes = {1, 2, 0}});
  Array<Complex> b(planes, context.rank(), Order::row_major);
  Array<Complex> a(lines, context.rank(), Order::row_major);
  fftw_plan along_yz = plan_each(b.data(), {ny, nz}, FFTW_MEASURE);
  fftw_plan along_x = plan_each(a.data(), {nx}, FFTW_MEASURE);

  std::array<std::ptrdiff_t, 4> part = {};
  std::vector<Complex> theirs(fftw_mpi_local_size_3d_transposed(
      nx, ny, nz, MPI_COMM_WORLD, part.data(), &part[1], &part[2], &part[3]));
  std::vector<Complex> output(theirs.size());
  fftw_plan whole =
      fftw_mpi_plan_dft_3d(nx, ny, nz, raw(theirs), raw(output), MPI_COMM_WORLD, FFTW_FORWARD,
                           FFTW_MEASURE | FFTW_DESTROY_INPUT | FFTW_MPI_TRANSPOSED_OUT);

  std::array<double, 2> best = {INFINITY, INFINITY};
  for (int round = 0; round < 5; ++round) {
    b.for_each_index(
        [&](const Shape& i, Complex& x) { x = signal((i[0] * ny + i[1]) * nz + i[2]); });
    best[0] = std::min(best[0], seconds([&] {
                         fftw_execute(along_yz);
                         exchange.execute(b, a);
                         fftw_execute(along_x);
                       }));
    for (Index n = 0; n < part[0] * ny * nz; ++n) theirs[n] = signal(part[1] * ny * nz + n);
    best[1] = std::min(best[1], seconds([&] { fftw_execute(whole); }));
  }

  std::vector<Complex> serial(static_cast<size_t>(nx) * ny * nz);
  fftw_plan check = plan_each(serial, {nx, ny, nz}, FFTW_ESTIMATE);
  for (Index n = 0; n < std::ssize(serial); ++n) serial[n] = signal(n);
  fftw_execute(check);
  const double tolerance = 1e-13 * static_cast<double>(serial.size());
  long wrong = 0;
  a.for_each_index([&](const Shape& i, Complex x) {
    wrong += std::abs(x - serial[(i[2] * ny + i[0]) * nz + i[1]]) <= tolerance ? 0 : 1;
  });
  MPI_Allreduce(MPI_IN_PLACE, &wrong, 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD);
  if (context.rank() == 0)
    std::printf("%ld wrong; Relayout %.4f s, FFTW-MPI %.4f s\n", wrong, best[0], best[1]);
  for (fftw_plan plan : {along_yz, along_x, whole, check}) fftw_destroy_plan(plan);
  return wrong == 0;
}

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  fftw_mpi_init();
  const bool right =
      argc == 4 ? run(std::stoi(argv[1]), std::stoi(argv[2]), std::stoi(argv[3])) : run(30, 21, 16);
  MPI_Finalize();
  return right ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
