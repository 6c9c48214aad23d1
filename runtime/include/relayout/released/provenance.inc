// Released beside `RawPlan`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
struct Provenance {
  bool from_daemon = false;
  bool cached = false;
  std::string_view profile = {};
};
#endif
