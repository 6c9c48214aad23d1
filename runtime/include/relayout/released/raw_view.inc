// Released members of `RawView`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
struct Piece {
  std::byte* data;
  Index row_stride;
  Index col_stride;
  std::span<const Index> rows;
  std::span<const Index> cols;
};

void for_each_piece(Index element_bytes, const std::function<void(const Piece&)>& visit) const {
  layout.size();  // It refuses an array of more axes.
  for_each_part(element_bytes, [&](const Part& part) {
    visit({part.data, part.strides[0], part.strides[1], part.indices[0], part.indices[1]});
  });
}
#endif
