# Builds an mtcrnn plug-in as a VST3 and a CLAP, in bin/ of the build folder. See README.md.
cmake_minimum_required(VERSION 3.15)
project(mtcrnn_plugin C CXX)

include(model.cmake)
include(find_dpf.cmake)

# Without optimisation a model does not keep up with the host.
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 11)

add_subdirectory("${DPF_SOURCE}" dpf EXCLUDE_FROM_ALL)
if(window.cpp IN_LIST SOURCES)
  set(WINDOW window.cpp)
  list(REMOVE_ITEM SOURCES window.cpp)
endif()
dpf_add_plugin(${PLUGIN} TARGETS vst3 FILES_DSP ${SOURCES} FILES_UI ${WINDOW})
target_include_directories(${PLUGIN} PUBLIC .)

# Debian 12's DPF has the sources for CLAP, but no CMake rule.
add_library(${PLUGIN}-clap MODULE "${DPF_SOURCE}/distrho/DistrhoPluginMain.cpp")
target_compile_definitions(${PLUGIN}-clap PRIVATE DISTRHO_PLUGIN_TARGET_CLAP)
target_link_libraries(${PLUGIN}-clap PRIVATE ${PLUGIN}-ui ${PLUGIN}-dsp)
if(WINDOW)
  find_package(Threads REQUIRED)
  target_link_libraries(${PLUGIN}-ui PUBLIC ${PLUGIN}-dsp Threads::Threads)
  target_sources(${PLUGIN}-clap PRIVATE "${DPF_SOURCE}/distrho/DistrhoUIMain.cpp")
endif()
set_target_properties(${PLUGIN}-clap PROPERTIES
  OUTPUT_NAME ${PLUGIN}
  PREFIX ""
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON
  # A generator expression keeps Visual Studio and Xcode from adding a Release folder.
  LIBRARY_OUTPUT_DIRECTORY "$<1:${PROJECT_BINARY_DIR}/bin>")
if(APPLE)
  set_target_properties(${PLUGIN}-clap PROPERTIES
    BUNDLE ON BUNDLE_EXTENSION clap MACOSX_BUNDLE_GUI_IDENTIFIER mtcrnn.${PLUGIN})
else()
  set_target_properties(${PLUGIN}-clap PROPERTIES SUFFIX .clap)
endif()

include(dpf_fixes.cmake)
if(DPF_FIXES)
  target_compile_definitions(${PLUGIN} PUBLIC DPF_FIXES)
endif()
foreach(format vst3 clap)
  if(DPF_FIXES)
    target_compile_options(${PLUGIN}-${format} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${WITH_FIXES}>")
  endif()
  if(MINGW) # a host does not have MinGW's libraries
    target_link_options(${PLUGIN}-${format} PRIVATE -static)
  endif()
endforeach()

# What must go with a copy of the plug-ins.
file(GLOB notices LICENSE-mtcrnn.txt NOTICE)
file(COPY ${notices} DESTINATION "${PROJECT_BINARY_DIR}/bin")
set(licences LICENSE LICENSING.md)
if(WINDOW)
  list(APPEND licences dgl/src/nanovg/LICENSE.txt dgl/src/pugl-upstream/COPYING
    dgl/src/resources/LICENSE-DejaVuSans.ttf.txt)
endif()
set(text "")
foreach(licence IN LISTS licences)
  if(EXISTS "${DPF_SOURCE}/${licence}")
    file(READ "${DPF_SOURCE}/${licence}" part)
    string(APPEND text "==== ${licence} of DPF ====\n\n${part}\n")
  endif()
endforeach()
file(WRITE "${PROJECT_BINARY_DIR}/bin/LICENSE-DPF.txt" "${text}")
