#include "runtime/ranks/board.hpp"

#include "runtime/ranks/voting.hpp"

namespace relayout::runtime {

/// The leader writes the result over the ballot, so no later vote can overwrite it unread.
struct alignas(2 * kCacheLine) Board::Slot {
  static constexpr int kAnswered = 0;

  std::atomic<int> awaited;  ///< One more than the tag, or `kAnswered`.
  Ballot ballot;
};

void Ballot::add(const Ballot& other) {
  marks |= other.marks;
  last_time = std::max(last_time, other.last_time);
  for (size_t n = 0; n < words.size(); ++n) words[n] |= other.words[n];
  signatures += other.signatures;
  small_packages += other.small_packages;
}

Board::Board(const Settings& settings, int rank)
    : settings_(settings),
      own_host_(settings.hosts.of(rank)),
      own_place_(settings.hosts.place_on_host(rank)),
      places_(static_cast<int>(settings.neighbours.size())) {}

std::unique_ptr<Board> Board::make(const Communicator& communicator, const Settings& settings) {
  if (!settings.may_share || !settings.all_may_share) return nullptr;
  std::unique_ptr<Board> board;
  together(communicator, [&] { board.reset(new Board(settings, communicator.rank())); });
  SharedSegment& segment = board->segment_;
  const Index bytes = Index{2} * board->places_ * Index{sizeof(Slot)};
  if (board->is_leader() && board->places_ > 1) segment = SharedSegment::create(bytes);
  SharedSegment::Address address = segment.address();
  for (int place = 1; place < board->places_ && board->is_leader(); ++place) {
    check_mpi(MPI_Send(&address, sizeof(address), MPI_BYTE, settings.neighbours[place], kSignalTag,
                       communicator.get()));
  }
  if (!board->is_leader()) {
    check_mpi(MPI_Recv(&address, sizeof(address), MPI_BYTE, settings.neighbours[0], kSignalTag,
                       communicator.get(), MPI_STATUS_IGNORE));
    segment = SharedSegment::open(address, bytes);
  }
  const bool lacks_it = board->places_ > 1 && segment.data() == nullptr;
  if (communicator.maximum(lacks_it ? 1 : 0) != 0) return nullptr;
  segment.close();
  return board;
}

Board::Slot& Board::slot(int place, Line line) const {
  return reinterpret_cast<Slot*>(segment_.data())[2 * place + static_cast<int>(line)];
}

Board::Slot* Board::find(int place, int tag) const {
  // A rank in another kind of call than the leader must get an error too.
  for (const Line line : {Line::execution, Line::other}) {
    if (slot(place, line).awaited.load(std::memory_order_acquire) == tag + 1)
      return &slot(place, line);
  }
  return nullptr;
}

void Board::hand_in(Line line, int tag, const Ballot& ballot) {
  slot(own_place_, line).ballot = ballot;
  slot(own_place_, line).awaited.store(tag + 1, std::memory_order_release);
}

const Ballot* Board::result(Line line) const {
  const Slot& own = slot(own_place_, line);
  return own.awaited.load(std::memory_order_acquire) == Slot::kAnswered ? &own.ballot : nullptr;
}

bool Board::collect(int tag, int& next, Ballot& sum) const {
  for (; next < places_; ++next) {
    const Slot* const found = find(next, tag);
    if (found == nullptr) return false;
    sum.add(found->ballot);
  }
  return true;
}

void Board::answer(int tag, const Ballot& sum) const {
  for (int place = 1; place < places_; ++place) {
    Slot& waiting = *find(place, tag);
    waiting.ballot = sum;
    waiting.awaited.store(Slot::kAnswered, std::memory_order_release);
  }
}

}  // namespace relayout::runtime
