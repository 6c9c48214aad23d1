// Targets in memory that has never been touched, and the library's own arrays.

#include <sys/mman.h>
#include <unistd.h>

#include <fstream>

#include "tests/runtime/numbered.hpp"

namespace relayout::test {
namespace {

bool gives_huge_pages(std::string_view when) {
  std::string line;
  std::getline(std::ifstream("/sys/kernel/mm/transparent_hugepage/enabled"), line);
  return line.find(when) != std::string::npos;
}

/// The flags of the mapping around an address: "hg" asks for huge pages, and "nh" for none.
std::string flags_at(const void* address) {
  const auto place = reinterpret_cast<std::uintptr_t>(address);
  std::ifstream mappings("/proc/self/smaps");
  bool inside = false;
  for (std::string line; std::getline(mappings, line);) {
    char* dash = nullptr;
    const std::uintptr_t first = std::strtoull(line.c_str(), &dash, 16);
    if (*dash == '-') inside = first <= place && place < std::strtoull(dash + 1, nullptr, 16);
    if (inside && line.starts_with("VmFlags:")) return line;
  }
  return {};
}

/// A matrix on the last rank, in the middle of a new mapping.
class NewTarget : public testing::Test {
 protected:
  static constexpr Extent kSize = {2048, 384};
  static constexpr size_t kBytes = 32 << 20;

  ~NewTarget() override {
    munmap(mapping, kBytes);
    unsetenv("RELAYOUT_HUGE_PAGES");
  }

  View<double> view(Index leading_dimension = kSize.rows) const {
    return {whole, world_rank(), data, leading_dimension};
  }

  /// Those that are resident, but in which nothing was written. No element's number is 0.
  Index wasted_pages() const {
    const auto page = static_cast<size_t>(sysconf(_SC_PAGESIZE));
    std::vector<unsigned char> resident(kBytes / page);
    EXPECT_EQ(mincore(mapping, kBytes, resident.data()), 0);
    Index wasted = 0;
    for (size_t n = 0; n < resident.size(); ++n) {
      const std::span values(static_cast<double*>(mapping) + n * page / 8, page / 8);
      wasted += (resident[n] & 1) != 0 && std::ranges::count(values, 0) == std::ssize(values);
    }
    // Such a system wastes them by itself.
    return gives_huge_pages("[always]") ? 0 : wasted;
  }

  std::string flags() const { return flags_at(data + (1 << 19)); }
  bool was_prepared() const { return flags().find(" hg") != std::string::npos; }

  static ContextOptions streaming() {
    ContextOptions options;
    options.stream_bytes = 1 << 20;
    return options;
  }

  const Layout whole = Layout::split({kSize.rows, kSize.cols}, {1, 1}, {world_size() - 1});
  const Matrix<double> source = numbered(by_rows(kSize, 100));
  void* const mapping =
      mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  double* const data = static_cast<double*>(mapping) + 400'001;
  const bool may_prepare = world_rank() == world_size() - 1 && gives_huge_pages("madvise");
};

TEST_F(NewTarget, KeepsTheCallersAdviceAndGetsNoPageAroundIt) {
  for (const int advice : {MADV_NORMAL, MADV_NOHUGEPAGE, MADV_HUGEPAGE}) {
    madvise(mapping, kBytes, MADV_DONTNEED);
    madvise(mapping, kBytes, advice);
    const std::string before = flags();
    Context(MPI_COMM_WORLD, streaming()).reshard(source, view());
    EXPECT_EQ(flags(), before);
    EXPECT_TRUE(advice == MADV_HUGEPAGE || wasted_pages() == 0);
    EXPECT_EQ(count_wrong(view()), 0);
  }
}

TEST_F(NewTarget, GetsHugePagesOnRequestAndNoPageAroundIt) {
  setenv("RELAYOUT_HUGE_PAGES", "1", 1);
  Context(MPI_COMM_WORLD, streaming()).reshard(source, view());
  EXPECT_EQ(wasted_pages(), 0);
  EXPECT_EQ(was_prepared(), may_prepare);
  EXPECT_EQ(count_wrong(view()), 0);
}

TEST_F(NewTarget, IsLeftAloneIfItIsUsed) {
  setenv("RELAYOUT_HUGE_PAGES", "1", 1);
  std::fill_n(data, kSize.rows * kSize.cols, 1);
  Context(MPI_COMM_WORLD, streaming()).reshard(source, view());
  EXPECT_FALSE(was_prepared());
}

TEST_F(NewTarget, IsLeftAloneIfTheVariableSaysSo) {
  setenv("RELAYOUT_HUGE_PAGES", "0", 1);
  Context(MPI_COMM_WORLD, streaming()).reshard(source, view());
  setenv("RELAYOUT_HUGE_PAGES", "often", 1);
  EXPECT_THAT(error_of([] { const Context context(MPI_COMM_WORLD); }),
              testing::HasSubstr("RELAYOUT_HUGE_PAGES"));
  EXPECT_FALSE(was_prepared());
  EXPECT_EQ(count_wrong(view()), 0);
}

TEST_F(NewTarget, GetsNoPageBetweenItsColumns) {
  Context(MPI_COMM_WORLD, streaming()).reshard(source, view(3 * kSize.rows));
  EXPECT_EQ(wasted_pages(), 0);
  EXPECT_EQ(count_wrong(view(3 * kSize.rows)), 0);
}

TEST_F(NewTarget, GetsNoPageOutsideAWindowOrATriangle) {
  Context context(MPI_COMM_WORLD, streaming());
  context.reshard(source.window({1, 0}, {900, 384}), view().window({1, 0}, {900, 384}));
  EXPECT_EQ(wasted_pages(), 0);
  madvise(mapping, kBytes, MADV_DONTNEED);
  context.plan<double>({.source = source.layout(), .target = whole, .triangle = Triangle::upper(1)})
      .execute(source, view());
  EXPECT_EQ(wasted_pages(), 0);
}

TEST_F(NewTarget, GetsNoPageFromACallThatFails) {
  Context context(MPI_COMM_WORLD, streaming());
  const View<const double> bad(source.layout(), world_rank(), nullptr);
  EXPECT_THAT(error_of([&] { context.reshard(world_rank() == 0 ? bad : source.view(), view()); }),
              testing::HasSubstr("null"));
  EXPECT_EQ(wasted_pages(), 0);
}

TEST(OwnArrays, AreAlignedAndZero) {
  for (const Index count : {1, 1000, 600'000, 5'000'000}) {
    for (int round = 0; round < 2; ++round) {
      Array<double> array(Layout::split({count}, {1}), 0);
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(array.data().data()) % 64, 0);
      EXPECT_EQ(std::ranges::count(array.data(), 0), count);
      if (count == 600'000 && gives_huge_pages("[madvise]")) {
        EXPECT_THAT(flags_at(array.data().data()), testing::HasSubstr(" hg"));
      }
      std::ranges::fill(array.data(), 7);
    }
  }
}

TEST(OwnArrays, AreRefusedIfTheirBytesWouldWrapRound) {
  using Huge = std::array<char, 1 << 20>;
  EXPECT_THROW(Array<Huge>(Layout::split({1 << 22, 1 << 22}, {1, 1}), 0), std::bad_alloc);
}

TEST(OwnArrays, TheHolesOfAResultAreZero) {
  Context context(MPI_COMM_WORLD);
  const Layout slabs = Layout::split({30, 20}, {world_size(), 1});
  const Layout larger = Layout::split({33, 25}, {1, world_size()});
  const Layout corner = Layout::boxes({30, 20}, {{{0, 0}, {5, 5}}});
  const auto check = [&](const Layout& from, const Layout& to, Missing missing) {
    Array<int> ones(from, world_rank());
    std::ranges::fill(ones.data(), 1);
    // The heap gives the memory of this one to the next.
    std::ranges::fill(Array<int>(to, world_rank()).data(), 7);
    const Array<int> result = context.reshard(ones, to, {.missing = missing});
    EXPECT_THAT(result.data(), testing::Each(testing::AnyOf(0, 1)));
    return sum_over_ranks(std::ranges::count(result.data(), 1));
  };
  EXPECT_EQ(check(slabs, larger.window({2, 3}, {30, 20}), Missing::error), 600);
  EXPECT_EQ(check(slabs, slabs.with_halo({1}), Missing::error), 600 + 40 * (world_size() - 1));
  EXPECT_EQ(check(corner, slabs, Missing::keep), 25);
  EXPECT_EQ(check(corner, slabs, Missing::zero), 25);
}

}  // namespace
}  // namespace relayout::test
