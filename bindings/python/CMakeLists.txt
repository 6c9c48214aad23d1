# The package is pure Python, so one folder serves every interpreter. Under /usr, Debian's searches it.
set(RELAYOUT_PYTHON_DIR lib/python3/dist-packages CACHE STRING "Where the Python package goes, under the prefix")

file(RELATIVE_PATH to_library ${CMAKE_INSTALL_PREFIX}/${RELAYOUT_PYTHON_DIR}/relayout ${CMAKE_INSTALL_FULL_LIBDIR})
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/library_folder.txt ${to_library})
install(DIRECTORY relayout DESTINATION ${RELAYOUT_PYTHON_DIR} FILES_MATCHING PATTERN *.py PATTERN py.typed
        PATTERN __pycache__ EXCLUDE)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/library_folder.txt DESTINATION ${RELAYOUT_PYTHON_DIR}/relayout)

# Interpreters with a folder of their own under the prefix, as in /usr/local or a venv, are pointed to it.
install(CODE "set(package_dir ${RELAYOUT_PYTHON_DIR})")
install(CODE [[
  file(GLOB sites "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/lib/python3.*/*-packages")
  foreach(site IN LISTS sites)
    file(WRITE "${site}/relayout.pth" "../../../${package_dir}\n")
  endforeach()
]])
