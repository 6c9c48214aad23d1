#pragma once

#include "tests/random/model.hpp"

namespace relayout::test {

/// A rank's memory for a model: in any order of axes, with gaps, reversed, or block by block. It is
/// no longer than it must be, so that a sanitizer sees any step outside.
struct LocalArray {
  using Memory = std::vector<std::byte>;

  /// `layout` and `label` say where the model's part lies. `alike` gives what ranks mostly choose
  /// alike, and `own` the rest.
  LocalArray(Random& alike, Random& own, const Model& model, const Layout& layout, int rank,
             int label, Index element_bytes, bool may_have_blocks);
  /// The part of it that holds another model, each of whose arrays lies within one of these.
  LocalArray part(const Model& outer, const Model& inner) const;
  /// Makes it lie at the start of another's memory, which grows if it must.
  void move_into(LocalArray& other);

  std::byte* at(size_t element) const { return memory->data() + offsets[element]; }
  RawView view() const;

  std::shared_ptr<Memory> memory = std::make_shared<Memory>();
  std::vector<Index> offsets;  ///< Of each element, in C order.
  RawView form;                ///< Without addresses.
  std::vector<Index> block_offsets;
  /// One for each array, unless it has blocks. Their strides are there even where they are not
  /// used.
  std::vector<RawBox> arrays;
  std::vector<Index> array_offsets;  ///< Of each one's first element, or -1.
  bool lists_boxes = false;
};

}  // namespace relayout::test
