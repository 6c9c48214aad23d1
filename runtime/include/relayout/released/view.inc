// Released members of `View`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
View submatrix(Offset offset, Extent size) const {
  View part = *this;
  part.raw_.layout = layout().submatrix(offset, size);
  return part;
}

View subarray(const Shape& start, const Shape& shape) const { return window(start, shape); }

template <class Visit>
void for_each(Visit&& visit) const {
  raw_.for_each_piece(sizeof(T), [&](const RawView::Piece& piece) {
    for (Index j = 0; j < std::ssize(piece.cols); ++j) {
      for (Index i = 0; i < std::ssize(piece.rows); ++i) {
        std::byte* element = piece.data + i * piece.row_stride + j * piece.col_stride;
        visit(piece.rows[i], piece.cols[j], *reinterpret_cast<T*>(element));
      }
    }
  });
}
#endif
