"""CMake projects on DPF that build a VST3 and a CLAP: of one model, or a player of any."""

from mtcrnn.export.plugin.sources import export_player, export_plugin

__all__ = ["export_player", "export_plugin"]
