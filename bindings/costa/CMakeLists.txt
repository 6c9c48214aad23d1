# Nothing is installed where a search for COSTA itself would find it.
set(header_dir ${CMAKE_INSTALL_INCLUDEDIR}/relayout/costa)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/relayout/costa)

add_library(relayout_costa grid.cpp memory.cpp reordering.cpp transform.cpp)
target_link_libraries(relayout_costa PUBLIC MPI::MPI_CXX PRIVATE relayout $<BUILD_INTERFACE:relayout_base>)
target_compile_features(relayout_costa INTERFACE cxx_std_14)
# MPI calls it back when a communicator is freed.
target_link_options(relayout_costa PRIVATE LINKER:-z,nodelete)
relayout_public_library(relayout_costa NAME costa EXPORTS exports.map)

# The drop-in once more, with none of ScaLAPACK's own names.
relayout_entry_points(relayout_costa_prefixed)
target_compile_definitions(relayout_costa_prefixed PRIVATE RELAYOUT_COSTA_NAMES)
relayout_public_library(relayout_costa_prefixed NAME costa_prefixed EXPORTS prefixed.map)

foreach(target relayout_costa relayout_costa_prefixed)
  target_include_directories(${target} PUBLIC
    "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include;${PROJECT_SOURCE_DIR}/base/include>"
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/bindings/scalapack/include>
    "$<INSTALL_INTERFACE:${header_dir}>" $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()

include(CMakePackageConfigHelpers)
# The release of COSTA whose callers it was tried with.
write_basic_package_version_file(costaConfigVersion.cmake VERSION 2.3.2 COMPATIBILITY SameMajorVersion)
install(FILES costaConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/costaConfigVersion.cmake DESTINATION ${package_dir})
install(DIRECTORY include/costa DESTINATION ${header_dir})
