// Released structured bindings. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
#include <tuple>

namespace relayout {
namespace released {

/// A structure that has grown since a release still comes apart into the fields that it had then.
template <class T>
inline constexpr std::tuple<> kFields = {};

template <class T>
concept Grown = !std::is_same_v<decltype(kFields<T>), const std::tuple<>>;

template <>
inline constexpr std::tuple kFields<Transform> = {&Transform::source, &Transform::target,
                                                  &Transform::op, &Transform::triangle};

}  // namespace released

template <std::size_t kField, class T>
requires released::Grown<std::remove_cvref_t<T>>
constexpr auto&& get(T&& whole) {
  return std::forward<T>(whole).*std::get<kField>(released::kFields<std::remove_cvref_t<T>>);
}

}  // namespace relayout

template <relayout::released::Grown T>
struct std::tuple_size<T> : std::tuple_size<decltype(relayout::released::kFields<T>)> {};
template <std::size_t kField, relayout::released::Grown T>
struct std::tuple_element<kField, T>
    : std::remove_reference<decltype(relayout::get<kField>(std::declval<T>()))> {};
#endif
