"""Joins the samples of the two ends into what the page shows of one tick.

That is the latest tick whose output both ends have taken in. Under late feedback the decoder is
further on by then, so its samples wait here for the encoder's.
"""

from collections import deque
from typing import Any

from sedlink.model.feedback import MAX_LATE_TICKS
from sedlink.page.picture.truth import Truth, for_screen
from sedlink.page.proxy.calls import End
from sedlink.page.sampling.exchanges import join_ticks
from sedlink.page.sampling.sampler import Sample

# The decoder may be ahead by all the ticks in flight, and repeat some of them.
SAMPLES_KEPT = 3 * MAX_LATE_TICKS


class LinkState:
    """No I/O: samples go in, and the state for the page comes out."""

    def __init__(self) -> None:
        self.services: dict[End, str] = {"encoder": "unknown", "decoder": "unknown"}
        self.missing = False
        self._samples: dict[End, deque[Sample]] = {
            end: deque(maxlen=SAMPLES_KEPT) for end in self.services
        }

    def add(self, end: End, sample: Sample) -> None:
        """Take in a sample, or the error with which an end says that it lacks the link."""
        self.services[end] = "up"
        lacks_link = sample.get("type") == "error"
        if end == "encoder":
            self.missing = lacks_link
        if lacks_link:
            self._samples[end].clear()
        else:
            self._samples[end].append(sample)

    def lose(self, end: End) -> None:
        """The last sample stays on screen."""
        self.services[end] = "down"

    @property
    def in_step(self) -> bool:
        """Whether the decoder has shown the belief that the encoder's latest sample goes with."""
        encoder = self._samples["encoder"]
        return bool(encoder and self._partner(encoder[-1]))

    def describe(self) -> dict[str, Any]:
        encoder, decoder = self._samples.values()
        blank: Sample = {"status": None, "links": [], "delays": []}
        state = {name: encoder[-1][name] for name in blank} if encoder else blank
        state |= {"services": self.services, "missing": self.missing}
        for encoded in reversed(encoder):
            if decoded := self._partner(encoded):
                return state | _join(encoded, decoded, encoded["truth"])
        encoded, decoded = (samples[-1] if samples else {} for samples in (encoder, decoder))
        if encoded.get("tape") and not encoded["moment"]:
            # The first outputs are still in flight. A picture shown now would have to step back.
            decoded = decoded | {"picture": None}
        return state | _join(encoded, decoded, None)

    def _partner(self, encoded: Sample) -> Sample | None:
        for decoded in reversed(self._samples["decoder"]):
            if decoded["moment"] and decoded["moment"] == encoded["moment"]:
                return decoded
        return None


def _join(encoded: Sample, decoded: Sample, truth: Truth | None) -> dict[str, Any]:
    picture, tape = decoded.get("picture"), encoded.get("tape", [])
    if "sent" in encoded:
        tape = join_ticks(encoded["sent"], decoded.get("received", []))
        # A lost encoder has a belief of its own, and its true string has no place on this one.
        truth = truth if tape and not tape[-1]["lost"] else None
    return {
        "belief": picture and for_screen(picture, truth),
        "decided": decoded.get("decided"),
        "frame_noise": decoded.get("frame_noise"),
        "tape": tape,
        "rounds": encoded.get("rounds"),
        "learnt_noise": encoded.get("learnt_noise"),
    }
