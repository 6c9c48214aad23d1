// The choice between writing a ring through the cache and past it, from given times.

#include "runtime/executor/ring_trial.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

namespace relayout::runtime {
namespace {

void record(RingTrial& trial, int trials, double cached, double streamed) {
  for (int n = 0; n < trials; ++n) trial.record(cached, streamed);
}

TEST(RingTrial, StreamsOnlyForAClearGain) {
  RingTrial trial;
  EXPECT_FALSE(trial.streams());
  record(trial, 100, 1.2, 1.0);
  EXPECT_FALSE(trial.streams());
  record(trial, 3, 3.5, 1.0);
  EXPECT_TRUE(trial.streams());
}

TEST(RingTrial, IgnoresOneOddTrialAndFollowsAChange) {
  RingTrial trial;
  record(trial, 100, 3.5, 1.0);
  record(trial, 1, 3.5, 900.0);
  EXPECT_TRUE(trial.streams());
  record(trial, 2, 0.3, 1.0);
  EXPECT_FALSE(trial.streams());
  record(trial, 100, 0.3, 1.0);
  record(trial, 1, 900.0, 1.0);
  EXPECT_FALSE(trial.streams());
}

TEST(RingTrial, WritesOnlyWithinItsRoom) {
  for (const size_t bytes : {1, 255, 4095, 4097, 16384, 16500, 100001}) {
    for (const size_t offset : {0, 1, 40}) {
      std::vector<std::byte> memory(offset + bytes + kCacheLine, std::byte{7});
      RingTrial().favours_streaming(std::span(memory).subspan(offset, bytes));
      std::fill_n(&memory[offset], bytes, std::byte{7});
      EXPECT_EQ(std::ranges::count(memory, std::byte{7}), std::ssize(memory)) << bytes;
    }
  }
}

}  // namespace
}  // namespace relayout::runtime
