add_subdirectory(blacs)

# An object library, so that the tests can reach what librelayout.so hides.
add_library(relayout_runtime OBJECT
  binding/aliasing.cpp binding/arithmetic.cpp binding/binding.cpp binding/in_place.cpp
  binding/solid_ranges.cpp binding/storage.cpp binding/view.cpp
  blacs/blacs_layout.cpp
  executor/exchange.cpp executor/flows.cpp executor/kernel_table.cpp executor/ring_trial.cpp
  executor/scattered.cpp executor/script.cpp executor/shuffler.cpp executor/table.cpp
  executor/tile_work.cpp executor/worker.cpp executor/worker_brick.cpp executor/worker_merge.cpp
  executor/worker_pack.cpp executor/worker_transpose.cpp
  files/arguments.cpp files/array_file.cpp files/array_store.cpp files/cell_finder.cpp files/contents.cpp
  files/dataset_ports.cpp files/file.cpp files/hdf5.cpp files/npy.cpp
  files/open_file.cpp files/raw_ports.cpp files/replacement.cpp files/rounds.cpp files/slabs.cpp
  files/stored_array.cpp
  guest/guest.cpp guest/rectangle.cpp
  kernels/convert.cpp kernels/kernels.cpp kernels/moves.cpp kernels/nest.cpp
  lists/directory.cpp lists/matching.cpp lists/offers.cpp lists/orders.cpp lists/post.cpp
  memory/allocation.cpp memory/new_pages.cpp
  ranks/board.cpp ranks/clocks.cpp ranks/communicator.cpp ranks/links.cpp ranks/segment.cpp
  ranks/settings.cpp ranks/voting.cpp
  schedule/buffer_places.cpp schedule/buffer_sizes.cpp schedule/find_products.cpp schedule/formats.cpp
  schedule/hosts.cpp schedule/joined_products.cpp schedule/orientation.cpp schedule/products.cpp schedule/schedule.cpp
  schedule/set_maker.cpp schedule/share.cpp schedule/tile.cpp schedule/wire.cpp
  session/call_queue.cpp session/client_module.cpp session/context.cpp session/execution.cpp
  session/local_plan.cpp session/local_plan_operands.cpp session/own_layout.cpp session/record.cpp
  session/relay.cpp session/request.cpp session/question_text.cpp session/session.cpp session/solve.cpp
  session/usage_report.cpp
  threads/helpers.cpp threads/openmp.cpp
  transport/messages.cpp transport/parcels.cpp transport/shared_memory.cpp transport/workspace.cpp)
target_include_directories(relayout_runtime PUBLIC include)
target_link_libraries(relayout_runtime
  PUBLIC relayout_planning MPI::MPI_CXX Threads::Threads PkgConfig::hwy ${CMAKE_DL_LIBS})
target_sources(relayout_runtime INTERFACE $<TARGET_OBJECTS:relayout_blacs>)
# Results must not depend on the instruction set.
set_source_files_properties(kernels/kernels.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off
                            SKIP_UNITY_BUILD_INCLUSION ON)

add_library(relayout $<TARGET_OBJECTS:relayout_base> $<TARGET_OBJECTS:relayout_planning>)
target_link_libraries(relayout PUBLIC MPI::MPI_CXX PRIVATE $<BUILD_INTERFACE:relayout_runtime>)
# Its helper threads never end, and small calls feel each call through the symbol table.
target_link_options(relayout PRIVATE LINKER:-z,nodelete LINKER:-Bsymbolic-functions)
target_compile_features(relayout PUBLIC cxx_std_20)
target_include_directories(relayout PUBLIC
  "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include;${PROJECT_SOURCE_DIR}/planning/include>"
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/base/include;${PROJECT_BINARY_DIR}/include>"
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
if(NOT BUILD_SHARED_LIBS)
  target_link_libraries(relayout PRIVATE
    "$<INSTALL_INTERFACE:fmt::fmt;${hwy_LINK_LIBRARIES};Threads::Threads;${CMAKE_DL_LIBS}>")
  # So that a program finds the daemon's client.
  target_link_options(relayout INTERFACE
    $<BUILD_INTERFACE:LINKER:-rpath,${PROJECT_BINARY_DIR}/lib/${RELAYOUT_PRIVATE_DIR}>
    $<INSTALL_INTERFACE:LINKER:-rpath,$<INSTALL_PREFIX>/${CMAKE_INSTALL_LIBDIR}/${RELAYOUT_PRIVATE_DIR}>)
endif()
relayout_public_library(relayout NAME relayout EXPORTS exports.map SONAME 5)

install(DIRECTORY include/ TYPE INCLUDE)
