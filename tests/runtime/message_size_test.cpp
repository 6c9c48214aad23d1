// The choice between whole chunks and fragments, on links whose speed for each is given.

#include "runtime/transport/message_size.hpp"

#include <gtest/gtest.h>

namespace relayout::runtime {
namespace {

/// The share of 4 GiB that is asked for whole. Rates are in bytes a second.
double share_whole(MessageSize& size, double in_fragments, double whole) {
  constexpr Index kChunk = 256 << 10;
  constexpr int kChunks = 16384;
  int count = 0;
  for (int n = 0; n < kChunks; ++n) {
    const int fragment = size.fragment();
    count += fragment == 0 ? 1 : 0;
    size.record(fragment, kChunk, kChunk / (fragment == 0 ? whole : in_fragments));
  }
  return static_cast<double>(count) / kChunks;
}

TEST(MessageSize, NeverTriesWholeChunksOnASlowLink) {
  MessageSize size(63 << 10);
  EXPECT_EQ(share_whole(size, 1e9, 0.55e9), 0);
}

TEST(MessageSize, FollowsTheFasterWayOnAFastLink) {
  MessageSize size(7 << 10);
  EXPECT_GT(share_whole(size, 3e9, 11e9), 0.97);
  EXPECT_LT(share_whole(size, 3e9, 2e9), 0.03);
  EXPECT_GT(share_whole(size, 3e9, 11e9), 0.7);
}

TEST(MessageSize, KeepsChunksWholeWithoutAnEagerLimit) {
  MessageSize size;
  EXPECT_EQ(share_whole(size, 1e9, 1e8), 1);
}

}  // namespace
}  // namespace relayout::runtime
