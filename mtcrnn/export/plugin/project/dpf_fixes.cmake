# dpf_fixes.hpp relies on names inside DPF. Turns DPF_FIXES off if this DPF does not have them.
option(DPF_FIXES "Mend DPF's faults with dpf_fixes.hpp, if it compiles" ON)

if(MSVC)
  set(WITH_FIXES /FIdpf_fixes.hpp)
else()
  set(WITH_FIXES -includedpf_fixes.hpp)
endif()
set_property(SOURCE "${DPF_SOURCE}/distrho/DistrhoUIMain.cpp"
  PROPERTY COMPILE_DEFINITIONS IN_DPF_WINDOW)

if(DPF_FIXES)
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  try_compile(DPF_FIXES_COMPILE "${PROJECT_BINARY_DIR}/dpf_fixes"
    SOURCES "${DPF_SOURCE}/distrho/DistrhoPluginMain.cpp"
    CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${PROJECT_SOURCE_DIR};${DPF_SOURCE}/distrho"
    COMPILE_DEFINITIONS -DDISTRHO_PLUGIN_TARGET_VST3 ${WITH_FIXES})
  if(NOT DPF_FIXES_COMPILE)
    set(DPF_FIXES OFF)
    message(WARNING
      "dpf_fixes.hpp does not compile with the DPF in ${DPF_SOURCE}, and is left out. "
      "The plug-ins may have the faults that it describes. DPF 1.6 and 1.7 take it.")
  endif()
endif()
