// A program without OpenMP that makes one large call, and prints how many threads that started.
//
//   threads_program single|funneled [THREADS]

#include <cstdio>
#include <filesystem>
#include <relayout/relayout.hpp>

int main(int argc, char** argv) try {
  using namespace relayout;
  int provided = 0;
  const bool single = std::string_view(argv[1]) == "single";
  MPI_Init_thread(nullptr, nullptr, single ? MPI_THREAD_SINGLE : MPI_THREAD_FUNNELED, &provided);
  const auto threads = [] {
    return std::distance(std::filesystem::directory_iterator("/proc/self/task"), {});
  };
  const Index before = threads();
  ContextOptions options;
  if (argc > 2) options.threads = std::stoi(argv[2]);
  Context context(MPI_COMM_WORLD, options);
  const Layout layout = Layout::block_cyclic({1500, 1500}, {64, 64}, {1, 1});
  Matrix<double> b(layout, 0);
  Matrix<double> a(layout, 0);
  b.for_each([](Index row, Index col, double& x) { x = static_cast<double>(row * 2000 + col); });
  context.transform(Op::transpose, b, a);
  int wrong = 0;
  a.for_each(
      [&](Index row, Index col, double x) { wrong |= x != static_cast<double>(col * 2000 + row); });
  std::printf("%ld\n", threads() - before);
  MPI_Finalize();
  return wrong;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
