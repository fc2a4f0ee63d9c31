# Makes mvrem_shared take from the archive, and export, the functions of the header and nothing else.

file(READ include/mvrem.h header)
string(REGEX REPLACE "//[^\n]*" "" header "${header}")
string(REGEX MATCHALL "mvrem_[a-z0-9_]+\\(" functions "${header}")
list(TRANSFORM functions REPLACE "\\($" "")

# A linker takes from an archive only what an object refers to. Not every linker counts a list of exports as such.
list(JOIN functions ",\n  (function)" lines)
file(CONFIGURE OUTPUT shared.c CONTENT
  "#include <mvrem.h>\ntypedef void (*function)(void);\nconst function all_functions[] = {\n  (function)${lines}\n};\n")
target_sources(mvrem_shared PRIVATE "${PROJECT_BINARY_DIR}/shared.c")

if(WIN32)
  list(JOIN functions "\n" lines)
  file(CONFIGURE OUTPUT mvrem.def CONTENT "EXPORTS\n${lines}\n")
  target_sources(mvrem_shared PRIVATE "${PROJECT_BINARY_DIR}/mvrem.def")
  # The names are those that cargo gives, which keep the import library apart from the static one.
  set_target_properties(mvrem_shared PROPERTIES PREFIX "")
  if(MSVC)
    set_target_properties(mvrem_shared PROPERTIES IMPORT_SUFFIX .dll.lib)
  else()
    # Otherwise the DLL imports the unwinder from libgcc_s_seh-1.dll, which Windows lacks.
    target_link_options(mvrem_shared PRIVATE -static-libgcc LINKER:--gc-sections)
  endif()
elseif(APPLE)
  list(JOIN functions "\n_" lines)
  file(CONFIGURE OUTPUT mvrem.exports CONTENT "_${lines}\n")
  target_link_options(mvrem_shared PRIVATE
    "LINKER:-exported_symbols_list,${PROJECT_BINARY_DIR}/mvrem.exports" LINKER:-dead_strip)
else()
  file(CONFIGURE OUTPUT mvrem.map CONTENT "{ global: mvrem_*; local: *; };\n")
  target_link_options(mvrem_shared PRIVATE
    "LINKER:--version-script=${PROJECT_BINARY_DIR}/mvrem.map" LINKER:--gc-sections LINKER:-z,relro,-z,now)
endif()
