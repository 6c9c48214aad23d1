# It links no BLACS, but finds the program's at run time.
add_library(relayout_blacs OBJECT blacs.cpp symbols.cpp)
target_include_directories(relayout_blacs PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/base/include)
target_link_libraries(relayout_blacs PUBLIC ${CMAKE_DL_LIBS})
