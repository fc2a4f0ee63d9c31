# Defines mvrem::mvrem, the shared library, and mvrem::static. Both offer mvrem.h and mvrem.hpp.
include("${CMAKE_CURRENT_LIST_DIR}/mvremTargets.cmake")
