# find_ns3(PROGRAM…) sets NS3_FOUND, and the advice that a user gets where those programs are missing.
function(find_ns3)
  foreach(program IN LISTS ARGN)
    metasync_advice(${program}
      "it needs ns-3: `apt install libns3-dev libgsl-dev libxml2-dev`, then build metasync again\n"
      "beside metasync's Debian package, install the package metasync-ns3\n"
      "a wheel leaves it out, since it is under the GPL, but `pip install .` in a checkout builds it")
  endforeach()

  # Debian's ns3Config.cmake names files that its package does not depend on, so the modules are
  # looked up one by one.
  set(NS3_FOUND FALSE PARENT_SCOPE)
  find_path(NS3_INCLUDE_DIR ns3/simulator.h)
  foreach(module core csma internet lte point-to-point virtual-net-device wifi)
    find_library(NS3_${module}_LIBRARY ns3-${module})
    if(NOT NS3_INCLUDE_DIR OR NOT NS3_${module}_LIBRARY)
      message(STATUS "ns-3 not found (libns3-dev): the ${ARGV0} adapter is left out")
      return()
    endif()
  endforeach()
  set(NS3_FOUND TRUE PARENT_SCOPE)
endfunction()
