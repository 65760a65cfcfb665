"""The trace format."""

import json
from dataclasses import astuple

import numpy as np
import pytest

from sedlink.codes.events import Segment
from sedlink.errors import InputError
from sedlink.link.protocol.trace import format_header, format_segment, read_trace
from sedlink.model.spec import Spec

SPEC = Spec(frame_bits=2)
HEADER = format_header("a", SPEC)
SEGMENT = Segment(3, True, 1, b"\0\1\1", b"\0\xff\1", "10", np.array([1, 3]), 0, 2**63 - 1)
LINE = format_segment(SEGMENT)


def test_a_trace_reads_back_after_an_editor_saved_it():
    spec, segments = read_trace(["\ufeff" + HEADER, "\r\n", LINE.encode() + b"\r\n"])
    assert spec == SPEC
    np.testing.assert_equal([astuple(segment) for segment in segments], [astuple(SEGMENT)])


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ([], "not a trace"),
        ([LINE], "not a trace"),
        ([json.dumps(json.loads(HEADER) | {"version": 2})], "version 2"),
        ([format_header("a", Spec(feedback_channel="bsc:0.02"))], "feedback_channel keeps no"),
        ([HEADER, LINE, LINE[:30]], "line 3"),
        ([HEADER, json.dumps(json.loads(LINE) | {"x": [256, 0, 0]})], "line 2 of the trace: x"),
        ([HEADER, json.dumps(json.loads(LINE) | {"y": []})], "equally long"),
    ],
)
def test_a_damaged_trace_is_refused_by_line(lines, named):
    with pytest.raises(InputError, match=named):
        list(read_trace(lines)[1])
