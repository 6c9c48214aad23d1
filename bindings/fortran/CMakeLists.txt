set(module_dir ${CMAKE_CURRENT_BINARY_DIR}/modules)
add_library(relayout_fortran
  c_api.f90 contexts.F90 entries.F90 file_entries.F90 files.F90 layouts.F90 plans.F90 questions.f90
  relayout.F90 requests.f90 views.f90
  calls.cpp counting.cpp descriptors.cpp tickets.cpp
  released/matrices.F90 released/matrix_entries.F90 released/procedures.f90)

# The header must be the Fortran compiler's own, whichever compiles the C++.
# Other compilers link with GCC's folder too, which has gfortran's.
file(REAL_PATH ${CMAKE_Fortran_COMPILER} compiler)
cmake_path(GET compiler PARENT_PATH compiler_dir)
set(header_dirs ${CMAKE_Fortran_IMPLICIT_INCLUDE_DIRECTORIES} ${CMAKE_Fortran_IMPLICIT_LINK_DIRECTORIES})
if(NOT CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  list(PREPEND header_dirs ${compiler_dir}/..)
endif()
find_file(RELAYOUT_FORTRAN_BINDING_HEADER ISO_Fortran_binding.h REQUIRED HINTS ${header_dirs} ${compiler_dir}/..
          PATH_SUFFIXES include include/flang NO_CMAKE_PATH NO_CMAKE_ENVIRONMENT_PATH)
target_compile_definitions(relayout_fortran PRIVATE ${MPI_CXX_COMPILE_DEFINITIONS}
  $<$<COMPILE_LANGUAGE:CXX>:RELAYOUT_FORTRAN_BINDING_HEADER="${RELAYOUT_FORTRAN_BINDING_HEADER}">)

if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  # That file says why it is compiled apart.
  set(apart ${CMAKE_CURRENT_BINARY_DIR}/apart)
  file(MAKE_DIRECTORY ${apart})
  execute_process(COMMAND ${CMAKE_Fortran_COMPILER} -fsyntax-only ${CMAKE_CURRENT_SOURCE_DIR}/released/array_function.f90
                  WORKING_DIRECTORY ${apart} COMMAND_ERROR_IS_FATAL ANY)
  file(COPY ${apart}/relayout_array_function.mod DESTINATION ${module_dir})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS released/array_function.f90)
  if(CMAKE_Fortran_COMPILER_VERSION VERSION_LESS 12)
    target_compile_definitions(relayout_fortran PRIVATE RELAYOUT_GFORTRAN_11)
  endif()
endif()

set_target_properties(relayout_fortran PROPERTIES Fortran_MODULE_DIRECTORY ${module_dir})
target_include_directories(relayout_fortran PUBLIC
  $<BUILD_INTERFACE:${module_dir}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/relayout/fortran>)
target_compile_options(relayout_fortran PRIVATE "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-std=f2018;-Wall;-Wextra;-Wno-c-binding-type>")
target_link_libraries(relayout_fortran PUBLIC MPI::MPI_Fortran PRIVATE relayout_c)
relayout_public_library(relayout_fortran NAME fortran SONAME 4)

install(DIRECTORY ${module_dir}/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/relayout/fortran)
