#pragma once

#include "planning/relabeling/arrivals.hpp"

namespace relayout::planning {

/// A problem's packages, stored for a search. Ranks are put in *seats*, by site and then by host,
/// so that a host's packages lie together.
class Demand {
 public:
  struct Label {
    double bytes = 0;
    double messages = 0;
    double transposed_bytes = 0;
    double conjugated_bytes = 0;
  };
  struct Seat {
    int rank;
    int host;
    double work_s = 0;  ///< For sending its packages, if none stays.
  };

  /// Keeps the references.
  Demand(const Fabric& fabric, const Budget& budget);
  /// The packages of each label, once.
  void add(int label, const Traffic::Inbox& inbox, const Arrivals& arrivals);
  /// Once, with what each rank sends to all labels.
  void add(std::span<const Sending> sending);

  const std::vector<Label>& labels() const { return labels_; }
  const std::vector<Seat>& seats() const { return seats_; }
  /// What a host's ranks send to all labels.
  double bytes_from(int host) const { return host_bytes_[host]; }
  std::span<const float> by_site(int label) const {
    return {&by_site_[static_cast<size_t>(label) * sites_], sites_};
  }
  /// The bytes for a label from the seats that start at `first`.
  void by_seat(int label, int first, std::span<float> bytes) const;

 private:
  /// With no `seats`, it has all of them.
  struct Row {
    std::vector<int> seats;
    std::vector<float> bytes;
  };

  const Fabric& fabric_;
  const Budget& budget_;
  size_t sites_;
  Index memory_bytes_;
  std::vector<int> seat_of_rank_;
  std::vector<Label> labels_;
  std::vector<Seat> seats_;
  std::vector<double> host_bytes_;
  std::vector<float> by_site_;
  std::vector<Row> rows_;
};

}  // namespace relayout::planning
