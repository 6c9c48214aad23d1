# A project of its own, against an installed Relayout:
#   cmake -S examples -B build-examples -DCMAKE_PREFIX_PATH=PREFIX
#   cmake --build build-examples && ctest --test-dir build-examples
cmake_minimum_required(VERSION 3.25)
project(relayout_examples LANGUAGES C CXX Fortran)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
find_package(relayout 1.0 REQUIRED)
find_package(BLAS REQUIRED)
find_library(SCALAPACK NAMES scalapack-openmpi scalapack REQUIRED)
find_library(FFTW fftw3)
find_library(FFTW_MPI fftw3_mpi)
find_package(Python3 REQUIRED)
enable_testing()

function(add_example_test name)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 4 ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 120 ENVIRONMENT
    "OMPI_MCA_rmaps_base_oversubscribe=1;OPENBLAS_NUM_THREADS=1;RELAYOUT_LIBRARY=$<TARGET_FILE:relayout::c>")
endfunction()

function(add_example name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE ${ARGN})
  add_example_test(${name} $<TARGET_FILE:${name}>)
endfunction()

add_example(transpose_cpp transpose.cpp relayout::relayout)
add_example(batch_cpp batch.cpp relayout::relayout)
add_example(transpose_c transpose.c relayout::c)
add_example(transpose_fortran transpose.f90 relayout::fortran)
add_example(tall_skinny tall_skinny.cpp relayout::relayout ${SCALAPACK} BLAS::BLAS)
if(FFTW AND FFTW_MPI)
  add_example(fft fft.cpp relayout::relayout ${FFTW_MPI} ${FFTW})
endif()
# The Python package must be installed for this interpreter.
add_example_test(transpose_python ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/transpose.py)
add_example_test(reshard_python ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/reshard.py)
