add_library(relayout_planning STATIC
  layout/axis.cpp layout/box_tree.cpp layout/boxes.cpp layout/canonical.cpp layout/copies.cpp
  layout/distribution.cpp layout/holdings.cpp layout/index_list.cpp layout/index_set.cpp layout/layout.cpp
  layout/layout_makers.cpp layout/layout_text.cpp layout/mask.cpp
  layout/overlay.cpp layout/owners.cpp layout/reach.cpp
  network/fabric.cpp network/flows.cpp network/network.cpp network/routes.cpp network/topology.cpp
  packages/adders.cpp packages/problem.cpp packages/traffic.cpp
  plan.cpp profile_choice.cpp
  relabeling/arrivals.cpp relabeling/costs.cpp relabeling/demand.cpp relabeling/fastest.cpp
  relabeling/greedy.cpp relabeling/hungarian.cpp relabeling/loads.cpp relabeling/prices.cpp
  relabeling/swap_search.cpp relabeling/time_bound.cpp)
target_include_directories(relayout_planning PUBLIC include)
target_link_libraries(relayout_planning PUBLIC relayout_base)
# In a unity build, GCC takes each source for a header, which must not use local types in a class.
target_compile_options(relayout_planning PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

# For the commands alone.
add_library(relayout_tuning STATIC EXCLUDE_FROM_ALL
  tuning/advice.cpp tuning/levels.cpp tuning/probe_rounds.cpp tuning/profile_review.cpp)
target_link_libraries(relayout_tuning PUBLIC relayout_planning)
target_compile_options(relayout_tuning PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

install(DIRECTORY include/ TYPE INCLUDE)
