# What lets others find an installation: find_package, pkg-config and the .deb.

include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/relayout)
install(EXPORT relayout NAMESPACE relayout:: FILE relayoutTargets.cmake DESTINATION ${config_dir})
file(RELATIVE_PATH config_to_python ${CMAKE_INSTALL_FULL_LIBDIR}/cmake/relayout
     ${CMAKE_INSTALL_PREFIX}/${RELAYOUT_PYTHON_DIR})
set(is_static ON)
if(BUILD_SHARED_LIBS)
  set(is_static OFF)
endif()
configure_file(cmake/relayoutConfig.cmake.in relayoutConfig.cmake @ONLY)
write_basic_package_version_file(relayoutConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/relayoutConfig.cmake ${PROJECT_BINARY_DIR}/relayoutConfigVersion.cmake
        DESTINATION ${config_dir})

file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
# `chain` is the library, and those of ours that it uses.
function(relayout_pkg_config name chain what extra_flags)
  list(TRANSFORM chain PREPEND -l)
  list(GET chain 0 libraries)
  if(is_static)
    get_target_property(fmt_library fmt::fmt LOCATION)
    set(standard ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
    list(FILTER standard INCLUDE REGEX "\\+\\+")
    list(TRANSFORM standard PREPEND -l)
    string(JOIN " " libraries ${chain} ${fmt_library} ${hwy_LINK_LIBRARIES} ${standard} -lm -ldl -pthread
           "-Wl,-rpath,\${libdir}/${RELAYOUT_PRIVATE_DIR}")
  endif()
  configure_file(cmake/relayout.pc.in ${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()
relayout_pkg_config(relayout relayout "for C++20; compile with mpicxx" "-DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX")
relayout_pkg_config(relayout-c "relayout_c;relayout" "for C; compile with mpicc" "")
relayout_pkg_config(relayout-scalapack "relayout_scalapack;relayout" "as a ScaLAPACK drop-in; link it first" "")
if(RELAYOUT_WITH_FORTRAN)
  relayout_pkg_config(relayout-fortran "relayout_fortran;relayout_c;relayout" "for Fortran; compile with mpifort"
                      "-I\${includedir}/relayout/fortran")
endif()

install(DIRECTORY deploy DESTINATION ${CMAKE_INSTALL_DATADIR}/relayout USE_SOURCE_PERMISSIONS)
# The manual links to the examples and to the files for deploying.
install(DIRECTORY docs examples deploy TYPE DOC USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ${PROJECT_BINARY_DIR}/docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR}/html OPTIONAL)
install(FILES README.md TYPE DOC)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The Relayout maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "mpi-default-dev, python3-numpy, python3-mpi4py")
  include(CPack)
endif()
