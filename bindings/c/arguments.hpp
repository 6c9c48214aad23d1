#pragma once

#include <relayout/relayout.h>

#include <algorithm>
#include <cstring>
#include <relayout/element.hpp>
#include <span>

#include "base/fail.hpp"

// Between C's arguments and results, and C++'s.

namespace relayout::c {

/// Gives this thread the storage that failing needs, while there is memory for it.
void prepare_to_fail() noexcept;
/// Keeps the message of the exception that is being handled, and returns its status.
int current_failure() noexcept;

template <class Work>
int status_of(Work work) noexcept {
  prepare_to_fail();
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

/// The size that a structure had when it was new.
template <class T>
constexpr size_t kFirstSize = sizeof(T);
template <>
inline constexpr size_t kFirstSize<relayout_transform_t> = offsetof(relayout_transform_t, combine);
template <>
inline constexpr size_t kFirstSize<relayout_own_part_t> = offsetof(relayout_own_part_t, indices);
template <>
inline constexpr size_t kFirstSize<relayout_plan_options_t> = offsetof(relayout_plan_options_t,
                                                                       budget);
template <>
inline constexpr size_t kFirstSize<relayout_summary_t> = offsetof(relayout_summary_t, cut_short);
template <>
inline constexpr size_t kFirstSize<relayout_file_options_t> = offsetof(relayout_file_options_t,
                                                                       name);

/// Refuses a size that no release has given the structure.
template <class T>
void check_size(const T& given, const char* name) {
  constexpr size_t kMost = 4096;
  if (given.size < kFirstSize<T> || given.size > kMost) {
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
  const size_t common = std::min(given.size(), sizeof(T));
  if (std::ranges::any_of(given.subspan(common), std::identity()))
    refuse("{} has a member that only a later release of Relayout knows", name);
  std::memcpy(&known, given.data(), common);
  return known;
}

/// Fills in as much of such a structure as the caller's release has.
template <class T>
void give(T* result, const char* name, T value) {
  check_size(required(result, name), name);
  value.size = result->size;
  std::memcpy(result, &value, std::min(value.size, sizeof(T)));
}

constexpr std::array<std::pair<relayout_type, ElementType>, 14> kNumbers = {
    {{RELAYOUT_F32, ElementType::of<float>()},
     {RELAYOUT_F64, ElementType::of<double>()},
     {RELAYOUT_C64, ElementType::of<std::complex<float>>()},
     {RELAYOUT_C128, ElementType::of<std::complex<double>>()},
     {RELAYOUT_I32, ElementType::of<std::int32_t>()},
     {RELAYOUT_I64, ElementType::of<std::int64_t>()},
     {RELAYOUT_U32, ElementType::of<std::uint32_t>()},
     {RELAYOUT_U64, ElementType::of<std::uint64_t>()},
     {RELAYOUT_F16, ElementType::of<Half>()},
     {RELAYOUT_BF16, ElementType::of<BFloat16>()},
     {RELAYOUT_I8, ElementType::of<std::int8_t>()},
     {RELAYOUT_I16, ElementType::of<std::int16_t>()},
     {RELAYOUT_U8, ElementType::of<std::uint8_t>()},
     {RELAYOUT_U16, ElementType::of<std::uint16_t>()}}};

inline ElementType element_of(relayout_type type) {
  for (const auto& [code, number] : kNumbers) {
    if (code == type) return number;
  }
  if (type >= 0 || type == INT64_MIN) refuse("{} is not an element type", type);
  return {ElementType::Kind::opaque, -type & UINT32_MAX, static_cast<std::uint32_t>(-type >> 32)};
}

inline relayout_type code_of(ElementType type) {
  for (const auto& [code, number] : kNumbers) {
    if (number == type) return code;
  }
  return RELAYOUT_BYTES(type.bytes);
}

inline Conversion conversion_of(relayout_type type) {
  if (type < RELAYOUT_CONVERT(0, 0)) return {element_of(type), element_of(type)};
  return {element_of(type % 256), element_of(type / 256 - 1)};
}

inline Order order_of(int order) {
  return order == RELAYOUT_ROW_MAJOR ? Order::row_major : Order::column_major;
}

}  // namespace relayout::c
