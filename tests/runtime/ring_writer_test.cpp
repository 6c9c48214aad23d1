// The choice between writing a ring through the cache and past it, from given times.

#include "runtime/executor/ring_writer.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace relayout::runtime {
namespace {

void record(RingWriter& writer, int trials, double cached, double streamed) {
  for (int n = 0; n < trials; ++n) writer.record(cached, streamed);
}

TEST(RingWriter, StreamsOnlyForAClearGain) {
  RingWriter writer;
  EXPECT_FALSE(writer.streams());
  record(writer, 100, 1.2, 1.0);
  EXPECT_FALSE(writer.streams());
  record(writer, 3, 3.5, 1.0);
  EXPECT_TRUE(writer.streams());
}

TEST(RingWriter, IgnoresOneOddTrialAndFollowsAChange) {
  RingWriter writer;
  record(writer, 100, 3.5, 1.0);
  record(writer, 1, 3.5, 900.0);
  EXPECT_TRUE(writer.streams());
  record(writer, 2, 0.3, 1.0);
  EXPECT_FALSE(writer.streams());
  record(writer, 100, 0.3, 1.0);
  record(writer, 1, 900.0, 1.0);
  EXPECT_FALSE(writer.streams());
}

TEST(RingWriter, WritesExactlyItsBytesEitherWayAndInATrial) {
  for (const auto& [name, table] : all_kernels()) {
    for (const double cached : {0.3, 3.5}) {
      for (const int bytes : {1, 63, 255, 256, 4095, 4097, 16384, 16500, 100001}) {
        RingWriter writer;
        record(writer, 100, cached, 1.0);
        // The first write is a trial, if it is long enough.
        for (const int offset : {0, 1, 40}) {
          std::vector<std::byte> expected(offset + bytes + kCacheLine);
          for (int n = 0; n < bytes; ++n)
            expected[offset + n] = static_cast<std::byte>(1 + n % 251);
          std::vector<std::byte> to(expected.size());
          writer.write(*table, &to[offset], &expected[offset], bytes);
          table->fence();
          EXPECT_EQ(to, expected) << name << ", " << bytes << " bytes at " << offset;
        }
      }
    }
  }
}

}  // namespace
}  // namespace relayout::runtime
