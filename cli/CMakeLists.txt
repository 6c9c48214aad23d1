add_library(relayout_command STATIC command_line.cpp manual.cpp)
target_link_libraries(relayout_command PUBLIC relayout_planning CLI11::CLI11)

add_executable(relayoutd relayoutd.cpp)
target_link_libraries(relayoutd PRIVATE relayout_command relayout_service)

add_executable(relayout_cli
  admin.cpp advise.cpp all_to_all.cpp ask.cpp cache.cpp commands.cpp job.cpp picture.cpp plan.cpp
  probe.cpp probe_links.cpp probe_settings.cpp probe_work.cpp race.cpp report.cpp run.cpp summary.cpp
  topology.cpp topology_put.cpp trial.cpp usage.cpp)
# The shared library hides it.
if(BUILD_SHARED_LIBS)
  target_sources(relayout_cli PRIVATE ${PROJECT_SOURCE_DIR}/runtime/files/npy.cpp)
endif()
set_target_properties(relayout_cli PROPERTIES OUTPUT_NAME relayout)
target_link_libraries(relayout_cli PRIVATE relayout_command relayout_client relayout_cache relayout_tuning relayout)
target_compile_options(relayout_cli PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

relayout_final_rpath(relayoutd)
relayout_final_rpath(relayout_cli)
install(TARGETS relayoutd relayout_cli)

# The commands write their own manual pages and completions, which so cannot go out of date.
if(NOT CMAKE_CROSSCOMPILING)
  set(share ${PROJECT_BINARY_DIR}/share)
  file(MAKE_DIRECTORY ${share}/man/man1 ${share}/bash-completion/completions ${share}/zsh/site-functions)
  foreach(pair IN ITEMS "relayout_cli;relayout" "relayoutd;relayoutd")
    list(GET pair 0 target)
    list(GET pair 1 name)
    add_custom_command(TARGET ${target} POST_BUILD
      COMMAND ${target} --manual > ${share}/man/man1/${name}.1
      COMMAND ${target} --completion bash > ${share}/bash-completion/completions/${name}
      COMMAND ${target} --completion zsh > ${share}/zsh/site-functions/_${name})
  endforeach()
  install(DIRECTORY ${share}/ DESTINATION ${CMAKE_INSTALL_DATADIR})
endif()
