# Sets DPF_SOURCE to the folder of the DISTRHO Plugin Framework, or stops and says how to get it.
set(DPF_DIR "" CACHE PATH "The folder of the DISTRHO Plugin Framework")

if(DPF_DIR)
  set(places "${DPF_DIR}")
elseif(NOT "$ENV{DPF_DIR}" STREQUAL "")
  file(TO_CMAKE_PATH "$ENV{DPF_DIR}" places)
else()
  set(places "${CMAKE_CURRENT_SOURCE_DIR}/DPF" /usr/local/share/dpf /usr/share/dpf)
endif()

foreach(place IN LISTS places)
  get_filename_component(DPF_SOURCE "${place}" ABSOLUTE)
  if(EXISTS "${DPF_SOURCE}/distrho/src/DistrhoPluginCLAP.cpp")
    return()
  endif()
endforeach()

list(JOIN places ", " places)
message(FATAL_ERROR
  "Found no DPF (the DISTRHO Plugin Framework) with CLAP support in: ${places}\n"
  "On Debian 12 or later:\n"
  "  sudo apt install dpf-source\n"
  "On any system:\n"
  "  git clone --recursive https://github.com/DISTRHO/DPF \"${CMAKE_CURRENT_SOURCE_DIR}/DPF\"\n"
  "Then run cmake again. -DDPF_DIR=FOLDER names a copy elsewhere, and -DDPF_DIR= forgets it.")
