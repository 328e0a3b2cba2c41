"""Gram-matrix texture synthesis and style transfer."""

from mtcrnn.gram.threads import sleep_while_waiting

sleep_while_waiting()  # here, because it must come before any module that imports torch
