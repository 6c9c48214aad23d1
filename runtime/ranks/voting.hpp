#pragma once

#include "runtime/ranks/board.hpp"
#include "runtime/ranks/doubling.hpp"
#include "runtime/ranks/pending.hpp"

namespace relayout::runtime {

/// What one rank brings to an agreement.
struct Vote {
  enum Step { kSetup = 1, kPlan = 2, kExecute = 4, kTransform = 8, kLayout = 16, kFile = 32 };
  /// What a rank may say of its part of an execution.
  enum Remark {
    kHasStrangers = 256,  ///< Some other rank sends it nothing.
    /// The storage order has changed for a member that has no bits in the flags.
    kHasNewOrders = 512,
  };

  Step step = kSetup;
  std::optional<Error> error = {};
  std::uint64_t subject = 0;  ///< Must be the same on all ranks.
  std::uint64_t state = 0;    ///< May differ.
  std::uint64_t flags = 0;
  std::uint32_t remarks = 0;
  std::uint32_t signature = 0;  ///< The sum of its schedules' signatures.
  Index small_packages = 0;     ///< How many packages this rank would put into parcels.
  std::uint16_t last_time = 0;  ///< What this rank's `Meter` last measured for the plan.
};

struct Agreement {
  bool same_subject;
  bool same_state;
  // The bits that any rank has set.
  std::uint64_t flags;
  std::uint32_t remarks;
  bool signatures_cancel;
  Index small_packages;  ///< The sum over all ranks.
  std::uint16_t longest_last_time;
};

/// One reduction of votes, of the same shape for every step, so that ranks in different calls get
/// an error and do not hang.
///
/// It is recursive doubling on plain messages. MPI's own reduction is either blocking or not on all
/// ranks at once, and the second kind is slower. With a board, only the hosts' leaders do that, and
/// a few leaders each tell all the others at once. If some rank has failed, all ranks then do it
/// again, for the error's text.
class Voting {
 public:
  /// So many leaders need only one round.
  static constexpr int kFewHosts = 8;

  explicit Voting(const Communicator& communicator) : communicator_(communicator) {}
  Voting(const Voting&) = delete;

  /// It may be null.
  void use(Board* board, Board::Line line) {
    board_ = board;
    line_ = line;
  }
  void begin(const Vote& vote, int tag);
  /// For a rank that has other work before it advances. Sends what it can.
  void hurry();
  bool advance(Pace pace);
  /// If any rank has an error, all throw that of the lowest.
  Agreement result() const;

 private:
  enum class Among { host, few_leaders, leaders, all };

  /// It ends after the ballot, unless it goes among all ranks and one has failed.
  struct Message {
    Ballot ballot;
    int faulty_rank;
    ErrorCode code;
    std::array<char, 3000> text;
  };

  void begin_doubling(Among among);
  /// True once the leader has its host's ballots, or another rank the result.
  bool read_board();
  void tell_leaders();
  bool hear_leaders(Pace pace);
  /// If it may block, it also finishes the round.
  void post_round(Pace pace);
  bool finish_doubling(Pace pace);
  void merge();

  const Communicator& communicator_;
  Board* board_ = nullptr;
  Board::Line line_ = Board::Line::other;
  Among among_ = Among::all;
  Doubling doubling_{0, 1};
  std::uint16_t own_marks_ = 0;
  int tag_ = 0;
  int collected_ = 0;
  int round_ = 0;
  bool posted_ = false;
  bool sending_ = false;
  bool receiving_ = false;
  std::array<MPI_Request, 2 * kFewHosts> requests_;
  std::array<Ballot, kFewHosts> of_hosts_;
  Message known_;
  Message arriving_;
};

/// Waits for the result. Only for ranks that are known to be in the same call.
inline Agreement agree(const Communicator& communicator, const Vote& vote) {
  Voting voting(communicator);
  voting.begin(vote, kCallTags);
  voting.advance(Pace::block);
  return voting.result();
}

/// For the same ranks. If `work` throws on any, all throw.
template <class Work>
void together(const Communicator& communicator, Work work) {
  agree(communicator, {Vote::kPlan, attempt(work)});
}

}  // namespace relayout::runtime
