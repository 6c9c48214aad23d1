#pragma once

#include "cli/admin.hpp"

namespace relayout::cli {

Json as_json(const v1::Profile& profile);
/// "32 hosts, 3 switches, 34 links".
std::string size_words(const Topology& topology);

}  // namespace relayout::cli
