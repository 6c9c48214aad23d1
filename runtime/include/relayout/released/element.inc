// Released beside `ElementType`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
template <>
inline constexpr std::tuple released::kFields<ElementType> = {&ElementType::kind,
                                                              &ElementType::bytes};
#endif
