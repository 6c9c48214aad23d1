#include "tests/support/mpi_calls.hpp"

#include <mpi.h>

#include <algorithm>
#include <utility>

using relayout::test::mpi_calls;

relayout::test::MpiCalls& relayout::test::mpi_calls() {
  static MpiCalls calls;
  return calls;
}

namespace {

void count_send(const void* data, int count, int peer, int tag) {
  if (peer == MPI_PROC_NULL) return;
  if (mpi_calls().before_send) mpi_calls().before_send(tag);
  // The agreements of each call have a tag of their own, and a peer gets one message of each.
  static std::pair first_vote = {-1, -1};
  if (tag < 1024) {
    if (tag != first_vote.first) first_vote = {tag, peer};
    mpi_calls().collectives += first_vote.second == peer ? 1 : 0;
    return;
  }
  // That of p?gemr2d's reduction, which is one message on two ranks.
  ++(tag == 21070 ? mpi_calls().collectives : mpi_calls().sends);
  mpi_calls().last_sent = data;
  mpi_calls().largest_send = std::max<std::int64_t>(mpi_calls().largest_send, count);
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming)
#pragma GCC visibility push(default)

int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm communicator) {
  ++mpi_calls().collectives;
  return PMPI_Allreduce(in, out, count, type, op, communicator);
}

int MPI_Allgather(const void* in, int in_count, MPI_Datatype in_type, void* out, int count,
                  MPI_Datatype type, MPI_Comm communicator) {
  ++mpi_calls().collectives;
  mpi_calls().gathered_bytes += count;
  return PMPI_Allgather(in, in_count, in_type, out, count, type, communicator);
}

int MPI_Iallgather(const void* in, int in_count, MPI_Datatype in_type, void* out, int count,
                   MPI_Datatype type, MPI_Comm communicator, MPI_Request* request) {
  ++mpi_calls().collectives;
  mpi_calls().gathered_bytes += count;
  return PMPI_Iallgather(in, in_count, in_type, out, count, type, communicator, request);
}

int MPI_Sendrecv(const void* out, int count, MPI_Datatype type, int to, int tag, void* in, int room,
                 MPI_Datatype in_type, int from, int in_tag, MPI_Comm communicator,
                 MPI_Status* status) {
  count_send(out, count, to, tag);
  return PMPI_Sendrecv(out, count, type, to, tag, in, room, in_type, from, in_tag, communicator,
                       status);
}

int MPI_Bcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm communicator) {
  ++mpi_calls().collectives;
  return PMPI_Bcast(data, count, type, root, communicator);
}

int MPI_Comm_dup(MPI_Comm communicator, MPI_Comm* copy) {
  ++mpi_calls().duplicates;
  return PMPI_Comm_dup(communicator, copy);
}

int MPI_Comm_free(MPI_Comm* communicator) {
  ++mpi_calls().frees;
  return PMPI_Comm_free(communicator);
}

int MPI_Isend(const void* data, int count, MPI_Datatype type, int peer, int tag,
              MPI_Comm communicator, MPI_Request* request) {
  count_send(data, count, peer, tag);
  return PMPI_Isend(data, count - (tag < 1024 ? 0 : mpi_calls().lost_bytes), type, peer, tag,
                    communicator, request);
}

int MPI_Issend(const void* data, int count, MPI_Datatype type, int peer, int tag,
               MPI_Comm communicator, MPI_Request* request) {
  count_send(data, count, peer, tag);
  return PMPI_Issend(data, count, type, peer, tag, communicator, request);
}

#pragma GCC visibility pop
// NOLINTEND(readability-identifier-naming)
