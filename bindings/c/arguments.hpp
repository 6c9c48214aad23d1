#pragma once

#include <relayout/relayout.h>

#include <algorithm>
#include <cstring>
#include <relayout/element.hpp>
#include <span>

#include "base/fail.hpp"

// Between C's arguments and results, and C++'s.

namespace relayout::c {

/// Keeps the message of the exception that is being handled, and returns its status.
int current_failure() noexcept;

template <class Work>
int status_of(Work work) noexcept {
  try {
    work();
    return RELAYOUT_OK;
  } catch (...) {
    return current_failure();
  }
}

template <class T>
T& required(T* pointer, const char* name) {
  if (pointer == nullptr) refuse("{} is NULL", name);
  return *pointer;
}

template <class T>
std::vector<T> list(const T* values, Index count, const char* name) {
  if (count < 0) refuse("the count of {} is negative", name);
  return count == 0 ? std::vector<T>() : std::vector<T>(&required(values, name), values + count);
}

template <class T>
std::vector<T> by_axis(const T* values, int axes, const char* name) {
  if (axes < 1 || axes > kMaxAxes)
    refuse("the shape has {} axes; it must have from 1 to {}", axes, kMaxAxes);
  return list(values, axes, name);
}

/// Refuses a size that no release has given the structure. Once one grows, its earlier sizes must
/// pass too.
template <class T>
void check_size(const T& given, const char* name) {
  constexpr size_t kMost = 4096;
  if (given.size < sizeof(T) || given.size > kMost) {
    refuse("the size member of {} is {}; it must be {}, as RELAYOUT_INIT sets it", name, given.size,
           sizeof(T));
  }
}

/// Entry `n` of a list of structures that begin with their size. Null gives the defaults.
template <class T>
T sized(const T* entries, const char* name, Index n = 0) {
  T known = {};
  if (entries == nullptr) return known;
  check_size(*entries, name);
  const std::span given(reinterpret_cast<const char*>(entries) + n * entries->size, entries->size);
  if (std::ranges::any_of(given.subspan(sizeof(T)), std::identity()))
    refuse("{} has a member that only a later release of Relayout knows", name);
  std::memcpy(&known, given.data(), sizeof(T));
  return known;
}

/// Fills in such a structure.
template <class T>
void give(T* result, const char* name, T value) {
  check_size(required(result, name), name);
  value.size = result->size;
  *result = value;
}

inline ElementType element_of(relayout_type type) {
  constexpr std::array kNumbers = {ElementType::of<float>(),
                                   ElementType::of<double>(),
                                   ElementType::of<std::complex<float>>(),
                                   ElementType::of<std::complex<double>>(),
                                   ElementType::of<std::int32_t>(),
                                   ElementType::of<std::int64_t>()};
  if (type >= std::ssize(kNumbers) || type == INT64_MIN) refuse("{} is not an element type", type);
  if (type >= 0) return kNumbers[type];
  return {ElementType::Kind::opaque, -type & UINT32_MAX, static_cast<std::uint32_t>(-type >> 32)};
}

inline Order order_of(int order) {
  return order == RELAYOUT_ROW_MAJOR ? Order::row_major : Order::column_major;
}

}  // namespace relayout::c
