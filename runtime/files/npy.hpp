#pragma once

#include <relayout/file.hpp>
#include <span>
#include <string_view>

// The header of NumPy's `.npy` format, versions 1 to 3.

namespace relayout::runtime {

constexpr std::string_view kNpyMagic = "\x93NUMPY";

/// No header is longer. NumPy's own limit is 10,000 bytes, unless it is told otherwise.
constexpr Index kMostHeaderBytes = Index{256} << 10;

/// Words of an element that have the other byte order.
struct Swap {
  Index offset;
  Index width;
  Index count;
};

struct NpyHeader : FileHeader {
  std::vector<Swap> swaps = {};
};

/// From the start of a file. Throws `Error` unless it has a whole header, of elements that hold no
/// objects.
NpyHeader parse_npy(std::string_view start);

/// A header with only what a `descr` tells: the type and its swaps.
NpyHeader parse_descr(const std::string& descr);
/// The descr of a type. Only numbers have a byte order.
std::string descr_of(ElementType type, ByteOrder order);

/// All that comes before the elements.
std::string npy_header(const FileHeader& array);

void swap_bytes(std::span<std::byte> elements, Index element_bytes, std::span<const Swap> swaps);

}  // namespace relayout::runtime
