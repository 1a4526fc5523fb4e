"""The things that an operator is asked to do, in words. Every dwell asks for them again."""

from functools import cache

from instruments.notes import Note
from instruments.quantities import Channel, NavSignal, Programme, Service
from instruments.roles import Action

LOADS = {
    "receiver": Note("load_receiver", "receiver"),
    "analyser": Note("load_analyser", "analyser"),
    "power_meter": Note("load_power_meter", "power meter"),
}


def _channel_note(channel: Channel) -> Note:
    service = channel.service
    label = Note("localizer", service.label) if service is Service.LOC else service.label
    return Note("channel", "{service} {mhz} MHz", service=label, mhz=channel.dial_mhz)


@cache
def tune_receiver(channel: Channel) -> Action:
    named = _channel_note(channel)
    note = Note("tune_receiver", "Tune the receiver to {channel}.", channel=named)
    if channel.service is Service.VOR:
        note = Note("tune_vor", "Tune the receiver to {channel}, course 000.", channel=named)
    return Action("receiver", channel, note)


@cache
def tune_notches(frequency_hz: int) -> Action:
    mhz = f"{frequency_hz / 1e6:.{3 if frequency_hz % 10_000 else 2}f}"
    note = Note("tune_notches", "Tune the notches to {mhz} MHz.", mhz=mhz)
    return Action("notches", frequency_hz, note)


@cache
def set_squelch(normal: bool) -> Action:
    if normal:
        note = Note("squelch_normal", "Put the receiver's squelch to normal.")
    else:
        note = Note("squelch_defeat", "Defeat the receiver's squelch, so that it never mutes.")
    return Action("squelch", "normal" if normal else "defeated", note)


@cache
def connect_path(path: str) -> Action:
    if path == "a1":
        text = "Connect the A1 path: f1 bypasses its amplifier and the notches; f2 and f3 are out."
        return Action("path", path, Note("connect_a1", text))
    text = "Connect the main path: f1, f2 and f3 through their amplifiers and the notches."
    return Action("path", path, Note("connect_main", text))


@cache
def connect_load(load: str) -> Action:
    note = Note("connect_load", "Connect the rig's output to the {load}.", load=LOADS[load])
    return Action("load", load, note)


@cache
def supply_programme(port: str, programme: Programme) -> Action:
    note = Note(
        "feed_programme",
        "Feed the FM input of {port} with {noise}, {us} µs, at {volts:.3f} V {detector} "
        "(1 V is 75 kHz).",
        port=port,
        noise=Note("stereo", "stereo noise") if programme.stereo else Note("mono", "mono noise"),
        us=programme.preemphasis_us,
        volts=programme.deviation_khz / 75,
        detector=Note("quasi_peak", "quasi-peak")
        if programme.preemphasis_us == 50
        else Note("peak", "peak"),
    )
    return Action(f"programme:{port}", programme, note)


def set_nav(signal: NavSignal | None) -> Action:
    if signal is None:
        return Action("nav", None, Note("nav_off", "Switch the navigation generator's RF off."))
    guidance = Note("radial", "radial {degrees:05.1f}° FROM", degrees=signal.bearing_deg)
    if signal.channel.service is Service.LOC:
        guidance = Note("ddm", "{ddm:+.3f} DDM (positive: 90 Hz stronger)", ddm=signal.ddm)
    note = Note(
        "set_nav",
        "Set the navigation generator to {channel}, {guidance}, {level:.1f} dBm, RF on.",
        channel=_channel_note(signal.channel),
        guidance=guidance,
        level=signal.level_dbm,
    )
    return Action("nav", signal, note)
