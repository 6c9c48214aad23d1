#include "runtime/ranks/voting.hpp"

#include <cstddef>

namespace relayout::runtime {
namespace {

// In the first word.
constexpr std::uint64_t kSteps = 63;
constexpr std::uint64_t kFailed = 64;
constexpr std::uint64_t kSucceeded = 128;

}  // namespace

void Voting::begin(const Vote& vote, int tag) {
  // A value is the same everywhere if no bit is set both in it and in its complement.
  known_.words = {vote.step | (vote.error ? kFailed : kSucceeded),
                  vote.subject,
                  ~vote.subject,
                  vote.state,
                  ~vote.state,
                  vote.flags};
  known_.signatures = vote.signature;
  if (vote.error) {
    known_.faulty_rank = communicator_.rank();
    known_.code = vote.error->code();
    known_.text = {};
    std::string_view(vote.error->what()).copy(known_.text.data(), known_.text.size() - 1);
  }
  step_ = vote.step;
  tag_ = tag;
  round_ = doubling_.first_round();
  posted_ = false;
}

void Voting::post_round(Pace pace) {
  const auto [to, from] = doubling_.partners(round_);
  sending_ = to != MPI_PROC_NULL;
  receiving_ = from != MPI_PROC_NULL;
  const int bytes =
      (known_.words[0] & kFailed) != 0 ? sizeof(known_) : offsetof(Message, faulty_rank);
  MPI_Comm all = communicator_.get();
  posted_ = pace == Pace::poll || !may_block();
  if (posted_) {
    check_mpi(
        MPI_Irecv(&arriving_, sizeof(arriving_), MPI_BYTE, from, tag_, all, requests_.data()));
    check_mpi(MPI_Isend(&known_, bytes, MPI_BYTE, to, tag_, all, &requests_[1]));
  } else {
    const WaitClock clock;
    check_mpi(MPI_Sendrecv(&known_, bytes, MPI_BYTE, to, tag_, &arriving_, sizeof(arriving_),
                           MPI_BYTE, from, tag_, all, MPI_STATUS_IGNORE));
  }
}

void Voting::merge() {
  if ((arriving_.words[0] & kFailed) != 0 &&
      ((known_.words[0] & kFailed) == 0 || arriving_.faulty_rank < known_.faulty_rank)) {
    known_.faulty_rank = arriving_.faulty_rank;
    known_.code = arriving_.code;
    known_.text = arriving_.text;
  }
  for (size_t n = 0; n < known_.words.size(); ++n) known_.words[n] |= arriving_.words[n];
  known_.signatures ^= arriving_.signatures;
}

bool Voting::advance(Pace pace) {
  for (; round_ <= doubling_.last_round(); ++round_) {
    if (!posted_) post_round(pace);
    if (posted_ && !complete(requests_, pace)) return false;
    posted_ = false;
    // A rank that only sends has handed its signature over, which must not count twice.
    if (sending_ && !receiving_) known_.signatures = 0;
    if (receiving_) merge();
  }
  return true;
}

Agreement Voting::result() const {
  const auto& words = known_.words;
  if ((words[0] & kFailed) != 0) {
    // Making the message may itself run out of memory.
    throw Error(*attempt([&] {
      const Fault fault = {known_.faulty_rank, {known_.code, known_.text.data()}};
      throw Error((words[0] & kSucceeded) != 0 ? fault.named() : fault.error);
    }));
  }
  if ((words[0] & kSteps) != step_)
    refuse("the ranks are in different calls, as when some plan while others execute");
  return {(words[1] & words[2]) == 0, (words[3] & words[4]) == 0, words[5], known_.signatures == 0};
}

}  // namespace relayout::runtime
