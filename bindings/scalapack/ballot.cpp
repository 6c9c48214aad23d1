#include "bindings/scalapack/ballot.hpp"

#include <bit>

#include "base/fail.hpp"

namespace relayout::scalapack {
namespace {

using Words = std::array<std::uint64_t, sizeof(Ballot) / sizeof(std::uint64_t)>;

}  // namespace

Ballot::Claim Ballot::Claim::of(std::span<const std::byte> bytes) {
  const std::uint64_t hash =
      std::hash<std::string_view>()({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  return {hash, ~hash};
}

Ballot::Ballot(const CyclicTransform& transform, bool fault, const Operand& source,
               const Operand& target)
    : fault_(fault ? 1 : 0) {
  if (fault) return;
  const std::array<Index, 6> call = {
      transform.size.rows,         transform.size.cols,
      transform.type.bytes,        static_cast<Index>(transform.type.kind),
      transform.triangle.diagonal, static_cast<Index>(transform.triangle.side)};
  call_ = Claim::of(std::as_bytes(std::span(call)));
  for (const int side : {0, 1}) {
    const Operand& operand = side == 0 ? source : target;
    if (!operand.place.inside()) continue;
    sides_[side] = {Claim::of(std::as_bytes(std::span(&operand.description, 1))),
                    operand.submatrix().axes};
  }
}

void Ballot::merge(const Ballot& other) {
  auto words = std::bit_cast<Words>(*this);
  const auto others = std::bit_cast<Words>(other);
  for (size_t n = 0; n < words.size(); ++n) words[n] |= others[n];
  *this = std::bit_cast<Ballot>(words);
}

void Ballot::merge_all(const detail::Guest& guest) {
  static_assert(std::tuple_size_v<Words> <= detail::Guest::kMostWords);
  auto words = std::bit_cast<Words>(*this);
  guest.bitwise_or(words);
  *this = std::bit_cast<Ballot>(words);
}

void Ballot::check() const {
  if (call_.contested()) refuse("the processes disagree on M, N or an option");
  for (const int side : {0, 1}) {
    if (sides_[side].description.contested())
      refuse("the processes disagree on the {}'s descriptor or offsets", side_name(side));
    if (!sides_[side].description.made()) refuse_incomplete_grid(side);
  }
}

const char* side_name(int side) { return side == 0 ? "source" : "target"; }

void refuse_incomplete_grid(int side) {
  refuse(
      "ICTXT does not hold every process of the {}'s grid, or one of them passed -1 as its CTXT_",
      side_name(side));
}

}  // namespace relayout::scalapack
