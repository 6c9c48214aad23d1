#include "tests/support/late_sends.hpp"

#include <mpi.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <span>
#include <string_view>

namespace {

struct Send {
  std::string_view bytes;
  size_t hash;
};

int patience = 0;
int fruitless = 0;
std::map<MPI_Request, Send> sends;

int start(const void* data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm communicator,
          MPI_Request* request) {
  const int status = PMPI_Issend(data, count, type, peer, tag, communicator, request);
  if (patience == 0 || peer == MPI_PROC_NULL) return status;
  int size = 0;
  PMPI_Type_size(type, &size);
  const std::string_view bytes(static_cast<const char*>(data), static_cast<size_t>(count) * size);
  sends[*request] = {bytes, std::hash<std::string_view>()(bytes)};
  return status;
}

/// For a request that is about to be reported as complete.
void forget(MPI_Request request) {
  const auto send = sends.extract(request);
  if (!send || send.mapped().hash == std::hash<std::string_view>()(send.mapped().bytes)) return;
  std::fputs("the buffer of a send was changed before the send was complete\n", stderr);
  std::abort();
}

/// It makes MPI progress, and leaves the request as it is.
bool is_done(MPI_Request request) {
  int done = 0;
  PMPI_Request_get_status(request, &done, MPI_STATUS_IGNORE);
  return done != 0;
}

/// Completes the receives that are done, or else at last the newest send. Returns how many.
int finish_some(std::span<MPI_Request> requests, int most, int* places, MPI_Status* statuses) {
  int count = 0;
  int send = -1;
  const auto finish = [&](int place) {
    forget(requests[place]);
    PMPI_Wait(&requests[place],
              statuses == MPI_STATUSES_IGNORE ? MPI_STATUS_IGNORE : &statuses[count]);
    places[count++] = place;
  };
  for (int n = 0; n < std::ssize(requests) && count < most; ++n) {
    if (requests[n] == MPI_REQUEST_NULL || !is_done(requests[n])) continue;
    sends.contains(requests[n]) ? static_cast<void>(send = n) : finish(n);
  }
  if (count == 0 && send >= 0 && fruitless >= patience) finish(send);
  fruitless = count > 0 ? 0 : fruitless + 1;
  return count;
}

}  // namespace

void relayout::test::delay_sends(int fruitless_tests) { patience = fruitless_tests; }

// NOLINTBEGIN(readability-identifier-naming)
#pragma GCC visibility push(default)

int MPI_Isend(const void* data, int count, MPI_Datatype type, int peer, int tag,
              MPI_Comm communicator, MPI_Request* request) {
  return (patience > 0 ? start : PMPI_Isend)(data, count, type, peer, tag, communicator, request);
}

int MPI_Issend(const void* data, int count, MPI_Datatype type, int peer, int tag,
               MPI_Comm communicator, MPI_Request* request) {
  return start(data, count, type, peer, tag, communicator, request);
}

int MPI_Send(const void* data, int count, MPI_Datatype type, int peer, int tag,
             MPI_Comm communicator) {
  return (patience > 0 ? PMPI_Ssend : PMPI_Send)(data, count, type, peer, tag, communicator);
}

int MPI_Sendrecv(const void* out, int count, MPI_Datatype type, int to, int tag, void* in, int room,
                 MPI_Datatype in_type, int from, int in_tag, MPI_Comm communicator,
                 MPI_Status* status) {
  MPI_Request receive = MPI_REQUEST_NULL;
  PMPI_Irecv(in, room, in_type, from, in_tag, communicator, &receive);
  MPI_Send(out, count, type, to, tag, communicator);
  return PMPI_Wait(&receive, status);
}

int MPI_Test(MPI_Request* request, int* done, MPI_Status* status) {
  if (!sends.contains(*request)) return PMPI_Test(request, done, status);
  int place = 0;
  *done = finish_some({request, 1}, 1, &place, status);
  return MPI_SUCCESS;
}

int MPI_Testsome(int count, MPI_Request* requests, int* finished, int* places,
                 MPI_Status* statuses) {
  if (sends.empty()) return PMPI_Testsome(count, requests, finished, places, statuses);
  *finished = finish_some({requests, static_cast<size_t>(count)}, count, places, statuses);
  return MPI_SUCCESS;
}

int MPI_Waitany(int count, MPI_Request* requests, int* place, MPI_Status* status) {
  if (sends.empty()) return PMPI_Waitany(count, requests, place, status);
  while (finish_some({requests, static_cast<size_t>(count)}, 1, place, status) == 0) continue;
  return MPI_SUCCESS;
}

int MPI_Waitall(int count, MPI_Request* requests, MPI_Status* statuses) {
  for (int n = 0; n < count; ++n) {
    while (!is_done(requests[n])) continue;
    forget(requests[n]);
  }
  return PMPI_Waitall(count, requests, statuses);
}

int MPI_Wait(MPI_Request* request, MPI_Status* status) { return MPI_Waitall(1, request, status); }

int MPI_Testall(int count, MPI_Request* requests, int* done, MPI_Status* statuses) {
  const std::span all(requests, count);
  if (std::ranges::none_of(all, [](MPI_Request one) { return sends.contains(one); }))
    return PMPI_Testall(count, requests, done, statuses);
  *done = std::ranges::all_of(all, is_done) && ++fruitless > patience ? 1 : 0;
  if (*done == 0) return MPI_SUCCESS;
  fruitless = 0;
  return MPI_Waitall(count, requests, statuses);
}

#pragma GCC visibility pop
// NOLINTEND(readability-identifier-naming)
