# Tests build faster this way, and still run fast enough.
add_compile_options($<$<CONFIG:Release>:-O1>)
# Many tests are written against released names, and so test those too.
set_property(DIRECTORY PROPERTY COMPILE_DEFINITIONS "")
add_compile_definitions(TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
include_directories(${PROJECT_SOURCE_DIR})
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_library(test_reference STATIC support/reference.cpp)
target_include_directories(test_reference PUBLIC ${PROJECT_SOURCE_DIR}/base/include ${PROJECT_SOURCE_DIR}/planning/include)
target_link_libraries(test_reference PUBLIC GTest::gmock)
add_library(test_mpi_main OBJECT support/mpi_main.cpp)
target_link_libraries(test_mpi_main PUBLIC GTest::gtest MPI::MPI_CXX)
add_library(test_allocations OBJECT support/allocations.cpp)
add_library(test_mpi_calls OBJECT support/mpi_calls.cpp)
target_link_libraries(test_mpi_calls PUBLIC MPI::MPI_CXX)

# The settings of Open MPI 4 and 5, which other MPIs ignore.
set(test_environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader OMPI_MCA_hwloc_base_binding_policy=none OMP_WAIT_POLICY=passive
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
    OPENBLAS_NUM_THREADS=1 RELAYOUT_PLANNER=)

function(relayout_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 ENVIRONMENT "${test_environment}")
endfunction()

# One test for each of the rank counts that follow.
function(relayout_mpi_test target)
  foreach(ranks IN LISTS ARGN)
    relayout_test(${target}.${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:${target}>)
    # Ranks that yield to a busy neighbour take many times as long.
    set_tests_properties(${target}.${ranks} PROPERTIES PROCESSORS ${ranks} LABELS mpi)
  endforeach()
endfunction()

add_executable(planning_test planning/array_test.cpp planning/fastest_test.cpp planning/layout_test.cpp
               planning/network_test.cpp planning/reach_test.cpp planning/relabeling_test.cpp)
target_link_libraries(planning_test test_reference relayout_planning GTest::gtest_main)
relayout_test(planning_test planning_test)

add_executable(runtime_parts_test runtime/kernels_test.cpp runtime/links_test.cpp
               runtime/ring_trial_test.cpp runtime/scale_test.cpp)
target_link_libraries(runtime_parts_test test_reference test_allocations relayout_runtime GTest::gtest_main)
relayout_test(runtime_parts_test runtime_parts_test)

add_executable(runtime_test runtime/batch_test.cpp runtime/boxes_test.cpp runtime/context_test.cpp
               runtime/errors_test.cpp runtime/everyday_test.cpp
               runtime/local_matrix.cpp runtime/memory_test.cpp runtime/released_test.cpp
               runtime/repeat_test.cpp runtime/request_test.cpp runtime/transpose_test.cpp
               runtime/unchecked_test.cpp)
target_link_libraries(runtime_test test_reference test_mpi_main test_mpi_calls test_allocations relayout)
relayout_mpi_test(runtime_test 1 2 4 7)
set_tests_properties(runtime_test.7 PROPERTIES LABELS "mpi;extended")

add_executable(comment_examples docs/comment_examples.cpp)
target_link_libraries(comment_examples test_mpi_main relayout)

add_executable(hosts_test runtime/hosts_test.cpp)
target_link_libraries(hosts_test test_reference test_mpi_main test_mpi_calls relayout)
relayout_mpi_test(hosts_test 7)

add_executable(random_test random/call_alone.cpp random/exchange.cpp random/file.cpp random/local_array.cpp
               random/main.cpp random/member.cpp random/model.cpp support/late_sends.cpp)
target_link_libraries(random_test relayout_runtime)
if(RELAYOUT_HAS_HDF5)
  target_sources(random_test PRIVATE random/dataset.cpp)
  target_link_libraries(random_test relayout_hdf5_library)
  # So it finds the module, also where a sanitizer is what calls dlopen.
  target_link_options(random_test PRIVATE LINKER:--disable-new-dtags,-rpath,$<TARGET_FILE_DIR:relayout_hdf5>)
  add_dependencies(random_test relayout_hdf5)
endif()
target_compile_definitions(random_test PRIVATE HAS_HDF5=$<BOOL:${RELAYOUT_HAS_HDF5}>)

# So many cases from the seed `first` on. With --all-paths, they must take every row of the tables.
function(relayout_random_test label ranks first count)
  set(name random_test.${ranks}.${first})
  relayout_test(${name} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:random_test>
                ${first} ${count} ${ARGN})
  set_tests_properties(${name} PROPERTIES PROCESSORS ${ranks} LABELS "${label}" TIMEOUT 1800)
  # With an eager limit that a context can measure, the chunks between hosts go in fragments.
  if(ranks MATCHES "[36]")
    set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT OMPI_MCA_btl_vader_eager_limit=12288)
  endif()
endfunction()
relayout_random_test(mpi 1 0 200)
relayout_random_test(mpi 2 1000 3000 --all-paths)
relayout_random_test(mpi 3 4000 400)
relayout_random_test(mpi 7 5000 100)
relayout_random_test(extended 4 6000 1000)
relayout_random_test(extended 6 7000 500)
# 100,000 in all.
relayout_random_test(release 1 100000 10000)
relayout_random_test(release 2 110000 40000 --all-paths)
relayout_random_test(release 3 150000 25000 --all-paths)
relayout_random_test(release 4 175000 15000 --all-paths)
relayout_random_test(release 5 190000 4000)
relayout_random_test(release 6 194000 3000)
relayout_random_test(release 7 197000 3000)

add_executable(faults_test runtime/out_of_memory_test.cpp runtime/waiting_test.cpp support/late_sends.cpp)
target_link_libraries(faults_test test_reference test_mpi_main test_allocations relayout relayout_c)
relayout_mpi_test(faults_test 3 6)
set_tests_properties(faults_test.6 PROPERTIES LABELS release)

add_executable(large_test runtime/large_test.cpp)
target_link_libraries(large_test test_reference test_mpi_main relayout)
relayout_mpi_test(large_test 2)
set_tests_properties(large_test.2 PROPERTIES LABELS extended)

add_executable(differential_test bindings/scalapack/differential_test.cpp)
target_compile_definitions(differential_test PRIVATE SCALAPACK_LIBRARY="${RELAYOUT_SCALAPACK}"
                           DROP_IN_LIBRARY="$<TARGET_FILE:relayout_scalapack>")
target_link_libraries(differential_test test_reference test_mpi_main relayout ${RELAYOUT_SCALAPACK} ${CMAKE_DL_LIBS})
add_dependencies(differential_test relayout_scalapack)
relayout_mpi_test(differential_test 1 2 4 6)

add_executable(costa_test bindings/costa/layer_test.cpp)
target_link_libraries(costa_test test_reference test_mpi_main test_mpi_calls test_allocations relayout relayout_costa)
relayout_mpi_test(costa_test 3 5)

add_executable(scalapack_scenarios bindings/scalapack/scenarios.cpp)
target_link_libraries(scalapack_scenarios test_allocations test_mpi_calls relayout_scalapack ${RELAYOUT_SCALAPACK} relayout)

add_executable(advised bindings/scalapack/advised.cpp)
target_link_libraries(advised relayout_scalapack ${RELAYOUT_SCALAPACK} MPI::MPI_CXX)

add_executable(threads_program runtime/threads_program.cpp)
target_link_libraries(threads_program relayout)

add_executable(c_test bindings/c/api_test.c)
target_link_libraries(c_test relayout_c)
target_compile_definitions(c_test PRIVATE READS_FILES=$<BOOL:${RELAYOUT_READS_FILES}>)
relayout_mpi_test(c_test 4)
add_executable(c_arrays_test bindings/c/arrays_test.c)
target_link_libraries(c_arrays_test relayout_c)
relayout_mpi_test(c_arrays_test 4)
add_executable(c_everyday_test bindings/c/everyday_test.c)
target_link_libraries(c_everyday_test relayout_c)
relayout_mpi_test(c_everyday_test 4)
add_executable(c_structured_test bindings/c/structured_test.c)
target_link_libraries(c_structured_test relayout_c)
relayout_mpi_test(c_structured_test 4)
add_executable(c_lists_test bindings/c/lists_test.c)
target_link_libraries(c_lists_test relayout_c)
relayout_mpi_test(c_lists_test 4)
add_executable(c_boxes_test bindings/c/boxes_test.c)
target_link_libraries(c_boxes_test relayout_c)
relayout_mpi_test(c_boxes_test 3)
if(RELAYOUT_HAS_HDF5)
  add_executable(c_files_test bindings/c/files_test.c)
  target_link_libraries(c_files_test relayout_c)
  relayout_mpi_test(c_files_test 3)
endif()
add_executable(blocks_example ../examples/blocks.c)
target_link_libraries(blocks_example relayout_c)
relayout_mpi_test(blocks_example 1 5)
add_executable(c_choices bindings/c/choices.c)
target_link_libraries(c_choices relayout_c)
add_executable(c_slips bindings/c/slips.c)
target_link_libraries(c_slips relayout_c)
add_executable(c_first_failure bindings/c/first_failure.c)
target_include_directories(c_first_failure PRIVATE $<TARGET_PROPERTY:relayout_c,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(c_first_failure ${CMAKE_DL_LIBS})

if(RELAYOUT_WITH_FORTRAN)
  add_executable(fortran_structured_test bindings/fortran/structured_test.f90)
  target_link_libraries(fortran_structured_test relayout_fortran)
  relayout_mpi_test(fortran_structured_test 4)
  add_executable(fortran_lists_test bindings/fortran/lists_test.f90)
  target_link_libraries(fortran_lists_test relayout_fortran)
  relayout_mpi_test(fortran_lists_test 4)
  add_executable(fortran_boxes_test bindings/fortran/boxes_test.f90)
  target_link_libraries(fortran_boxes_test relayout_fortran)
  relayout_mpi_test(fortran_boxes_test 3)
  add_executable(fortran_files bindings/fortran/files.f90)
  target_link_libraries(fortran_files relayout_fortran)
  add_executable(fortran_choices bindings/fortran/choices.f90)
  target_link_libraries(fortran_choices relayout_fortran)
  add_executable(fortran_habits_test bindings/fortran/habits_test.f90)
  target_link_libraries(fortran_habits_test relayout_fortran)
  add_executable(fortran_test bindings/fortran/module_test.f90)
  target_link_libraries(fortran_test relayout_fortran)
  relayout_mpi_test(fortran_test 4)
  add_executable(fortran_arrays_test bindings/fortran/arrays_test.f90)
  target_link_libraries(fortran_arrays_test relayout_fortran)
  relayout_mpi_test(fortran_arrays_test 4)
  add_executable(fortran_everyday_test bindings/fortran/everyday_test.f90)
  target_link_libraries(fortran_everyday_test relayout_fortran)
  relayout_mpi_test(fortran_everyday_test 4)
  add_executable(fortran_passing_test bindings/fortran/passing_test.F90)
  target_link_libraries(fortran_passing_test relayout_fortran)
  relayout_mpi_test(fortran_passing_test 2)
  add_executable(fortran_blacs_test bindings/fortran/blacs_test.f90)
  target_link_libraries(fortran_blacs_test relayout_fortran ${RELAYOUT_SCALAPACK})
  relayout_mpi_test(fortran_blacs_test 4)
  add_executable(fortran_random_test bindings/fortran/random_test.f90)
  target_link_libraries(fortran_random_test relayout_fortran)
  relayout_mpi_test(fortran_random_test 1 3 4)
  if(RELAYOUT_READS_FILES)
    set_property(TEST fortran_test.4 APPEND PROPERTY ENVIRONMENT
                 TEST_TOPOLOGY=${CMAKE_CURRENT_SOURCE_DIR}/data/v1/topology.json)
  endif()
endif()

# Not built: the examples are tested against an installation. This tells clang-tidy their flags.
file(GLOB examples ${PROJECT_SOURCE_DIR}/examples/*.c ${PROJECT_SOURCE_DIR}/examples/*.cpp)
add_library(examples_for_lint OBJECT EXCLUDE_FROM_ALL ${examples})
target_link_libraries(examples_for_lint relayout relayout_c)

# Nor are these: their tests build them with other compilers.
add_library(programs_for_lint OBJECT EXCLUDE_FROM_ALL bindings/scalapack/any_scalapack.c
            bindings/scalapack/host.cpp
            packaging/costa/main.cpp runtime/arm_targets.cpp)
target_link_libraries(programs_for_lint relayout_scalapack relayout_costa MPI::MPI_CXX PkgConfig::hwy)
target_compile_options(programs_for_lint PRIVATE -fopenmp)
set_target_properties(examples_for_lint programs_for_lint PROPERTIES UNITY_BUILD OFF)

if(NOT RELAYOUT_WITH_DAEMON)
  return()
endif()

add_executable(cache_test cache/schema_test.cpp)
target_link_libraries(cache_test relayout_cache GTest::gtest_main)
relayout_test(cache_test cache_test)

add_executable(probe_test planning/probe_rounds_test.cpp)
target_link_libraries(probe_test test_reference relayout_tuning relayout_formats GTest::gtest_main)
relayout_test(probe_test probe_test)

add_executable(planner_client planner_service/client.cpp)
target_link_libraries(planner_client relayout)

add_library(hanging_disk MODULE planner_service/hanging_disk.c)
add_library(lost_errno MODULE planner_service/lost_errno.c)
add_library(local_locks MODULE deploy/local_locks.c)
add_library(file_log MODULE files/file_log.c)
set_target_properties(hanging_disk lost_errno local_locks file_log PROPERTIES C_VISIBILITY_PRESET default
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_executable(fuzzer fuzz/fuzzer.cpp ${PROJECT_SOURCE_DIR}/runtime/files/npy.cpp)
target_link_libraries(fuzzer relayout_service)
if(RELAYOUT_FUZZ)
  target_compile_definitions(fuzzer PRIVATE RELAYOUT_FUZZ)
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
else()
  relayout_test(fuzz_corpus fuzzer)
endif()

# Whole programs are tested from Python.
list(APPEND test_environment RELAYOUT_BUILD=${PROJECT_BINARY_DIR} SCALAPACK_LIBRARY=${RELAYOUT_SCALAPACK}
     PYTHONDONTWRITEBYTECODE=1)
file(GLOB_RECURSE python_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.py)
foreach(file IN LISTS python_tests)
  relayout_test(${file} ${RELAYOUT_PYTHON} -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR}/${file})
  # These preload the libraries into other programs, or build against them.
  if(file MATCHES "^(packaging|bindings|files|simulation|docs|cluster)/|arm")
    set_tests_properties(${file} PROPERTIES LABELS unsanitized COST 100)
  endif()
  if(file MATCHES "^(simulation|cluster)/|other_toolchain|last_release|static|missing|slurm|arm|real_programs|other_libraries|other_hdf5|wheel|browser|report|torch|jax")
    # These take minutes, or need large packages.
    set_property(TEST ${file} APPEND PROPERTY LABELS release)
  elseif(file MATCHES "^(packaging|deploy)/|guest|manual|test_site.py|busy|grpcurl")
    # These need programs that only Debian is sure to have.
    set_property(TEST ${file} APPEND PROPERTY LABELS extended)
  elseif(file MATCHES "^(bindings|files|runtime)/|commands")
    set_property(TEST ${file} APPEND PROPERTY LABELS mpi)
  endif()
  # These take half a minute or more.
  if(file MATCHES "drop_in|structured|test_lists|fallback|test_cache|test_queue|strangers|test_docs")
    set_property(TEST ${file} APPEND PROPERTY LABELS extended)
  endif()
  if(file MATCHES "drop_in|^cluster/")
    set_tests_properties(${file} PROPERTIES PROCESSORS 2)
  endif()
endforeach()
