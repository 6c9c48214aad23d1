#pragma once

#include "runtime/ranks/communicator.hpp"
#include "runtime/ranks/doubling.hpp"
#include "runtime/ranks/pending.hpp"

namespace relayout::runtime {

/// What one rank brings to an agreement.
struct Vote {
  enum Step { kSetup = 1, kPlan = 2, kExecute = 4, kTransform = 8, kLayout = 16, kFile = 32 };

  Step step = kSetup;
  std::optional<Error> error = {};
  std::uint64_t subject = 0;  ///< Must be the same on all ranks.
  std::uint64_t state = 0;    ///< May differ.
  std::uint64_t flags = 0;
  std::uint64_t signature = 0;  ///< Of its schedules.
};

struct Agreement {
  bool same_subject;
  bool same_state;
  std::uint64_t flags;  ///< Those set by any rank.
  bool signatures_cancel;
};

/// One reduction of votes, of the same shape for every step, so that ranks in different calls get
/// an error and do not hang.
///
/// It is recursive doubling on plain messages. MPI's own reduction is either blocking or not on all
/// ranks at once, and the second kind is slower.
class Voting {
 public:
  explicit Voting(const Communicator& communicator) : communicator_(communicator) {}
  Voting(const Voting&) = delete;

  void begin(const Vote& vote, int tag);
  bool advance(Pace pace);
  /// If any rank has an error, all throw that of the lowest.
  Agreement result() const;

 private:
  /// It ends after the signatures, unless the words say that a rank has failed.
  struct Message {
    std::array<std::uint64_t, 6> words;
    std::uint64_t signatures;
    int faulty_rank;
    ErrorCode code;
    std::array<char, 3000> text;
  };

  /// If it may block, it also finishes the round.
  void post_round(Pace pace);
  void merge();

  const Communicator& communicator_;
  Doubling doubling_{communicator_.rank(), communicator_.size()};
  Vote::Step step_ = Vote::kSetup;
  int tag_ = 0;
  int round_ = 0;
  bool posted_ = false;
  bool sending_ = false;
  bool receiving_ = false;
  std::array<MPI_Request, 2> requests_ = {};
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
