#pragma once

#include <mpi.h>

#include <array>
#include <map>
#include <relayout/transform.hpp>
#include <vector>

namespace relayout::bench {

/// The remote bytes of a transform of doubles, as one plain message for each pair of ranks. Both
/// layouts are block-cyclic on grids that are filled row by row.
class PlainExchange {
 public:
  explicit PlainExchange(const Transform& transform) {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
    // An element's owner is that of its row's first element plus that of its column's.
    std::array<std::map<std::pair<int, int>, Index>, 2> meetings;
    const bool turned = transform.op != Op::identity;
    for (const int d : {0, 1}) {
      const auto owner = [](const Layout& layout, bool of_row, Index n) {
        return of_row ? layout.owner({n, 0}) : layout.owner({0, n});
      };
      for (Index n = 0; n < transform.target.extent(d); ++n)
        ++meetings[d][{owner(transform.source, (d == 0) != turned, n),
                       owner(transform.target, d == 0, n)}];
    }
    bytes_.resize(static_cast<size_t>(ranks_) * ranks_);
    for (const auto& [rows, height] : meetings[0]) {
      for (const auto& [cols, width] : meetings[1]) {
        const int sender = rows.first + cols.first;
        const int receiver = rows.second + cols.second;
        if (sender != receiver) bytes_[sender * ranks_ + receiver] += height * width * 8;
      }
    }
    for (int peer = 0; peer < ranks_; ++peer) {
      if (bytes(peer, rank_) > 0)
        incoming_.push_back({peer, std::vector<char>(bytes(peer, rank_), 1)});
      if (bytes(rank_, peer) > 0)
        outgoing_.push_back({peer, std::vector<char>(bytes(rank_, peer), 1)});
    }
  }

  Index bytes(int sender, int receiver) const { return bytes_[sender * ranks_ + receiver]; }

  void run() {
    std::vector<MPI_Request> requests;
    // The other way round, MPI's handshake may queue behind the data, and halve the speed.
    for (auto& [peer, data] : outgoing_) {
      MPI_Isend(data.data(), static_cast<int>(data.size()), MPI_BYTE, peer, 0, MPI_COMM_WORLD,
                &requests.emplace_back());
    }
    for (auto& [peer, data] : incoming_) {
      MPI_Irecv(data.data(), static_cast<int>(data.size()), MPI_BYTE, peer, 0, MPI_COMM_WORLD,
                &requests.emplace_back());
    }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  }

 private:
  struct Message {
    int peer;
    std::vector<char> data;
  };

  int rank_ = 0;
  int ranks_ = 0;
  std::vector<Index> bytes_;
  std::vector<Message> incoming_;
  std::vector<Message> outgoing_;
};

}  // namespace relayout::bench
