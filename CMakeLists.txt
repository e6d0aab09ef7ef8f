cmake_minimum_required(VERSION 3.22)
project(metasync VERSION 0.2.0 LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")

option(METASYNC_TESTS "Build the tests and benchmarks" OFF)
option(METASYNC_CORE_ONLY "Leave out the Python module and every adapter but stdio" OFF)
set(METASYNC_SANITIZE "" CACHE STRING "A value for -fsanitize")
set(METASYNC_PYTHON "${PROJECT_SOURCE_DIR}/.venv/bin/python" CACHE FILEPATH
    "The Python that has the simulators' packages")

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER
      "${CMAKE_COMMAND}" -E env "CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}" "${CCACHE}")
endif()
# Fused multiply-add would make results differ from one processor to another.
add_compile_options(-Wall -Wextra -ffp-contract=off)
if(METASYNC_SANITIZE)
  add_compile_options(-fsanitize=${METASYNC_SANITIZE} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${METASYNC_SANITIZE})
endif()

# The program finds adapters, models and the Python module here, relative to itself.
set(METASYNC_HOME "${PROJECT_BINARY_DIR}/lib/metasync")
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME main)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

find_package(nlohmann_json 3.10 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(SQLite3 3.35 REQUIRED)
find_package(Threads REQUIRED)

include(cmake/layers.cmake)
include(cmake/adapters.cmake)
add_subdirectory(wrapper-sdk)
add_subdirectory(metasync)

file(GLOB parts CONFIGURE_DEPENDS adapters/*/CMakeLists.txt config/*/CMakeLists.txt)
foreach(part IN LISTS parts)
  get_filename_component(folder "${part}" DIRECTORY)
  if(NOT METASYNC_CORE_ONLY OR folder MATCHES "/stdio$")
    add_subdirectory("${folder}")
  endif()
endforeach()

include(cmake/install.cmake)
include(cmake/debian.cmake)

if(METASYNC_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
