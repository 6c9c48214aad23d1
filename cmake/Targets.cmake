# What all of the project's targets have in common.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)
# Most of the build's time would go into headers, so several files are compiled as one.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
if(NOT DEFINED CMAKE_UNITY_BUILD_BATCH_SIZE)
  set(CMAKE_UNITY_BUILD_BATCH_SIZE 16)
endif()
# Not an option(), which would change the default of a project that takes this one in.
if(NOT DEFINED BUILD_SHARED_LIBS)
  set(BUILD_SHARED_LIBS ON)
endif()

# The project's own code uses no released name, except in a target that sets this property.
add_compile_definitions($<$<NOT:$<BOOL:$<TARGET_PROPERTY:RELAYOUT_USES_RELEASED>>>:RELAYOUT_HIDE_RELEASED>)

# Libraries that only Relayout itself loads lie in a folder of their release.
set(RELAYOUT_PRIVATE_DIR relayout-${PROJECT_VERSION})
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set(CMAKE_INSTALL_RPATH $ORIGIN $ORIGIN/${bin_to_lib} $ORIGIN/${bin_to_lib}/${RELAYOUT_PRIVATE_DIR})
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

# To rewrite a search path at installation, CMake pads it with empty entries, which stand for the
# current directory. So what is installed has one path that serves in both trees.
function(relayout_final_rpath target)
  set_target_properties(${target} PROPERTIES BUILD_WITH_INSTALL_RPATH ON)
  get_target_property(type ${target} TYPE)
  if(type STREQUAL EXECUTABLE)
    set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH
                 $ORIGIN/../lib $ORIGIN/../lib/${RELAYOUT_PRIVATE_DIR})
  endif()
endfunction()

add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:-Wall;-Wextra;-Wpedantic;-Wshadow>")
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 gives this warning for correct uses of std::string.
  add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-Wno-restrict>)
endif()
if(RELAYOUT_WERROR)
  set(CMAKE_COMPILE_WARNING_AS_ERROR ON)
endif()

# A versioned, installed library that exports only what EXPORTS, a linker version script, names.
# SONAME is the number of its binary interface, if that is not the first.
function(relayout_public_library target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "NAME;EXPORTS;SONAME" "")
  if(NOT arg_SONAME)
    set(arg_SONAME 1)
  endif()
  set_target_properties(${target} PROPERTIES VERSION ${arg_SONAME}.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH}
                        SOVERSION ${arg_SONAME} EXPORT_NAME ${arg_NAME}
                        ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
  if(arg_EXPORTS)
    set(script ${CMAKE_CURRENT_SOURCE_DIR}/${arg_EXPORTS})
    target_link_options(${target} PRIVATE LINKER:--version-script=${script})
    set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS ${script})
  endif()
  relayout_final_rpath(${target})
  add_library(relayout::${arg_NAME} ALIAS ${target})
  install(TARGETS ${target} EXPORT relayout)
endfunction()

function(relayout_private_library target)
  set_target_properties(${target} PROPERTIES
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/${RELAYOUT_PRIVATE_DIR})
  relayout_final_rpath(${target})
  set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH $ORIGIN/..)
  install(TARGETS ${target} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/${RELAYOUT_PRIVATE_DIR})
endfunction()
