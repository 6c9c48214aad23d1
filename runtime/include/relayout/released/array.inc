// Released members of `Array`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
View<T> submatrix(Offset offset, Extent size) { return view().submatrix(offset, size); }
View<const T> submatrix(Offset offset, Extent size) const { return view().submatrix(offset, size); }

template <class Visit>
void for_each(Visit&& visit) {
  view().for_each(visit);
}
template <class Visit>
void for_each(Visit&& visit) const {
  view().for_each(visit);
}
#endif
