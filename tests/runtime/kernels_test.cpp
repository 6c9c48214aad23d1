// Every kernel on every instruction set, against plain loops.

#include "runtime/kernels/kernels.hpp"

#include <cstring>

#include "runtime/executor/shuffler.hpp"
#include "runtime/schedule/buffer.hpp"
#include "tests/support/reference.hpp"

namespace relayout::test {
namespace {

using namespace runtime;

class KernelTest : public testing::TestWithParam<NamedKernels> {
 protected:
  static const Kernels& table() { return *GetParam().kernels; }

  /// Runs a kernel on random segments, and `reference(to, from)` on each of their elements.
  template <class T>
  void check(MoveKernel kernel, Scalars scalars, const std::function<T()>& source_value,
             const std::function<T()>& target_value, const std::function<void(T&, T)>& reference) {
    constexpr Index kBytes = sizeof(T);
    std::vector<Segment> segments;
    Index from_end = random.between(0, 20);
    Index to_end = random.between(0, 20);
    for (int n = random.between(1, 3); n > 0; --n) {
      const Index length = random.between(1, random.chance(50) ? 9 : 400);
      const Index count = random.between(1, random.chance(70) ? 3 : 40);
      const Index from_step = length + random.between(0, 3);
      const Index to_step = length + random.between(0, 3);
      segments.push_back({from_end * kBytes, to_end * kBytes, length * kBytes, count,
                          from_step * kBytes, to_step * kBytes});
      from_end += (count - 1) * from_step + length;
      to_end += (count - 1) * to_step + length;
    }
    const Index lines = random.between(1, 3);
    std::vector<T> from(from_end * lines);
    std::vector<T> to(to_end * lines);
    std::generate(from.begin(), from.end(), source_value);
    std::generate(to.begin(), to.end(), target_value);
    std::vector<T> expected = to;
    for (const Segment& s : segments) {
      for (Index n = 0; n < lines * s.count; ++n) {
        for (Index at = 0; at < s.bytes; at += kBytes) {
          reference(
              expected[n / s.count * to_end + (s.to + n % s.count * s.to_step + at) / kBytes],
              from[n / s.count * from_end + (s.from + n % s.count * s.from_step + at) / kBytes]);
        }
      }
    }
    scalars.stream = random.chance(50);
    scalars.prefetch = random.chance(50);
    scalars.cold_target = random.chance(50);
    kernel(segments,
           {reinterpret_cast<std::byte*>(from.data()), reinterpret_cast<std::byte*>(to.data()),
            lines, from_end * kBytes, to_end * kBytes},
           scalars);
    table().fence();
    for (size_t n = 0; n < to.size(); ++n) {
      // Between the segments lie NaNs that must be left alone.
      const auto bytes = [n](const std::vector<T>& all) {
        return std::as_bytes(std::span(&all[n], 1));
      };
      ASSERT_TRUE(to[n] == expected[n] || std::ranges::equal(bytes(to), bytes(expected))) << n;
    }
  }

  template <class T>
  void check_combine() {
    constexpr bool kComplex = ElementType::of<T>().kind == ElementType::Kind::complex;
    const auto number = [&]() -> T {
      if constexpr (kComplex)
        return T(random.between(-99, 99), random.chance(70) ? random.between(-99, 99) : 0);
      return T(random.between(-99, 99));
    };
    for (int round = 0; round < 200 && !HasFailure(); ++round) {
      const T alpha = number();
      const T beta = random.chance(50) ? T(0) : number();
      Scalars scalars;
      std::memcpy(scalars.alpha.data(), &alpha, sizeof(T));
      std::memcpy(scalars.beta.data(), &beta, sizeof(T));
      scalars.conjugate = kComplex && random.chance(50);
      const auto old_value = [&]() -> T {
        if constexpr (!std::is_integral_v<T>) return beta == T(0) ? T(NAN) : number();
        return number();
      };
      check<T>(table().combine(ElementType::of<T>()), scalars, number, old_value,
               [&](T& to, T from) {
                 if constexpr (kComplex) from = scalars.conjugate ? std::conj(from) : from;
                 to = alpha * from + (beta == T(0) ? T(0) : beta * to);
               });
    }
  }

  template <class T>
  void check_copy() {
    const auto value = [&] { return static_cast<T>(random.between(1, 100'000)); };
    for (int round = 0; round < 300 && !HasFailure(); ++round) {
      check<T>(table().copy, {}, value, value, [](T& to, T from) { to = from; });
      check<T>(table().zero, {}, value, value, [](T& to, T /*from*/) { to = 0; });
    }
  }

  Random random{10};
};

TEST_P(KernelTest, CopiesByLists) {
  for (const Index bytes : {1, 4, 8, 16, 24, 64, 100, 480, 13000}) {
    for (int round = 0; round < 16; ++round) {
      const Index count = bytes > 1000 ? 5 : 200;
      const Index pitch = bytes + random.between(0, 70);
      std::array<std::vector<Index>, 2> lists;
      for (auto& list : lists) {
        for (Index n = 0; n < count; ++n)
          list.push_back(random.between(0, static_cast<int>(count) - 1));
      }
      std::vector<std::byte> from(count * pitch);
      std::ranges::generate(from, [&] { return static_cast<std::byte>(random.between(1, 255)); });
      std::vector<std::byte> to(from.size());
      std::vector<std::byte> expected = to;
      for (Index n = 1; n < count; ++n) {
        std::memcpy(&expected[(round / 2 % 2 == 0 ? lists[1][n] : n) * pitch],
                    &from[(round % 2 == 0 ? lists[0][n] : n) * pitch], bytes);
      }
      table().copy_listed(
          {from.data(),
           to.data(),
           {round % 2 == 0 ? lists[0].data() : nullptr, 0, pitch},
           {round / 2 % 2 == 0 ? lists[1].data() : nullptr, 0, pitch},
           1,
           count,
           count,
           bytes},
          {.stream = round / 4 % 2 == 0, .prefetch = round < 8, .cold_target = round < 8});
      table().fence();
      ASSERT_EQ(to, expected) << bytes << " bytes, round " << round;
    }
  }
}

TEST_P(KernelTest, CopyAndZero) {
  check_copy<std::uint8_t>();
  check_copy<std::uint32_t>();
  check_copy<std::uint64_t>();
}

TEST_P(KernelTest, Combine) {
  check_combine<float>();
  check_combine<double>();
  check_combine<std::complex<float>>();
  check_combine<std::complex<double>>();
  check_combine<std::int32_t>();
  check_combine<std::int64_t>();
}

TEST_P(KernelTest, ConjugatingKeepsInfinities) {
  using Complex = std::complex<double>;
  const Complex one = 1;
  Scalars scalars;
  std::memcpy(scalars.alpha.data(), &one, sizeof(one));
  scalars.conjugate = true;
  check<Complex>(
      table().combine_c128, scalars, [] { return Complex(INFINITY, 2); }, [] { return Complex(); },
      [](Complex& to, Complex from) { to = std::conj(from); });
}

TEST_P(KernelTest, Overwrite) {
  for (const int bytes : {1, 63, 5000}) {
    std::vector<std::byte> from(bytes);
    std::ranges::generate(from, [&] { return static_cast<std::byte>(random.between(1, 255)); });
    std::vector<std::byte> to(bytes + 2);
    table().overwrite(&to[1], from.data(), bytes);
    from.insert(from.begin(), std::byte{0});
    from.push_back(std::byte{0});
    EXPECT_EQ(to, from);
  }
}

TEST_P(KernelTest, OverwriteAtEachDistanceWithinAPage) {
  constexpr int kFar = 8192;
  for (int distance = -1; distance <= 33; ++distance) {
    for (const int bytes : {63, 64, 65, 2048, 4099}) {
      std::vector<std::byte> memory(size_t{2} * kFar);
      std::ranges::generate(memory, [&] { return static_cast<std::byte>(random.between(0, 255)); });
      std::vector<std::byte> expected = memory;
      for (int n = 0; n < bytes; ++n) expected[kFar + distance + n] = memory[n];
      table().overwrite(&memory[kFar + distance], memory.data(), bytes);
      EXPECT_EQ(memory, expected);
    }
  }
}

TEST_P(KernelTest, Weave) {
  for (int round = 0; round < 2000; ++round) {
    std::vector<std::byte> expected(random.between(1, 64));
    const size_t start = expected.size();
    std::vector<std::vector<std::byte>> arrays(random.between(1, 8));
    std::vector<const std::byte*> sources;
    std::vector<Strand> strands;
    for (auto& array : arrays) {
      const Index skipped = random.between(0, 1);
      std::generate_n(std::back_inserter(array),
                      skipped + random.between(1, random.chance(30) ? 70 : 300),
                      [&] { return static_cast<std::byte>(random.between(1, 255)); });
      strands.push_back({0, skipped, std::ssize(array) - skipped, std::ssize(sources)});
      sources.push_back(array.data());
      expected.insert(expected.end(), array.begin() + skipped, array.end());
    }
    expected.resize(expected.size() + 64);
    std::vector<std::byte> result(expected.size());
    table().weave(strands, sources.data(), &result[start]);
    table().fence();
    ASSERT_EQ(result, expected) << round;
  }
}

TEST_P(KernelTest, Shuffle) {
  ASSERT_EQ(table().shuffle == nullptr, table().shuffle_lanes == 0);
  if (table().shuffle == nullptr) return;
  const Buffer memory(1 << 17);
  Shuffler shuffler(memory.data(), memory.size());
  for (int round = 0; round < 300; ++round) {
    // Each source holds just what is read of it, for the sanitizer to see a load past its ends.
    std::vector<std::vector<std::uint32_t>> arrays(random.between(1, 4));
    std::vector<std::uint32_t> expected(random.between(1, 16));
    const Index start = std::ssize(expected);
    std::vector<Strand> strands;
    for (Index n = 0; n < 100 * std::ssize(arrays); ++n) {
      const Index source = random.between(0, std::ssize(arrays) - 1);
      std::vector<std::uint32_t>& array = arrays[source];
      if (!array.empty()) array.resize(array.size() + random.between(0, round % 3 * 9));
      const Index words = random.between(1, 7);
      strands.push_back({0, 4 * std::ssize(array), 4 * words, source});
      for (Index k = 0; k < words; ++k)
        expected.push_back(array.emplace_back(random.between(1, 1'000'000)));
    }
    std::vector<ShuffleSource> sources;
    for (auto& array : arrays) {
      array.shrink_to_fit();
      sources.push_back({reinterpret_cast<const std::byte*>(array.data()), 4096});
    }
    shuffler.compile({}, strands, table().shuffle_lanes);
    ASSERT_FALSE(shuffler.steps().empty());

    const Index words = std::ssize(expected) - start;
    std::vector<std::uint32_t> strip(words + 16);
    table().shuffle(shuffler.steps(), sources.data(), reinterpret_cast<std::byte*>(strip.data()));
    ASSERT_TRUE(std::equal(expected.begin() + start, expected.end(), strip.begin())) << round;
    expected.resize(expected.size() + 16);
    std::vector<std::uint32_t> result(expected.size());
    std::ranges::fill(strip, 0);
    table().shuffle_through(shuffler.steps(), sources.data(),
                            reinterpret_cast<std::byte*>(strip.data()),
                            std::as_writable_bytes(std::span(result).subspan(start, words)));
    table().fence();
    ASSERT_EQ(result, expected) << round;
  }
}

TEST_P(KernelTest, Transpose) {
  using Walk = Transposition::Walk;
  constexpr Index kWidth = 150;
  std::vector<std::byte> noise(10'000 + kWidth * 40);
  for (std::byte& byte : noise) byte = static_cast<std::byte>(random.between(1, 255));
  for (const Index bytes : {1, 2, 4, 8, 12, 16, 40}) {
    for (int round = 0; round < 150; ++round) {
      const auto walk = static_cast<Walk>(random.between(0, 1));
      const bool conjugate = (bytes == 8 || bytes == 16) && random.chance(30);
      const Index height = random.between(1, random.chance(50) ? 20 : 70 + 256 / bytes);
      const Index pitch = (height + round % 4) * bytes;
      std::vector<const std::byte*> lines(height);
      for (auto& line : lines) line = &noise[random.between(0, 9999)];
      std::vector<std::byte> result(kWidth * pitch + 256);
      std::vector<std::byte> expected = result;
      Index to = static_cast<Index>(-reinterpret_cast<std::uintptr_t>(result.data()) % 64) +
                 random.between(0, 64 / bytes) * bytes;
      std::vector<Columns> columns;
      for (int n = random.between(1, 3); n > 0; --n) {
        const Index width = random.between(1, random.chance(30) ? 3 : 45);
        const Index from = random.between(0, kWidth - width) * bytes;
        columns.push_back({from, &result[to], width});
        for (Index at = 0; at < width * height; ++at) {
          std::byte* const element = &expected[to + at / height * pitch + at % height * bytes];
          std::memcpy(element, &lines[at % height][from + at / height * bytes], bytes);
          // The sign of the imaginary part.
          if (conjugate) element[bytes - 1] ^= std::byte{0x80};
        }
        to += (width + random.between(0, 2)) * pitch;
      }
      table().transpose(
          {lines, columns, bytes, pitch, walk, conjugate, round % 5 > 1 ? lines.data() : nullptr});
      ASSERT_TRUE(result == expected) << bytes << "-byte elements, round " << round;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Each, KernelTest, testing::ValuesIn(all_kernels()),
                         [](const auto& named) { return std::string(named.param.name); });

}  // namespace
}  // namespace relayout::test
