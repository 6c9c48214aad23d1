#include "runtime/ranks/communicator.hpp"

#include <algorithm>
#include <numeric>

#include "base/fail.hpp"
#include "runtime/ranks/voting.hpp"

namespace relayout::runtime {
void require_mpi() {
  prepare_to_throw();
  if (!mpi_is_running()) refuse("MPI has been finalized; nothing can be planned or executed");
}

std::vector<int> world_ranks(MPI_Comm communicator) {
  int size = 0;
  check_mpi(MPI_Comm_size(communicator, &size));
  std::vector<int> own(size);
  std::iota(own.begin(), own.end(), 0);
  std::vector<int> in_world(size);
  std::array<MPI_Group, 2> groups = {};
  check_mpi(MPI_Comm_group(communicator, groups.data()));
  check_mpi(MPI_Comm_group(MPI_COMM_WORLD, &groups[1]));
  check_mpi(MPI_Group_translate_ranks(groups[0], size, own.data(), groups[1], in_world.data()));
  for (MPI_Group& group : groups) MPI_Group_free(&group);
  return in_world;
}

Communicator::Communicator(MPI_Comm handle) : handle_(handle) {
  check_mpi(MPI_Comm_rank(handle_, &rank_));
  check_mpi(MPI_Comm_size(handle_, &size_));
}

Communicator& Communicator::operator=(Communicator&& other) noexcept {
  std::swap(handle_, other.handle_);
  std::swap(owned_, other.owned_);
  rank_ = other.rank_;
  size_ = other.size_;
  return *this;
}

Communicator::~Communicator() {
  if (owned_ && handle_ != MPI_COMM_NULL && mpi_is_running()) MPI_Comm_free(&handle_);
}

Communicator Communicator::duplicate(MPI_Comm original) {
  prepare_to_throw();
  if (!mpi_is_running())
    refuse("MPI is not running; make a context between MPI_Init and MPI_Finalize");
  if (original == MPI_COMM_NULL) refuse("the communicator is MPI_COMM_NULL");
  int is_inter = 0;
  check_mpi(MPI_Comm_test_inter(original, &is_inter));
  if (is_inter != 0) refuse("the communicator is an intercommunicator; merge it first");
#ifdef SMPI_H
  // SimGrid's other form sends a message between each two ranks. Nothing is started there.
  check_mpi(MPI_Barrier(original));
#else
  MPI_Request barrier = MPI_REQUEST_NULL;
  check_mpi(MPI_Ibarrier(original, &barrier));
  complete({&barrier, 1}, Pace::block);
#endif
  MPI_Comm copy = MPI_COMM_NULL;
  check_mpi(MPI_Comm_dup(original, &copy));
  return Communicator(copy);
}

Communicator Communicator::borrow(MPI_Comm original) {
  Communicator communicator(original);
  communicator.owned_ = false;
  return communicator;
}

Communicator Communicator::reordered(int new_rank) const {
  MPI_Comm result = MPI_COMM_NULL;
  check_mpi(MPI_Comm_split(handle_, 0, new_rank, &result));
  return Communicator(result);
}

void Communicator::broadcast(std::string& bytes, int root) const {
  const std::uint64_t length =
      agree(*this, {.step = Vote::kPlan, .flags = rank_ == root ? bytes.size() : 0}).flags;
  together(*this, [&] { bytes.resize(length); });
  check_mpi(MPI_Bcast(bytes.data(), static_cast<int>(length), MPI_BYTE, root, handle_));
}

// These two are on plain messages, as MPI's non-blocking collectives take several times as long as
// a small call should, and longer still on a new communicator.

void Communicator::gather_all(std::span<std::byte> parts) const {
  // By Bruck's method: a rank has its own part and those that follow, and doubles them each round.
  const auto each = std::ssize(parts) / size_;
  std::rotate(parts.begin(), parts.begin() + rank_ * each, parts.end());
  for (Index known = 1; known < size_; known *= 2) {
    const auto bytes = static_cast<int>(std::min(known, size_ - known) * each);
    const auto from = static_cast<int>((rank_ + known) % size_);
    const auto to = static_cast<int>((rank_ + size_ - known) % size_);
    std::array<MPI_Request, 2> requests = {};
    check_mpi(MPI_Irecv(parts.data() + known * each, bytes, MPI_BYTE, from, kMeetingTag, handle_,
                        requests.data()));
    check_mpi(MPI_Isend(parts.data(), bytes, MPI_BYTE, to, kMeetingTag, handle_, &requests[1]));
    complete(requests, Pace::block);
  }
  std::rotate(parts.begin(), parts.end() - rank_ * each, parts.end());
}

void Communicator::bitwise_or(std::span<std::uint64_t> words) const {
  const Doubling doubling(rank_, size_);
  const auto bytes = static_cast<int>(words.size_bytes());
  std::array<std::uint64_t, kMostWords> arriving;
  for (int round = doubling.first_round(); round <= doubling.last_round(); ++round) {
    const auto [to, from] = doubling.partners(round);
    std::array<MPI_Request, 2> requests = {};
    check_mpi(
        MPI_Irecv(arriving.data(), bytes, MPI_BYTE, from, kMeetingTag, handle_, requests.data()));
    check_mpi(MPI_Isend(words.data(), bytes, MPI_BYTE, to, kMeetingTag, handle_, &requests[1]));
    complete(requests, Pace::block);
    for (size_t n = 0; from != MPI_PROC_NULL && n < words.size(); ++n) words[n] |= arriving[n];
  }
}

int Communicator::maximum(int value) const {
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MAX, handle_));
  return value;
}

void Communicator::sum(std::span<Index> values) const {
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_INT64_T,
                          MPI_SUM, handle_));
}

std::vector<std::string> Communicator::gather(const std::string& mine) const {
  const int width = maximum(static_cast<int>(mine.size())) + 1;
  std::string all;
  together(*this,
           [&] { (all = mine).resize(static_cast<size_t>(width) * (rank_ == 0 ? size_ : 1)); });
  check_mpi(MPI_Gather(rank_ == 0 ? MPI_IN_PLACE : all.data(), width, MPI_BYTE, all.data(), width,
                       MPI_BYTE, 0, handle_));
  std::vector<std::string> texts;
  together(*this, [&] {
    for (size_t at = 0; at < all.size() && rank_ == 0; at += width) texts.emplace_back(&all[at]);
  });
  return texts;
}

}  // namespace relayout::runtime
