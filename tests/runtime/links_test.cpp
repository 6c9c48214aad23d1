// What a receiver asks for on links of a given speed.

#include <gtest/gtest.h>

#include "runtime/transport/flight_limit.hpp"

namespace relayout::runtime {
namespace {

/// Receives for so many seconds, as fast as the link and the limit allow. Gives the last rate.
double receive(FlightLimit& limit, double seconds, double rate, double round_trip) {
  double reached = 0;
  while (seconds > 0) {
    const int bytes = limit.fragment(63 << 10);
    reached = std::min(rate, static_cast<double>(limit.bytes()) / round_trip);
    limit.record(bytes, bytes / reached, round_trip);
    seconds -= bytes / reached;
  }
  return reached;
}

TEST(FlightLimit, FillsAnyLinkWithinAFewRoundTrips) {
  for (const double round_trip : {1e-5, 1e-3, 0.04}) {
    for (const double rate : {1e6, 1e9, 25e9}) {
      FlightLimit limit;
      limit.open(1000);
      EXPECT_EQ(receive(limit, 25 * round_trip, rate, round_trip), rate) << round_trip;
    }
  }
}

TEST(FlightLimit, ShrinksToWhatASlowLinkCarries) {
  FlightLimit limit;
  limit.open(1);
  receive(limit, 0.1, 1e9, 1e-4);
  EXPECT_GT(limit.bytes(), 10 << 20);
  receive(limit, 0.5, 1e6, 1e-4);
  EXPECT_LT(limit.bytes(), 48 << 10);
  EXPECT_GE(limit.fragment(63 << 10), kLeastFragment);
  EXPECT_EQ(limit.fragment(7 << 10), 7 << 10);
  EXPECT_EQ(limit.fragment(0), 0);
}

}  // namespace
}  // namespace relayout::runtime
