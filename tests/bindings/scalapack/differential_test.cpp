// Every routine of the drop-in against the system's ScaLAPACK, on random arguments. Whole local
// arrays are compared, so padding must be untouched.

#include <dlfcn.h>
#include <mpi.h>

#include <complex>

#include "tests/bindings/scalapack/blacs.hpp"
#include "tests/support/reference.hpp"

extern "C" int Csys2blacs_handle(MPI_Comm);      // NOLINT(readability-identifier-naming)
extern "C" void Cfree_blacs_system_handle(int);  // NOLINT(readability-identifier-naming)

namespace relayout::test {
namespace {

/// The same routine from ScaLAPACK, and from the drop-in.
template <class... Arguments>
void call(bool ours, const std::string& name, Arguments... arguments) {
  static void* const reference = dlopen(SCALAPACK_LIBRARY, RTLD_NOW);
  static void* const drop_in = dlopen(DROP_IN_LIBRARY, RTLD_NOW | RTLD_LOCAL);
  void* routine = dlsym(ours ? drop_in : reference, name.c_str());
  ASSERT_NE(routine, nullptr) << name;
  reinterpret_cast<void (*)(Arguments...)>(routine)(arguments...);
}

/// A grid of random shape, on a random choice of the communicator's ranks in random order.
struct Grid {
  Grid(Random& random, MPI_Comm communicator, bool everyone) {
    int ranks = 0;
    MPI_Comm_size(communicator, &ranks);
    do {
      shape[0] = random.between(1, ranks);
      shape[1] = random.chance(60) ? ranks / shape[0] : random.between(1, ranks / shape[0]);
    } while (everyone && shape[0] * shape[1] < ranks);
    std::vector<int> map = random.permutation(ranks);
    const int system = context = Csys2blacs_handle(communicator);
    Cblacs_gridmap(&context, map.data(), shape[0], shape[0], shape[1]);
    Cfree_blacs_system_handle(system);
    int ignored = 0;
    if (context >= 0) Cblacs_gridinfo(context, &ignored, &ignored, place.data(), &place[1]);
  }
  Grid(const Grid&) = delete;
  ~Grid() {
    if (context >= 0) Cblacs_gridexit(context);
  }

  int context = -1;
  std::array<int, 2> shape = {};
  std::array<int, 2> place = {-1, -1};
};

template <class T>
T random_number(Random& random, int most) {
  if constexpr (std::is_arithmetic_v<T>) {
    return static_cast<T>(random.between(-most, most));
  } else {
    return T(random.between(-most, most), random.between(-most, most));
  }
}

template <class T>
struct Operand {
  /// With `pblas`, it may have 11 entries or be replicated.
  Operand(Random& random, Random& own, const Grid& grid, std::array<int, 2> window, bool pblas) {
    const bool long_form = pblas && random.chance(50);
    std::array<int, 2> size = {};
    std::array<int, 2> block = {};
    std::array<int, 2> first = {};
    std::array<int, 2> source = {};
    std::array<std::vector<int>, 2> held;
    for (const int d : {0, 1}) {
      at[d] = random.chance(30) ? 1 : random.between(1, 12);
      size[d] = std::max(1, at[d] - 1 + window[d] + random.between(0, 4));
      block[d] = random.between(1, random.chance(70) ? 6 : 40);
      first[d] = long_form ? random.between(1, 12) : block[d];
      source[d] = pblas && random.chance(15) ? -1 : random.between(0, grid.shape[d] - 1);
      for (int i = 0; i < size[d]; ++i) {
        const int number = i < first[d] ? 0 : 1 + (i - first[d]) / block[d];
        if (source[d] == -1 || (number + source[d]) % grid.shape[d] == grid.place[d])
          held[d].push_back(i);
      }
    }
    const std::array local = {static_cast<int>(held[0].size()), static_cast<int>(held[1].size())};
    const int pitch = std::max(local[0], 1) + own.between(0, 3);
    descriptor = {1,        grid.context, size[0],   size[1], block[0],
                  block[1], source[0],    source[1], pitch};
    if (long_form)
      descriptor = {2,        grid.context, size[0],   size[1],   first[0], first[1],
                    block[0], block[1],     source[0], source[1], pitch};
    data.resize(static_cast<size_t>(pitch) * local[1] + 1);
    for (T& x : data) x = random_number<T>(own, 999);
    // Replicas must hold the same values.
    for (int n = 0; n < local[0] * local[1] && (source[0] == -1 || source[1] == -1); ++n)
      data[n / local[0] * pitch + n % local[0]] =
          T(held[0][n % local[0]] * 61 - held[1][n / local[0]]);
    if (grid.context >= 0) return;
    for (int& entry : descriptor) entry = own.between(-99, 99);
    descriptor[1] = -1;
    at = {own.between(-99, 99), own.between(-99, 99)};
  }

  std::vector<int> descriptor;
  std::array<int, 2> at = {};
  std::vector<T> data;
};

class DifferentialTest : public testing::Test {
 protected:
  DifferentialTest() { MPI_Comm_rank(MPI_COMM_WORLD, &rank); }

  /// Now and then the ranks split into two halves, which work at the same time.
  void for_each_case(int cases,
                     const std::function<void(Random&, Random&, MPI_Comm)>& check) const {
    for (int seed = 0; seed < cases; ++seed) {
      SCOPED_TRACE(seed);
      Random random(seed + GTEST_FLAG_GET(random_seed) * 1000);
      Random own(seed * 64 + rank);
      MPI_Comm part = MPI_COMM_NULL;
      MPI_Comm_split(MPI_COMM_WORLD, seed % 4 == 3 ? rank % 2 : 0, -rank, &part);
      check(random, own, part);
      MPI_Comm_free(&part);
    }
  }

  static int extent(Random& random) { return random.between(0, random.chance(15) ? 2 : 45); }
  static const char* letter(Random& random, std::string_view letters) {
    return &letters[random.between(0, std::ssize(letters) - 1)];
  }

  template <class T>
  static void redistribute(const std::string& p, Random& random, Random& own, const Grid& from,
                           const Grid& to, const Grid& all) {
    const int m = extent(random);
    const int n = extent(random);
    Operand<T> a(random, own, from, {m, n}, false);
    const Operand<T> b(random, own, to, {m, n}, false);
    const char* uplo = letter(random, "ULul");
    const char* diag = letter(random, "UNun");
    const int variant = random.between(0, 3);
    std::array results = {b.data, b.data};
    for (const bool ours : {false, true}) {
      T* target = results[ours ? 1 : 0].data();
      const auto in_fortran =
          std::tuple(&m, &n, a.data.data(), a.at.data(), &a.at[1], a.descriptor.data(), target,
                     b.at.data(), &b.at[1], b.descriptor.data(), &all.context);
      const auto in_c = std::tuple(m, n, a.data.data(), a.at[0], a.at[1], a.descriptor.data(),
                                   target, b.at[0], b.at[1], b.descriptor.data(), all.context);
      if (variant == 0)
        std::apply([&](auto... rest) { call(ours, p + "gemr2d_", rest...); }, in_fortran);
      if (variant == 1)
        std::apply([&](auto... rest) { call(ours, "C" + p + "gemr2d", rest...); }, in_c);
      if (variant == 2)
        std::apply([&](auto... rest) { call(ours, p + "trmr2d_", uplo, diag, rest...); },
                   in_fortran);
      if (variant == 3)
        std::apply([&](auto... rest) { call(ours, "C" + p + "trmr2d", uplo, diag, rest...); },
                   in_c);
    }
    EXPECT_TRUE(results[0] == results[1]) << p << " variant " << variant;
  }

  template <class T>
  static void add(const std::string& p, Random& random, Random& own, const Grid& grid) {
    const int m = extent(random);
    const int n = extent(random);
    const int variant = random.between(0, 2);
    const char* trans = letter(random, variant == 0 ? "TC" : "NTCntc");
    const char* uplo = letter(random, "ULul");
    const bool plain = *trans == 'N' || *trans == 'n';
    Operand<T> a(random, own, grid, {plain ? m : n, plain ? n : m}, true);
    const Operand<T> c(random, own, grid, {m, n}, true);
    const T alpha = random.chance(30) ? T(random.between(0, 1)) : random_number<T>(random, 3);
    const T beta = random.chance(50) ? T(random.between(0, 1)) : random_number<T>(random, 3);
    if (grid.context < 0) return;
    const std::string tran = std::is_arithmetic_v<T> ? "tran_"
                             : *trans == 'T'         ? "tranu_"
                                                     : "tranc_";
    std::array results = {c.data, c.data};
    for (const bool ours : {false, true}) {
      const auto arguments = std::tuple(&m, &n, &alpha, a.data.data(), a.at.data(), &a.at[1],
                                        a.descriptor.data(), &beta, results[ours ? 1 : 0].data(),
                                        c.at.data(), &c.at[1], c.descriptor.data());
      if (variant == 0) std::apply([&](auto... rest) { call(ours, p + tran, rest...); }, arguments);
      if (variant == 1)
        std::apply([&](auto... rest) { call(ours, p + "geadd_", trans, rest...); }, arguments);
      if (variant == 2)
        std::apply([&](auto... rest) { call(ours, p + "tradd_", uplo, trans, rest...); },
                   arguments);
    }
    EXPECT_TRUE(results[0] == results[1])
        << p << " variant " << variant << " " << *uplo << *trans << " " << m << "x" << n << " "
        << testing::PrintToString(a.descriptor) << testing::PrintToString(c.descriptor);
  }

  int rank = 0;
};

TEST_F(DifferentialTest, RedistributionAcrossAnyGrids) {
  for_each_case(30, [](Random& random, Random& own, MPI_Comm communicator) {
    const Grid from(random, communicator, false);
    const Grid to(random, communicator, false);
    const Grid all(random, communicator, true);
    for (const Grid* target : {&to, &from, &all}) {
      redistribute<float>("ps", random, own, from, *target, all);
      redistribute<double>("pd", random, own, from, *target, all);
      redistribute<std::complex<float>>("pc", random, own, from, *target, all);
      redistribute<std::complex<double>>("pz", random, own, from, *target, all);
      redistribute<int>("pi", random, own, from, *target, all);
    }
  });
}

TEST_F(DifferentialTest, TransposesAndSums) {
  for_each_case(40, [](Random& random, Random& own, MPI_Comm communicator) {
    const Grid grid(random, communicator, false);
    for (int round = 0; round < 6; ++round) {
      add<float>("ps", random, own, grid);
      add<double>("pd", random, own, grid);
      add<std::complex<float>>("pc", random, own, grid);
      add<std::complex<double>>("pz", random, own, grid);
    }
  });
}

TEST_F(DifferentialTest, RememberedPlansServeOnlyTheirOwnCalls) {
  // More calls than are remembered, again and again. A process outside both grids sees them all
  // alike.
  for_each_case(3, [](Random& random, Random& own, MPI_Comm communicator) {
    const Grid from(random, communicator, false);
    const Grid to(random, communicator, false);
    const Grid all(random, communicator, true);
    for (int round = 0; round < 160; ++round) {
      Random repeating(random.between(0, random.chance(40) ? 5 : 120));
      redistribute<double>("pd", repeating, own, from, to, all);
    }
  });
}

TEST_F(DifferentialTest, AlignedSums) {
  for_each_case(60, [](Random& random, Random& own, MPI_Comm communicator) {
    using T = std::complex<double>;
    const Grid grid(random, communicator, false);
    const int m = random.between(1, random.chance(15) ? 500 : 40);
    const int n = random.between(1, random.chance(15) ? 500 : 40);
    Operand<T> a(random, own, grid, {m, n}, true);
    Operand<T> c = a;
    std::ranges::reverse(c.data);
    const char* uplo = letter(random, "UL");
    const T alpha = random.chance(30) ? T(random.between(0, 1)) : random_number<T>(random, 3);
    const T beta = random.chance(50) ? T(random.between(0, 1)) : random_number<T>(random, 3);
    if (grid.context < 0) return;
    std::array results = {c.data, c.data};
    for (const bool ours : {false, true}) {
      const auto arguments = std::tuple(&m, &n, &alpha, a.data.data(), a.at.data(), &a.at[1],
                                        a.descriptor.data(), &beta, results[ours ? 1 : 0].data(),
                                        c.at.data(), &c.at[1], c.descriptor.data());
      std::apply([&](auto... rest) { call(ours, "pzgeadd_", "N", rest...); }, arguments);
      std::apply([&](auto... rest) { call(ours, "pztradd_", uplo, "N", rest...); }, arguments);
    }
    EXPECT_TRUE(results[0] == results[1]) << *uplo << " " << m << "x" << n;
  });
}

TEST_F(DifferentialTest, MoreGridsThanAreRemembered) {
  for_each_case(1, [](Random& random, Random& own, MPI_Comm communicator) {
    const Grid all(random, communicator, true);
    const Grid kept(random, communicator, false);
    for (int round = 0; round < 120; ++round) {
      const Grid other(random, communicator, false);
      const bool inward = random.chance(50);
      redistribute<double>("pd", random, own, inward ? other : kept, inward ? kept : other, all);
    }
  });
}

TEST_F(DifferentialTest, SourceAndTargetInOneArray) {
  for_each_case(10, [](Random& random, Random& own, MPI_Comm communicator) {
    const Grid grid(random, communicator, true);
    const int n = random.between(1, 20);
    const Operand<double> a(random, own, grid, {2 * n, n}, false);
    const int below = a.at[0] + n;
    const double alpha = 2;
    const double beta = 3;
    std::array results = {a.data, a.data};
    for (const bool ours : {false, true}) {
      double* data = results[ours ? 1 : 0].data();
      const int* descriptor = a.descriptor.data();
      call(ours, "pdtran_", &n, &n, &alpha, data, a.at.data(), &a.at[1], descriptor, &beta, data,
           &below, &a.at[1], descriptor);
      call(ours, "pdgemr2d_", &n, &n, data, &below, &a.at[1], descriptor, data, a.at.data(),
           &a.at[1], descriptor, &grid.context);
    }
    EXPECT_TRUE(results[0] == results[1]);
  });
}

}  // namespace
}  // namespace relayout::test
