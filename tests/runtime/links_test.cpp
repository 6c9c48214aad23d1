// What a receiver asks for on links of a given speed: the size of messages, and bytes on the way.

#include <gtest/gtest.h>

#include "runtime/transport/message_size.hpp"
#include "runtime/transport/window.hpp"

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

/// Receives for so many seconds, as fast as the link and the window allow. Gives the last rate.
double receive(Window& window, double seconds, double rate, double round_trip) {
  double reached = 0;
  while (seconds > 0) {
    const int bytes = window.fragment(63 << 10);
    reached = std::min(rate, static_cast<double>(window.bytes()) / round_trip);
    window.record(bytes, bytes / reached, round_trip);
    seconds -= bytes / reached;
  }
  return reached;
}

TEST(Window, FillsAnyLinkWithinAFewRoundTrips) {
  for (const double round_trip : {1e-5, 1e-3, 0.04}) {
    for (const double rate : {1e6, 1e9, 25e9}) {
      Window window;
      window.open(1000);
      EXPECT_EQ(receive(window, 25 * round_trip, rate, round_trip), rate) << round_trip;
    }
  }
}

TEST(Window, ShrinksToWhatASlowLinkCarries) {
  Window window;
  window.open(1);
  receive(window, 0.1, 1e9, 1e-4);
  EXPECT_GT(window.bytes(), 10 << 20);
  receive(window, 0.5, 1e6, 1e-4);
  EXPECT_LT(window.bytes(), 48 << 10);
  EXPECT_GE(window.fragment(63 << 10), Window::kLeastFragment);
  EXPECT_EQ(window.fragment(7 << 10), 7 << 10);
  EXPECT_EQ(window.fragment(0), 0);
}

}  // namespace
}  // namespace relayout::runtime
