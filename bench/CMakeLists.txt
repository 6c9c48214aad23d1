include_directories(${PROJECT_SOURCE_DIR})
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_executable(bench_executor executor.cpp)
target_link_libraries(bench_executor relayout)

add_executable(bench_scalapack scalapack.cpp)
target_link_libraries(bench_scalapack relayout ${RELAYOUT_SCALAPACK} ${CMAKE_DL_LIBS})
target_include_directories(bench_scalapack PRIVATE ${PROJECT_SOURCE_DIR}/bindings/scalapack/include)
add_dependencies(bench_scalapack relayout_scalapack)

add_executable(bench_calls calls.cpp)
target_link_libraries(bench_calls relayout ${RELAYOUT_SCALAPACK} ${CMAKE_DL_LIBS})
add_dependencies(bench_calls relayout_scalapack)

# bench/run puts MKL there.
set(mkl_folder ${PROJECT_SOURCE_DIR}/build-tools/lib)
if(EXISTS ${mkl_folder}/libmkl_scalapack_lp64.so)
  set(mkl scalapack_lp64 intel_lp64 sequential core blacs_openmpi_lp64)
  list(TRANSFORM mkl REPLACE ".+" "${mkl_folder}/libmkl_\\0.so")
  add_executable(bench_calls_mkl EXCLUDE_FROM_ALL calls.cpp)
  target_link_libraries(bench_calls_mkl relayout -Wl,--no-as-needed ${mkl} ${CMAKE_DL_LIBS})
  set_target_properties(bench_calls_mkl PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endif()

find_library(RELAYOUT_FFTW fftw3 REQUIRED)
find_library(RELAYOUT_FFTW_MPI fftw3_mpi REQUIRED)
add_executable(bench_arrays arrays.cpp)
target_link_libraries(bench_arrays relayout ${RELAYOUT_FFTW_MPI} ${RELAYOUT_FFTW})

pkg_check_modules(petsc QUIET IMPORTED_TARGET PETSc)
foreach(name halos hosts lists sticks)
  add_executable(bench_${name} ${name}.cpp)
  target_link_libraries(bench_${name} relayout)
  if(petsc_FOUND)
    target_link_libraries(bench_${name} PkgConfig::petsc)
    target_compile_definitions(bench_${name} PRIVATE RELAYOUT_WITH_PETSC)
  endif()
endforeach()

find_package(Heffte QUIET)
if(Heffte_FOUND)
  foreach(name arrays hosts)
    target_link_libraries(bench_${name} Heffte::Heffte)
    target_compile_definitions(bench_${name} PRIVATE RELAYOUT_WITH_HEFFTE)
  endforeach()
endif()

if(RELAYOUT_WITH_FORTRAN)
  find_path(RELAYOUT_FFTW_INCLUDE fftw3.f03 REQUIRED)
  add_executable(bench_plane_waves ../examples/plane_waves.f90 ../examples/sticks_by_hand.f90)
  target_link_libraries(bench_plane_waves relayout_fortran ${RELAYOUT_FFTW})
  # It transforms in place, and uses few of FFTW's constants.
  target_compile_options(bench_plane_waves PRIVATE -I${RELAYOUT_FFTW_INCLUDE}
                         "$<$<Fortran_COMPILER_ID:GNU>:-Wno-aliasing;-Wno-unused-parameter>")
endif()

add_executable(bench_boxes boxes.cpp)
target_link_libraries(bench_boxes relayout)

add_executable(bench_structured structured.cpp)
target_link_libraries(bench_structured relayout)

add_executable(bench_batches batches.cpp)
target_link_libraries(bench_batches relayout)

add_executable(bench_overlap overlap.cpp)
target_link_libraries(bench_overlap relayout)

add_executable(bench_product product.cpp)
target_link_libraries(bench_product relayout ${RELAYOUT_SCALAPACK} ${CMAKE_DL_LIBS})
set_target_properties(bench_product PROPERTIES ENABLE_EXPORTS ON)

add_executable(bench_share share.cpp)
target_link_libraries(bench_share relayout_runtime)

add_executable(bench_paths paths.cpp)
target_link_libraries(bench_paths relayout_runtime)

add_executable(delay_line delay_line.cpp)

if(NOT RELAYOUT_WITH_DAEMON)
  return()
endif()

add_executable(bench_service service.cpp)
target_link_libraries(bench_service relayout_client)

# The runtime's own sources, compiled against SimGrid's MPI. SimGrid loads a copy for each rank.
find_path(RELAYOUT_SMPI_INCLUDE smpi/smpi.h REQUIRED)
find_library(RELAYOUT_SIMGRID simgrid REQUIRED)
get_target_property(runtime_sources relayout_runtime SOURCES)
list(TRANSFORM runtime_sources PREPEND ${PROJECT_SOURCE_DIR}/runtime/)
set_source_files_properties(${PROJECT_SOURCE_DIR}/runtime/kernels/kernels.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_library(bench_simulation MODULE simulation.cpp ${runtime_sources})
target_include_directories(bench_simulation PRIVATE ${PROJECT_SOURCE_DIR}/runtime/include)
target_include_directories(bench_simulation SYSTEM PRIVATE ${RELAYOUT_SMPI_INCLUDE}/smpi)
target_compile_options(bench_simulation PRIVATE -O1)
target_link_libraries(bench_simulation relayout_formats Threads::Threads PkgConfig::hwy ${RELAYOUT_SIMGRID})
set_target_properties(bench_simulation PROPERTIES PREFIX "" SUFFIX "" CXX_VISIBILITY_PRESET default
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_options(bench_simulation PRIVATE LINKER:-Bsymbolic)
