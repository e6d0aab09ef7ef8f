metasync_layer(metasync/model OBJECT NO_IO)
find_path(xxhash_headers xxhash.h REQUIRED)
target_include_directories(metasync_model SYSTEM PRIVATE "${xxhash_headers}")
metasync_layer(metasync/protocol OBJECT NO_IO ON metasync/model)
metasync_layer(metasync/os OBJECT ON metasync/model)
metasync_layer(wrapper-sdk/core OBJECT NO_IO ON metasync/protocol)
metasync_layer_rule(wrapper-sdk ON wrapper-sdk/core metasync/os)
set(lower_layers $<TARGET_OBJECTS:metasync_model> $<TARGET_OBJECTS:metasync_protocol>
    $<TARGET_OBJECTS:metasync_os> $<TARGET_OBJECTS:metasync_wrapper_sdk_core>)

# One library with no dependency but nlohmann/json's header. The daemon shares its lower layers.
file(GLOB sources CONFIGURE_DEPENDS c/*.cpp src/*.cpp)
add_library(metasync_sdk STATIC ${sources} ${lower_layers})
add_library(metasync::sdk ALIAS metasync_sdk)
set_target_properties(metasync_sdk PROPERTIES OUTPUT_NAME metasync)
target_include_directories(metasync_sdk PUBLIC
  "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include;${PROJECT_SOURCE_DIR}>")
target_compile_features(metasync_sdk INTERFACE cxx_std_20)
target_link_libraries(metasync_sdk PUBLIC nlohmann_json::nlohmann_json)
target_compile_options(metasync_sdk PRIVATE -fno-semantic-interposition)
metasync_export(sdk)

# The same objects with only the C functions visible, so that a program outlives an upgrade.
add_library(metasync_c SHARED $<TARGET_OBJECTS:metasync_sdk> ${lower_layers})
add_library(metasync::c ALIAS metasync_c)
set(exports "${CMAKE_CURRENT_SOURCE_DIR}/c/exports.map")
set_target_properties(metasync_c PROPERTIES LINKER_LANGUAGE CXX SOVERSION 1
  LINK_DEPENDS "${exports}" LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
target_link_options(metasync_c PRIVATE "LINKER:--version-script=${exports}")
target_include_directories(metasync_c INTERFACE
  "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include;${CMAKE_CURRENT_SOURCE_DIR}/fortran>"
  "$<INSTALL_INTERFACE:include/metasync/fortran>")
metasync_export(c)

install(DIRECTORY include/ DESTINATION include)
install(DIRECTORY fortran DESTINATION include/metasync)
# Of the lower layers, only what those headers include.
install(FILES ../metasync/model/classes.hpp ../metasync/model/error.hpp ../metasync/model/item.hpp
        ../metasync/model/array.hpp ../metasync/model/element.hpp ../metasync/model/value_bytes.hpp
        ../metasync/model/step_size.hpp ../metasync/model/value.hpp ../metasync/model/words.hpp
        DESTINATION include/metasync/model)
install(FILES ../metasync/os/text_file.hpp DESTINATION include/metasync/os)

# Never built: it tells the linters how `metasync new`'s source is compiled.
add_library(cpp_template OBJECT EXCLUDE_FROM_ALL templates/wrapper.cpp)
target_link_libraries(cpp_template PRIVATE metasync::sdk)

if(METASYNC_CORE_ONLY)
  return()
endif()
find_package(Python3 3.10 COMPONENTS Interpreter Development.Module)
if(NOT Python3_FOUND)
  message(STATUS "Python's headers are missing, so the Python SDK is left out")
  return()
endif()
set(package "${METASYNC_HOME}/python/metasync")
add_library(python_core MODULE python/module.cpp python/values.cpp)
target_link_libraries(python_core PRIVATE metasync::sdk Python3::Module)
target_compile_definitions(python_core PRIVATE Py_LIMITED_API=0x030A0000)
target_link_options(python_core PRIVATE -Wl,--exclude-libs,ALL)
set_target_properties(python_core PROPERTIES
  PREFIX "" OUTPUT_NAME _core SUFFIX .abi3.so LIBRARY_OUTPUT_DIRECTORY "${package}")
add_library(python_driver MODULE python/driver.cpp python/values.cpp)
target_link_libraries(python_driver PRIVATE metasync::sdk Python3::Module)
target_compile_definitions(python_driver PRIVATE Py_LIMITED_API=0x030A0000)
target_link_options(python_driver PRIVATE -Wl,--exclude-libs,ALL)
set_target_properties(python_driver PROPERTIES
  PREFIX "" OUTPUT_NAME _driver SUFFIX .abi3.so LIBRARY_OUTPUT_DIRECTORY "${package}")
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/python/metasync"
     python/metasync/*.py python/metasync/*.pyi python/metasync/py.typed)
foreach(module IN LISTS modules)
  configure_file("python/metasync/${module}" "${package}/${module}" COPYONLY)
endforeach()

# The daemon lends the first copy to whichever Python a spec names. It cannot lend a wheel's
# site-packages, whose other packages would hide that Python's own.
foreach(place lib/metasync/python ${SKBUILD_PLATLIB_DIR})
  install(TARGETS python_core python_driver DESTINATION "${place}/metasync")
  install(DIRECTORY python/metasync DESTINATION "${place}" PATTERN __pycache__ EXCLUDE)
endforeach()
