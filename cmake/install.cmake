# What an installation has besides adapters and libraries. The build tree gets the same layout, and
# an installed file names no folder but relative to itself.

# auditwheel would replace a program among a wheel's scripts by a Python script that starts it.
option(METASYNC_PORTABLE "Lay a wheel out for cmake/wheel.py, which adds its libraries" OFF)
if(SKBUILD AND NOT METASYNC_PORTABLE)
  install(TARGETS metasync DESTINATION "${SKBUILD_SCRIPTS_DIR}")
else()
  install(TARGETS metasync DESTINATION bin)
endif()
if(TARGET metasync_watch)
  install(TARGETS metasync_watch DESTINATION lib/metasync)
endif()
set(staging "${PROJECT_BINARY_DIR}/for-install")

# The Python that adapters run, relative to the prefix. Without one, it is python3 on the PATH.
file(WRITE "${METASYNC_HOME}/interpreter" "${METASYNC_PYTHON}")
cmake_path(IS_PREFIX PROJECT_SOURCE_DIR "${METASYNC_PYTHON}" python_is_in_checkout)
if(SKBUILD)
  file(WRITE "${staging}/interpreter" bin/python3)
  install(FILES "${staging}/interpreter" DESTINATION lib/metasync)
elseif(NOT python_is_in_checkout)
  install(FILES "${METASYNC_HOME}/interpreter" DESTINATION lib/metasync)
endif()
configure_file(cmake/metasync-python "${METASYNC_HOME}/models/metasync-python" COPYONLY)
install(PROGRAMS cmake/metasync-python DESTINATION lib/metasync/models)

function(write_pkg_config folder include_folder fortran_folder)
  set(cxx_includes "-I${include_folder} ${ARGN}")
  configure_file(cmake/metasync.pc.in "${folder}/pkgconfig/metasync.pc" @ONLY)
  configure_file(cmake/metasync-c.pc.in "${folder}/pkgconfig/metasync-c.pc" @ONLY)
endfunction()
# pkg-config escapes its own pcfiledir, so no path may be in quotes.
string(REGEX REPLACE "([ '\"#])" "\\\\\\1" checkout "${PROJECT_SOURCE_DIR}")
write_pkg_config("${PROJECT_BINARY_DIR}/lib" "${checkout}/wrapper-sdk/include"
  "${checkout}/wrapper-sdk/fortran" "-I${checkout}")
write_pkg_config("${staging}" "\${pcfiledir}/../../include"
  "\${pcfiledir}/../../include/metasync/fortran")
install(DIRECTORY "${staging}/pkgconfig" DESTINATION lib)

include(CMakePackageConfigHelpers)
set(config "${PROJECT_BINARY_DIR}/lib/cmake/metasync/metasync-config")
configure_file(cmake/metasync-config.cmake "${config}.cmake" COPYONLY)
write_basic_package_version_file("${config}-version.cmake" COMPATIBILITY SameMajorVersion)
install(FILES "${config}.cmake" "${config}-version.cmake" DESTINATION lib/cmake/metasync)

# What `metasync example` and `metasync new` copy. In a checkout, runs leave their files there.
function(share name folder)
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/share/metasync")
  file(CREATE_LINK "${PROJECT_SOURCE_DIR}/${folder}" "${PROJECT_BINARY_DIR}/share/metasync/${name}"
       SYMBOLIC)
  install(DIRECTORY ${folder}/ DESTINATION share/metasync/${name} USE_SOURCE_PERMISSIONS
    REGEX "/(CMakeLists\\.txt|__pycache__|[^/]*\\.(db|db-shm|db-wal|logs))$" EXCLUDE)
endfunction()
share(examples config)
share(templates wrapper-sdk/templates)

# The program writes its own completions, so it must be able to run here.
function(completion shell folder name)
  set(script "${PROJECT_BINARY_DIR}/share/${folder}/${name}")
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/share/${folder}")
  add_custom_command(OUTPUT "${script}" COMMAND metasync completion ${shell} > "${script}"
    DEPENDS metasync VERBATIM)
  add_custom_target(completion_${shell} ALL DEPENDS "${script}")
  install(FILES "${script}" DESTINATION share/${folder})
endfunction()
if(NOT CMAKE_CROSSCOMPILING AND NOT METASYNC_SANITIZE)
  completion(bash bash-completion/completions metasync)
  completion(fish fish/vendor_completions.d metasync.fish)
  completion(zsh zsh/site-functions _metasync)
endif()

install(FILES README.md DESTINATION share/doc/metasync)
install(DIRECTORY docs DESTINATION share/doc/metasync)
install(FILES LICENSE DESTINATION share/doc/metasync RENAME copyright)
