-- ardour-lua ardour.lua FOLDER: makes a session with the player on a MIDI track. The player
-- loads the preset "model", and its first slot is automated from 0 to 1 after 4 s.
AudioEngine:set_backend("None (Dummy)", "", "")
local session = create_session(arg[1], "session", 48000)
local function count(kind, number) return ARDOUR.ChanCount(ARDOUR.DataType(kind), number) end
local function at(seconds) return Temporal.timepos_t(math.floor(48000 * seconds)) end

local track = session:new_midi_track(count("midi", 1), count("audio", 2), false,
  ARDOUR.PluginInfo(), nil, nil, 1, "track", ARDOUR.PresentationInfo.max_order,
  ARDOUR.TrackMode.Normal, true):front()
local insert = ARDOUR.LuaAPI.new_plugin(session, "mtcrnn player", ARDOUR.PluginType.VST3, "")
track:add_processor_by_index(insert, 0, nil, true)
local plugin = insert:to_insert():plugin(0)
assert(plugin:load_preset(plugin:preset_by_label("model")))

assert(plugin:parameter_count() == 39 and plugin:parameter_label(7) == "control 1")
local _, points = ARDOUR.LuaAPI.plugin_automation(insert, 7)
for _, point in ipairs({{0, 0}, {3.99, 0}, {4, 1}, {8, 1}}) do
  points:add(at(point[1]), point[2], false, false)
end
local slot = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, 7)
insert:to_automatable():automation_control(slot, false):set_automation_state(ARDOUR.AutoState.Play)
session:save_state("", false, false, false, false, false)
close_session()
print("saved")
