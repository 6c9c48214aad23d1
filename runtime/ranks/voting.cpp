#include "runtime/ranks/voting.hpp"

namespace relayout::runtime {
namespace {

// A ballot's marks, beside the remarks.
constexpr std::uint32_t kSteps = 63;
constexpr std::uint32_t kFailed = 64;
constexpr std::uint32_t kSucceeded = 128;

bool has_failed(const Ballot& ballot) { return (ballot.marks & kFailed) != 0; }

}  // namespace

void Voting::begin(const Vote& vote, int tag) {
  own_marks_ = vote.step | vote.remarks | (vote.error ? kFailed : kSucceeded);
  // A value is the same everywhere if no bit is set both in it and in its complement.
  known_.ballot = {own_marks_,
                   vote.last_time,
                   vote.signature,
                   {vote.subject, ~vote.subject, vote.state, ~vote.state, vote.flags},
                   vote.small_packages};
  if (vote.error) {
    known_.faulty_rank = communicator_.rank();
    known_.code = vote.error->code();
    known_.text = {};
    std::string_view(vote.error->what()).copy(known_.text.data(), known_.text.size() - 1);
  }
  tag_ = tag;
  if (board_ == nullptr) return begin_doubling(Among::all);
  among_ = Among::host;
  collected_ = 1;
  if (!board_->is_leader()) board_->hand_in(line_, tag, known_.ballot);
}

void Voting::begin_doubling(Among among) {
  among_ = among;
  doubling_ = among == Among::all   ? Doubling(communicator_.rank(), communicator_.size())
              : board_->is_leader() ? Doubling(board_->own_host(), board_->hosts().count())
                                    : Doubling(0, 1);
  round_ = doubling_.first_round();
  posted_ = false;
}

bool Voting::read_board() {
  if (board_->is_leader()) {
    if (!board_->collect(tag_, collected_, known_.ballot)) return false;
  } else {
    const Ballot* const result = board_->result(line_);
    if (result == nullptr) return false;
    known_.ballot = *result;
  }
  const int hosts = board_->hosts().count();
  if (board_->is_leader() && hosts > 2 && hosts <= kFewHosts) {
    tell_leaders();
  } else {
    begin_doubling(Among::leaders);
  }
  return true;
}

void Voting::tell_leaders() {
  among_ = Among::few_leaders;
  const Hosts& hosts = board_->hosts();
  for (int step = 1; step < hosts.count(); ++step) {
    const int peer = hosts.ranks_on((board_->own_host() + step) % hosts.count())[0];
    check_mpi(MPI_Irecv(&of_hosts_[step], sizeof(Ballot), MPI_BYTE, peer, tag_, communicator_.get(),
                        &requests_[2 * step - 2]));
    check_mpi(MPI_Isend(&known_.ballot, sizeof(Ballot), MPI_BYTE, peer, tag_, communicator_.get(),
                        &requests_[2 * step - 1]));
  }
}

bool Voting::hear_leaders(Pace pace) {
  const size_t others = board_->hosts().count() - 1;
  if (!complete(std::span(requests_).first(2 * others), pace)) return false;
  for (const Ballot& ballot : std::span(of_hosts_).subspan(1, others)) known_.ballot.add(ballot);
  return true;
}

void Voting::post_round(Pace pace) {
  auto [to, from] = doubling_.partners(round_);
  sending_ = to != MPI_PROC_NULL;
  receiving_ = from != MPI_PROC_NULL;
  if (among_ == Among::leaders && sending_) to = board_->hosts().ranks_on(to)[0];
  if (among_ == Among::leaders && receiving_) from = board_->hosts().ranks_on(from)[0];
  const int bytes =
      among_ == Among::all && has_failed(known_.ballot) ? sizeof(known_) : sizeof(Ballot);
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
  if (among_ == Among::all && has_failed(arriving_.ballot) &&
      (!has_failed(known_.ballot) || arriving_.faulty_rank < known_.faulty_rank)) {
    known_.faulty_rank = arriving_.faulty_rank;
    known_.code = arriving_.code;
    known_.text = arriving_.text;
  }
  known_.ballot.add(arriving_.ballot);
}

bool Voting::finish_doubling(Pace pace) {
  for (; round_ <= doubling_.last_round(); ++round_) {
    if (!posted_) post_round(pace);
    if (posted_ && !complete(std::span(requests_).first(2), pace)) return false;
    posted_ = false;
    // Who stands by has handed its sums over, and gets them back within the result.
    if (round_ == 0 && sending_) known_.ballot.small_packages = known_.ballot.signatures = 0;
    if (receiving_) merge();
  }
  return true;
}

void Voting::hurry() {
  if ((among_ == Among::host && !read_board()) || among_ == Among::few_leaders) return;
  doubling_.last_round() < round_ ? static_cast<void>(advance(Pace::poll)) : post_round(Pace::poll);
}

bool Voting::advance(Pace pace) {
  if (among_ == Among::host && !read_board()) {
    if (pace == Pace::poll) {
      nudge(communicator_.get());
      return false;
    }
    const WaitClock clock;
    for (int tries = 1; !read_board(); ++tries)
      rest(tries, board_->is_crowded(), communicator_.get());
  }
  if (!(among_ == Among::few_leaders ? hear_leaders(pace) : finish_doubling(pace))) return false;
  if (among_ == Among::all) return true;
  if (board_->is_leader()) board_->answer(tag_, known_.ballot);
  among_ = Among::all;
  if (!has_failed(known_.ballot)) return true;
  known_.ballot.marks = own_marks_;
  begin_doubling(Among::all);
  return finish_doubling(pace);
}

Agreement Voting::result() const {
  const auto& [marks, last_time, signatures, words, small_packages] = known_.ballot;
  if (has_failed(known_.ballot)) {
    const bool names_rank = (marks & kSucceeded) != 0;
    // Making the message may itself run out of memory.
    throw Error(*attempt([&] {
      const Fault fault = {known_.faulty_rank, {known_.code, known_.text.data()}};
      throw Error(names_rank ? fault.named() : fault.error);
    }));
  }
  if ((marks & kSteps) != (own_marks_ & kSteps))
    refuse("the ranks are in different calls, as when some plan while others execute");
  return {(words[0] & words[1]) == 0,
          (words[2] & words[3]) == 0,
          words[4],
          marks,
          signatures == 0,
          small_packages,
          last_time};
}

}  // namespace relayout::runtime
