pkg_check_modules(barrier_zmq REQUIRED IMPORTED_TARGET libzmq)

add_executable(bench_sdk sdk_driver.cpp)
target_link_libraries(bench_sdk PRIVATE metasync::sdk)

add_executable(bench_loop loop_member.cpp)
target_link_libraries(bench_loop PRIVATE metasync::sdk)

add_executable(bench_barrier barrier.cpp)
target_link_libraries(bench_barrier PRIVATE PkgConfig::barrier_zmq)

# HELICS brings its own libzmq, so this program links nothing of ours.
add_executable(bench_helics EXCLUDE_FROM_ALL helics_driver.cpp)
target_link_libraries(bench_helics PRIVATE ${CMAKE_DL_LIBS})

set_target_properties(bench_sdk bench_loop bench_barrier bench_helics PROPERTIES
  EXCLUDE_FROM_ALL ON RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bench")
add_custom_target(bench DEPENDS bench_sdk bench_loop bench_barrier bench_helics)
add_dependencies(tests bench_sdk bench_loop bench_barrier)

add_executable(bench_ring ring_member.cpp)
target_link_libraries(bench_ring PRIVATE metasync::sdk)
add_executable(bench_helics_ring helics_ring.cpp)
target_link_libraries(bench_helics_ring PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(bench_ring bench_helics_ring PROPERTIES
  EXCLUDE_FROM_ALL ON RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bench")
add_dependencies(bench bench_ring bench_helics_ring)
add_dependencies(tests bench_ring)

add_executable(bench_tileworld tileworld_alone.cpp)
target_link_libraries(bench_tileworld PRIVATE tileworld_rules)
target_include_directories(bench_tileworld PRIVATE "${PROJECT_SOURCE_DIR}")
add_executable(bench_objects crowded_world.cpp)
target_link_libraries(bench_objects PRIVATE metasync::sdk)
set_target_properties(bench_tileworld bench_objects PROPERTIES
  EXCLUDE_FROM_ALL ON RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bench")
add_dependencies(bench bench_tileworld bench_objects)
add_dependencies(tests bench_tileworld bench_objects)

add_executable(bench_arrays array_driver.cpp)
target_link_libraries(bench_arrays PRIVATE metasync::sdk)
set_target_properties(bench_arrays PROPERTIES
  EXCLUDE_FROM_ALL ON RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bench")
add_dependencies(bench bench_arrays)
add_dependencies(tests bench_arrays)
