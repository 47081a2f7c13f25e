"""What a network's frames mean for the other settings."""

import warnings
from collections.abc import Mapping
from typing import Any

from relaysweep.model.certainty import has_steady_links
from relaysweep.model.model import Model
from relaysweep.network.site import trace_of
from relaysweep.support.errors import InputError, InputWarning
from relaysweep.support.messages import counted, note


def check_frames(model: Model, geometries: list[str], tree: Mapping[str, Any]) -> None:
    frames, delay = model.frames, model.knowledge.delay
    if not frames:
        if model.knowledge.kind == "delayed":
            raise InputError(
                "csi.delay counts frames, and there are none. Give a network with "
                "network.frames=true, or use csi.correlation for fading."
            )
        return
    if others := [label for label in geometries if label != "file"]:
        raise InputError(
            f"geometry={others[0]} cannot share a run with frames, which set its channel and its "
            "realizations. Give it a run of its own."
        )
    if tree["precision"] is not None:
        raise InputError(
            "precision draws until the interval is narrow, and the frames are all there is. "
            "Leave it out."
        )
    if 2 * delay > frames:
        raise InputError(
            f"csi.delay={delay} is over half of the {counted(frames, 'frame')}. Give less."
        )
    if (trace := trace_of(model.network)) and delay % trace.step:
        warnings.warn(
            f"csi.delay={delay} counts frames, and each step of the time has {trace.step}. If "
            f"those are subcarriers or antennas, give a multiple of {trace.step}",
            InputWarning,
            stacklevel=5,
        )
    if delay:
        note(f"frames before frame {delay} have none so early, and plan on the one as far ahead.")


def check_count(model: Model, realizations: int) -> None:
    frames = model.frames
    if not frames or realizations <= frames:
        return
    if has_steady_links(model.channel.settings()):
        raise InputError(
            f"realizations={realizations} is more than the network's {counted(frames, 'frame')}, "
            "which would only repeat. Leave it out, or lay fading over them with `channel`."
        )
    if realizations % frames:
        note(
            f"the first {counted(realizations % frames, 'frame')} will count once more than the "
            f"others. For equal weights, make realizations a multiple of {frames}."
        )
