#pragma once

namespace relayout::planning {

/// The kind of link that is predicted to be the busiest. The protocol has the same numbers.
enum class Bottleneck { unknown, switch_link, host_link, within_host, rank };

}  // namespace relayout::planning
