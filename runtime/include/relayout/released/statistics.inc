// Released beside `Statistics`. docs/released.md has the replacements.

#ifndef RELAYOUT_HIDE_RELEASED
template <>
inline constexpr std::tuple released::kFields<Statistics> = {
    &Statistics::planner_calls, &Statistics::plans_made, &Statistics::executions,
    &Statistics::messages_sent, &Statistics::bytes_sent, &Statistics::bytes_sent_shared};
#endif
