#pragma once

#include <atomic>
#include <memory>

#include "runtime/ranks/segment.hpp"
#include "runtime/ranks/settings.hpp"

namespace relayout::runtime {

/// A vote without its error's text, or what several come to.
struct Ballot {
  void add(const Ballot& other);

  std::uint16_t marks;                 ///< A bit is set if it is on any rank.
  std::uint16_t last_time;             ///< The highest.
  std::uint32_t signatures;            ///< Added up.
  std::array<std::uint64_t, 5> words;  ///< As the marks.
  Index small_packages;                ///< Added up.
};

/// Shared memory in which the ranks of a host hand their ballots to the first of them, the
/// *leader*, and get the result. Only the leaders then send messages.
class Board {
 public:
  /// A rank may have one vote open in an execution, and one in another call.
  enum class Line { execution, other };

  /// Collective, for ranks that have just met. Null on all of them, unless some host has two ranks
  /// and every host can share memory.
  static std::unique_ptr<Board> make(const Communicator& communicator, const Settings& settings);

  const Hosts& hosts() const { return settings_.hosts; }
  int own_host() const { return own_host_; }
  bool is_leader() const { return own_place_ == 0; }
  bool is_crowded() const { return settings_.crowded; }

  void hand_in(Line line, int tag, const Ballot& ballot);
  /// Null until it has come.
  const Ballot* result(Line line) const;

  // For the leader.

  /// Adds the ballots for a tag that have come, from the place `next` on. True once it has all.
  bool collect(int tag, int& next, Ballot& sum) const;
  void answer(int tag, const Ballot& sum) const;

 private:
  struct Slot;

  Board(const Settings& settings, int rank);
  Slot& slot(int place, Line line) const;
  /// Which of a rank's two slots waits for the result of a tag. Null if neither does.
  Slot* find(int place, int tag) const;

  const Settings& settings_;
  int own_host_;
  int own_place_;
  int places_;
  SharedSegment segment_;
};

}  // namespace relayout::runtime
