#include "planner_service/listing.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace relayout::service {
namespace {

std::string array_text(const v1::Layout::Array& array) {
  if (array.has_boxes())
    return fmt::format("{} boxes", array.boxes().corners_size() / (2 * array.shape_size()));
  if (array.has_numbered_boxes())
    return fmt::format("{} boxes", array.numbered_boxes().owners_size());
  if (array.has_tiled()) return fmt::format("a grid of {} blocks", array.tiled().owners_size());
  return fmt::format("{} blocks on {}", fmt::join(array.cyclic().block(), "x"),
                     fmt::join(array.cyclic().grid(), "x"));
}

std::string layout_text(const v1::Layout& layout) {
  if (layout.has_halo()) {
    return fmt::format("{} with a halo of {}", array_text(layout.halo().inner()),
                       fmt::join(layout.halo().width(), "x"));
  }
  if (layout.has_uneven_halo()) {
    const v1::Layout::UnevenHalo& halo = layout.uneven_halo();
    return fmt::format("{} with a halo of {} below and {} above", array_text(halo.inner()),
                       fmt::join(halo.low(), "x"), fmt::join(halo.high(), "x"));
  }
  if (layout.has_array())
    return array_text(layout.array()) + (layout.array().originals().empty() ? "" : " with copies");
  if (layout.has_grid())
    return fmt::format("a grid of {}x{}", layout.grid().row_splits_size() - 1,
                       layout.grid().col_splits_size() - 1);
  const v1::Layout::BlockCyclic& cyclic = layout.block_cyclic();
  return fmt::format("{}x{} blocks on {}x{}", cyclic.block().rows(), cyclic.block().cols(),
                     cyclic.grid().rows(), cyclic.grid().cols());
}

}  // namespace

std::string listing_text(const v1::GetPlanRequest& message, const planning::Problem& problem) {
  std::string text = fmt::format(
      "{} ranks, {}-byte elements{}, relabel {}{}", problem.ranks, problem.element_bytes,
      message.element_bytes() == 0 ? " or larger" : "",
      std::array{"none", "greedy", "optimal", "fastest"}[static_cast<int>(problem.relabel)],
      problem.network ? " by topology" : "");
  if (problem.batch.empty() || message.batch_size() != 1)
    return fmt::format("a batch of {}; {}", message.batch_size(), text);
  const v1::Transform& member = message.batch(0);
  const auto whole = std::ranges::find(problem.batch, false, &planning::Step::pinned);
  return fmt::format(
      "{}, op {}{}, from {} to {}; {}", planning::shape_text(whole->target.shape()),
      planning::letter_of(static_cast<Op>(member.op())),
      member.axes().empty() ? "" : fmt::format(", axes {}", fmt::join(member.axes(), ",")),
      member.has_terms() ? "the sum of " + layout_text(member.terms())
                         : layout_text(member.source()),
      layout_text(member.has_part_of_rims() ? member.part_of_rims().target() : member.target()),
      text);
}

}  // namespace relayout::service
