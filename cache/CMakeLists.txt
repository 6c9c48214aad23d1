add_library(relayout_cache STATIC
  backup.cpp cache_file.cpp database.cpp disk_thread.cpp file_lock.cpp plans.cpp profiles.cpp schema.cpp
  store.cpp usage.cpp)
target_include_directories(relayout_cache PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/base/include)
target_include_directories(relayout_cache SYSTEM PRIVATE ${SQLite3_INCLUDE_DIRS})
# CMake 4 renamed SQLite's target.
target_link_libraries(relayout_cache PRIVATE ${SQLite3_LIBRARIES} PkgConfig::xxhash)
