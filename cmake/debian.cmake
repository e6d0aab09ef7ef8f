# `cpack` in the build tree makes the Debian packages metasync and metasync-ns3.

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGE_CONTACT "The metasync authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "couples simulators into one multisimulation")
set(CPACK_STRIP_FILES ON)
set(CPACK_PRE_BUILD_SCRIPTS "${CMAKE_CURRENT_LIST_DIR}/debian/layout.cmake")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
# dpkg-shlibdeps adds the libraries that the programs link to each Depends.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

set(CPACK_DEBIAN_MAIN_PACKAGE_NAME metasync)
set(CPACK_DEBIAN_MAIN_DESCRIPTION
    "The metasync command, its adapters and example scenarios, and the wrapper\nSDK for C++, C, Fortran and Python.")
set(CPACK_DEBIAN_MAIN_PACKAGE_DEPENDS "python3 (>= 3.10), nlohmann-json3-dev (>= 3.10), tzdata")
set(CPACK_DEBIAN_MAIN_PACKAGE_RECOMMENDS "g++, make, pkg-config, libpython3-dev, libsundials-cvode6")
set(CPACK_DEBIAN_MAIN_PACKAGE_SUGGESTS
    "metasync-ns3, default-jdk-headless, gfortran, libgoogle-gson-java, octave, python3-openpyxl, python3-pandas, python3-venv")
set(CPACK_DEBIAN_MAIN_PACKAGE_CONTROL_EXTRA
    "${CMAKE_CURRENT_LIST_DIR}/debian/prerm" "${CMAKE_CURRENT_LIST_DIR}/debian/triggers")

set(CPACK_DEBIAN_NS3_PACKAGE_NAME metasync-ns3)
set(CPACK_DEBIAN_NS3_DESCRIPTION "The ns3 and network adapters, and the library that wraps other ns-3 programs.")
set(CPACK_DEBIAN_NS3_PACKAGE_DEPENDS "metasync (= ${PROJECT_VERSION})")
set(CPACK_DEBIAN_NS3_PACKAGE_SUGGESTS "libns3-dev")

include(CPack)
