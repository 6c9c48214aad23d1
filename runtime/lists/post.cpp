#include "runtime/lists/post.hpp"

#include "runtime/ranks/voting.hpp"

namespace relayout::runtime {
namespace {

/// MPI counts are int.
constexpr Index kMostWords = Index{1} << 27;

/// Calls `visit(peer, words, count)` for each message.
template <class Visit>
void for_each_message(Letters& letters, Visit visit) {
  for (auto& [peer, letter] : letters) {
    for (Index at = 0; at < std::ssize(letter); at += kMostWords)
      visit(peer, &letter[at], static_cast<int>(std::min(std::ssize(letter) - at, kMostWords)));
  }
}

void wait_for(std::vector<MPI_Request>& requests) {
  check_mpi(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));
  requests.clear();
}

}  // namespace

Letters post(const Communicator& communicator, const std::function<void(Letters&)>& write) {
  MPI_Comm all = communicator.get();
  Letters out;
  Letters::node_type own;
  std::vector<Index> writers;
  std::vector<Index> lengths;
  std::vector<MPI_Request> requests;
  together(communicator, [&] {
    write(out);
    own = out.extract(communicator.rank());
    writers.resize(communicator.size());
    lengths.reserve(out.size());
    requests.reserve(out.size());
  });

  // No rank gets past the sum before all have the last letters, so any source will do.
  for (const auto& [peer, letter] : out) writers[peer] = 1;
  communicator.sum(writers);
  for (const auto& [peer, letter] : out) {
    check_mpi(MPI_Isend(&lengths.emplace_back(std::ssize(letter)), 1, MPI_INT64_T, peer, kLetterTag,
                        all, &requests.emplace_back()));
  }
  Letters in;
  std::optional<Error> error;
  for (Index n = 0; n < writers[communicator.rank()]; ++n) {
    Index length = 0;
    MPI_Status status;
    check_mpi(MPI_Recv(&length, 1, MPI_INT64_T, MPI_ANY_SOURCE, kLetterTag, all, &status));
    if (!error) error = attempt([&] { in[status.MPI_SOURCE].resize(length); });
  }
  wait_for(requests);
  together(communicator, [&] {
    if (error) throw Error(*error);
    size_t messages = 0;
    for_each_message(out, [&](int /*peer*/, Index* /*words*/, int /*count*/) { ++messages; });
    requests.reserve(messages);
  });

  for_each_message(out, [&](int peer, Index* words, int count) {
    check_mpi(
        MPI_Isend(words, count, MPI_INT64_T, peer, kLetterTag, all, &requests.emplace_back()));
  });
  // One at a time, as a host's receives are few.
  for_each_message(in, [&](int peer, Index* words, int count) {
    check_mpi(MPI_Recv(words, count, MPI_INT64_T, peer, kLetterTag, all, MPI_STATUS_IGNORE));
  });
  wait_for(requests);
  if (own) in.insert(std::move(own));
  return in;
}

}  // namespace relayout::runtime
