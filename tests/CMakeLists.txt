find_package(GTest REQUIRED)
include(GoogleTest)

add_custom_target(tests)

function(test_program name)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_executable(${name} EXCLUDE_FROM_ALL ${sources})
  target_link_libraries(${name} PRIVATE GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST)
  add_dependencies(tests ${name})
endfunction()

test_program(core_tests unit/*.cpp simulation/*.cpp transcripts/*.cpp)
set_property(SOURCE transcripts/transcript_test.cpp APPEND PROPERTY
  COMPILE_DEFINITIONS METASYNC_TRANSCRIPTS="${CMAKE_CURRENT_SOURCE_DIR}/transcripts")
target_link_libraries(core_tests PRIVATE metasync_spec metasync_sync)
test_program(analysis_tests analysis/*.cpp)
target_link_libraries(analysis_tests PRIVATE
  metasync_analysis_auditing metasync_analysis_authoring metasync_analysis_explaining)
# Whatever has threads or shares memory, apart so that the thread sanitizer builds little.
test_program(threaded_tests threaded/*.cpp)
target_link_libraries(threaded_tests PRIVATE metasync_record)
# GoogleTest's macros take long to optimize.
file(GLOB cases */*_test.cpp)
set_source_files_properties(${cases} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)

add_executable(digger EXCLUDE_FROM_ALL e2e/data/objects/digger.cpp)
target_link_libraries(digger PRIVATE metasync::sdk)
add_executable(cell EXCLUDE_FROM_ALL e2e/data/processes/cell.cpp)
target_link_libraries(cell PRIVATE metasync::sdk)
add_dependencies(tests digger cell)

foreach(name doubler glow)
  add_executable(${name} EXCLUDE_FROM_ALL e2e/data/arrays/${name}.cpp)
  target_link_libraries(${name} PRIVATE metasync::sdk)
  add_dependencies(tests ${name})
endforeach()

add_subdirectory(fuzz)
if(NOT METASYNC_CORE_ONLY)
  add_subdirectory(bench)
endif()
