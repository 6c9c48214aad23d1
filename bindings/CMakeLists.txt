add_subdirectory(scalapack)
