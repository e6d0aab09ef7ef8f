pkg_check_modules(spec_libraries REQUIRED IMPORTED_TARGET yaml-cpp)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(zmq REQUIRED IMPORTED_TARGET libzmq)
find_library(udunits_library udunits2 REQUIRED)
find_library(cctz_library cctz REQUIRED)
find_package(CLI11 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)

# The lowest layers are in wrapper-sdk/CMakeLists.txt, since wrappers have them too.
metasync_layer(metasync/calendar ON metasync/model LINK ${cctz_library})
metasync_layer(metasync/table_files ON metasync/os LINK ZLIB::ZLIB)
file(READ table_files/to_csv.py to_csv_script)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS table_files/to_csv.py)
configure_file(table_files/to_csv_script.hpp.in table_files/to_csv_script.hpp @ONLY)
target_include_directories(metasync_table_files PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/table_files")
metasync_layer(metasync/spec ON metasync/table_files metasync/calendar
  LINK PkgConfig::spec_libraries ${udunits_library})
metasync_layer(metasync/sync/common NO_IO ON metasync/protocol)
metasync_layer(metasync/sync/topology NO_IO ON metasync/model)
metasync_layer(metasync/sync/policy NO_IO ON metasync/sync/common)
metasync_layer(metasync/sync/kernel NO_IO ON metasync/sync/topology metasync/sync/policy)
metasync_layer(metasync/sync/participants NO_IO ON metasync/sync/kernel LINK Eigen3::Eigen)
metasync_layer(metasync/sync NO_IO ON metasync/sync/participants)
metasync_layer(metasync/record ON metasync/spec metasync/sync
  LINK SQLite::SQLite3 PkgConfig::xxhash Threads::Threads)
metasync_layer(metasync/daemon ON metasync/record LINK PkgConfig::zmq)

# The four jobs of analysis use what is in common/, and never each other.
metasync_layer(metasync/analysis/common ON metasync/record)
foreach(job authoring auditing explaining)
  metasync_layer(metasync/analysis/${job} ON metasync/analysis/common)
endforeach()
metasync_layer(metasync/analysis/studies ON metasync/analysis/common metasync/table_files)

metasync_layer_rule(metasync/report ON metasync/analysis/auditing metasync/analysis/explaining)
metasync_layer_rule(metasync/report/watch ON metasync/report metasync/daemon)
metasync_layer_rule(metasync/cli
  ON metasync/daemon metasync/report metasync/analysis/authoring metasync/analysis/studies)
metasync_layer_rule(adapters ON metasync/model metasync/calendar metasync/table_files)
metasync_layer_rule(adapters/replay ON metasync/record)

add_subdirectory(report)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(metasync ${sources})
target_link_libraries(metasync PRIVATE metasync_daemon metasync_report CLI11::CLI11
  metasync_analysis_authoring metasync_analysis_auditing metasync_analysis_explaining
  metasync_analysis_studies)
target_compile_definitions(metasync PRIVATE METASYNC_VERSION="${PROJECT_VERSION}")
set_target_properties(metasync PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
