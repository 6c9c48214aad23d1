add_library(relayout_c_released OBJECT released/layouts.cpp released/plans.cpp)
set_target_properties(relayout_c_released PROPERTIES RELAYOUT_USES_RELEASED ON)
target_include_directories(relayout_c_released PRIVATE include)
target_link_libraries(relayout_c_released PRIVATE relayout relayout_base)

add_library(relayout_c context.cpp execute.cpp files.cpp layout.cpp plan.cpp status.cpp views.cpp
            $<TARGET_OBJECTS:relayout_c_released>)
target_include_directories(relayout_c
  PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include;${PROJECT_SOURCE_DIR}/base/include>"
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(relayout_c PUBLIC MPI::MPI_C PRIVATE relayout $<BUILD_INTERFACE:relayout_base>)
relayout_public_library(relayout_c NAME c EXPORTS exports.map)

install(DIRECTORY include/ TYPE INCLUDE)
