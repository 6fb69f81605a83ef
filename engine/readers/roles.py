"""Guess what each channel measures."""

import re
from dataclasses import replace

from beatsift.engine.recording import Channel, Recording, Role

_NAMES = {
    Role.ECG: r"ecg|ekg|^(ml)?i{1,3}$|^av[rlf]$|^(v|mcl)\d?$",
    Role.LV_PRESSURE: r"lvp|lv.?pressure",
    Role.LV_VOLUME: r"lvv|lv.?volume",
    Role.WALL_VELOCITY: r"wall.?velocity",
    Role.DISTENSION: r"distension",
    Role.PRESSURE: r"abp|^art|pressure",
    Role.PLETH: r"pleth|ppg",
    Role.FLOW: r"flow",
    Role.DOPPLER_I: r"doppler.?i",
    Role.DOPPLER_Q: r"doppler.?q",
    Role.RF: r"^rf",
}


def guess_roles(recording: Recording) -> Recording:
    """Give a role to each channel that its reader left as `other`."""
    channels = (replace(it, role=_role(it)) if it.role is Role.OTHER else it for it in recording.channels)
    return replace(recording, channels=tuple(channels))


def _role(channel: Channel) -> Role:
    return next((role for role, name in _NAMES.items() if re.search(name, channel.name, re.I)), Role.OTHER)
