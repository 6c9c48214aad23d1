// A program without OpenMP that makes one large call, and prints how many threads that started.
// It fails if one of them blocks the signal of a fault, or takes those of the program.
//
//   threads_program single|funneled [THREADS]

#include <csignal>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <relayout/relayout.hpp>
#include <set>

namespace {

std::set<std::filesystem::path> threads() {
  return {std::filesystem::directory_iterator("/proc/self/task"), {}};
}

bool blocks(const std::filesystem::path& thread, int signal) {
  std::ifstream status(thread / "status");
  std::string word;
  while (status >> word && word != "SigBlk:") {
  }
  std::uint64_t blocked = 0;
  status >> std::hex >> blocked;
  return (blocked >> (signal - 1) & 1) != 0;
}

}  // namespace

int main(int argc, char** argv) try {
  using namespace relayout;
  int provided = 0;
  const bool single = std::string_view(argv[1]) == "single";
  MPI_Init_thread(nullptr, nullptr, single ? MPI_THREAD_SINGLE : MPI_THREAD_FUNNELED, &provided);
  const std::set before = threads();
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
  for (const std::filesystem::path& thread : threads()) {
    if (before.contains(thread)) continue;
    wrong |= !blocks(thread, SIGINT) || blocks(thread, SIGSEGV) || blocks(thread, SIGBUS) ||
             blocks(thread, SIGFPE);
  }
  std::printf("%zu\n", threads().size() - before.size());
  MPI_Finalize();
  return wrong;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
