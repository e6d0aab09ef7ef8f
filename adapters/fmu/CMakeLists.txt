pkg_check_modules(fmu_libraries IMPORTED_TARGET expat minizip)
if(NOT fmu_libraries_FOUND)
  metasync_advice(fmu
    "it needs Expat and MiniZip: `apt install libexpat1-dev libminizip-dev`, then build metasync again")
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
metasync_adapter(fmu ${sources})
target_link_libraries(adapter_fmu PRIVATE PkgConfig::fmu_libraries ${CMAKE_DL_LIBS})
# A shared C++ library would take the place of the one that an FMU brings along.
if(NOT METASYNC_SANITIZE)
  target_link_options(adapter_fmu PRIVATE -static-libstdc++)
endif()

metasync_python_adapter(fmu-import fmus)
