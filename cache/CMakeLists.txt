find_package(SQLite3 REQUIRED)

add_library(relayout_cache STATIC
  backup.cpp cache_file.cpp database.cpp disk_thread.cpp file_lock.cpp plans.cpp profiles.cpp schema.cpp
  store.cpp)
target_include_directories(relayout_cache PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(relayout_cache PRIVATE SQLite::SQLite3 PkgConfig::xxhash)
