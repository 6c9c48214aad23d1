#pragma once

#include <costa/grid2grid/transform.hpp>

// NOLINTBEGIN(readability-identifier-naming)
namespace costa {
inline namespace on_relayout {

/// Collects transforms, and does them as one batch. The layouts must stay until then.
template <class T>
class transformer {
 public:
  transformer() = default;
  transformer(MPI_Comm communicator) : communicator_(communicator) {}

  void schedule(grid_layout<T>& from, grid_layout<T>& to, char trans = 'N', T alpha = T(1),
                T beta = T(0)) {
    batch_.from.emplace_back(from);
    batch_.to.emplace_back(to);
    batch_.trans.push_back(trans);
    batch_.alpha.push_back(alpha);
    batch_.beta.push_back(beta);
  }

  /// Collective. Nothing stays scheduled, even if it throws.
  void transform() {
    const Batch batch = std::exchange(batch_, Batch());
    costa::transform<T>(batch.from, batch.to, batch.trans.data(), batch.alpha.data(),
                        batch.beta.data(), communicator_);
  }

  void clear() { batch_ = Batch(); }

 private:
  struct Batch {
    std::vector<layout_ref<T>> from;
    std::vector<layout_ref<T>> to;
    std::vector<char> trans;
    std::vector<T> alpha;
    std::vector<T> beta;
  };

  MPI_Comm communicator_ = MPI_COMM_NULL;
  Batch batch_;
};

}  // namespace on_relayout
}  // namespace costa
// NOLINTEND(readability-identifier-naming)
