#pragma once

#include <costa/grid2grid/comm_volume.hpp>
#include <costa/grid2grid/grid_layout.hpp>
#include <type_traits>

// Each transform is collective, and gives `to = alpha * op(from) + beta * to` with `trans` 'N', 'T'
// or 'C'. For bad arguments it throws a `std::runtime_error` on every rank, and writes nothing.
// Layouts that are equal to earlier ones find their plan again.

// NOLINTBEGIN(readability-identifier-naming)
namespace costa {
inline namespace on_relayout {

namespace detail {

enum class Number { real, complex, integer };

template <class T>
struct NumberOf
    : std::integral_constant<Number, std::is_integral<T>::value ? Number::integer : Number::real> {
  static_assert(std::is_arithmetic<T>::value, "the elements must be numbers");
};
template <class T>
struct NumberOf<std::complex<T>> : std::integral_constant<Number, Number::complex> {};

struct Side {
  const assigned_grid2D* grid;
  const Memory* memory;
  char ordering;
};

struct Member {
  Side from;
  Side to;
  char trans;
  const void* alpha;  ///< Both are null for a plain copy.
  const void* beta;
};

template <class T>
Side side_of(const grid_layout<T>& layout) {
  return {&layout.grid, &layout.blocks.memory(), layout.ordering};
}

RELAYOUT_EXPORT void transform(const std::vector<Member>& batch, Number number, std::size_t bytes,
                               MPI_Comm communicator);

}  // namespace detail

/// A batch, in one round of communication. Each pointer has an entry for each member.
template <class T>
void transform(const std::vector<layout_ref<T>>& from, const std::vector<layout_ref<T>>& to,
               const char* trans, const T* alpha, const T* beta, MPI_Comm communicator) {
  std::vector<detail::Member> batch(std::max(from.size(), to.size()));
  for (std::size_t n = 0; n < std::min(from.size(), to.size()); ++n) {
    batch[n] = {detail::side_of(from[n].get()), detail::side_of(to[n].get()),
                trans != nullptr ? trans[n] : 'N', alpha != nullptr ? alpha + n : nullptr,
                beta != nullptr ? beta + n : nullptr};
  }
  detail::transform(batch, detail::NumberOf<T>::value, sizeof(T), communicator);
}

template <class T>
void transform(const std::vector<layout_ref<T>>& from, const std::vector<layout_ref<T>>& to,
               MPI_Comm communicator) {
  transform<T>(from, to, nullptr, nullptr, nullptr, communicator);
}

template <class T>
void transform(const grid_layout<T>& from, grid_layout<T>& to, char trans, const T alpha,
               const T beta, MPI_Comm communicator) {
  detail::transform({{detail::side_of(from), detail::side_of(to), trans, &alpha, &beta}},
                    detail::NumberOf<T>::value, sizeof(T), communicator);
}

template <class T>
void transform(const grid_layout<T>& from, grid_layout<T>& to, MPI_Comm communicator) {
  transform(from, to, 'N', T(1), T(0), communicator);
}

}  // namespace on_relayout
}  // namespace costa
// NOLINTEND(readability-identifier-naming)
