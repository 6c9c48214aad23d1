// What a receiver asks for on links of a given speed.

#include <gtest/gtest.h>

#include "runtime/transport/window.hpp"

namespace relayout::runtime {
namespace {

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
  EXPECT_GE(window.fragment(63 << 10), kLeastFragment);
  EXPECT_EQ(window.fragment(7 << 10), 7 << 10);
  EXPECT_EQ(window.fragment(0), 0);
}

}  // namespace
}  // namespace relayout::runtime
