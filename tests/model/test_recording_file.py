"""Recordings as people save them give the clean pattern, or a message that names the cause."""

import io
import json

import numpy as np
import pytest

from sedlink.errors import InputError
from sedlink.model.files.recording import read_recording

CLEAN = "100010000001100000000100"
BITS = np.array(list(CLEAN), dtype=int)


def saved(writer, array=BITS, **options):
    file = io.BytesIO()
    writer(file, array, **options)
    return file.getvalue()


def lines(form, header=None, words="01"):
    rows = [form.format(i=i, t=i / 1000, b=words[b], other=i % 2) for i, b in enumerate(BITS)]
    return "\n".join(rows if header is None else [header, *rows]) + "\n"


SAME = {
    "digits": CLEAN,
    "wrapped digits": f"{CLEAN[:10]}\n{CLEAN[10:20]}\n{CLEAN[20:]}\n",
    "wrapped, one left over": f"{CLEAN[:23]}\n{CLEAN[23:]}\n",
    "groups": "1000 1000 0001\n1000 0000 0100",
    "digits under a title": f"Run 1 on the roof\n# 1 is an error\n{CLEAN}\n",
    "one row": ",".join(CLEAN),
    "one row under a header": "errors\n" + ", ".join(CLEAN),
    "wrapped rows": saved(np.savetxt, BITS.reshape(3, 8), fmt="%d"),
    "two rows, one left over": " ".join(CLEAN[:23]) + "\n" + CLEAN[23:],
    "a column under a title": lines("{b}", "Run 1 on the roof"),
    "one a line": lines("{b}"),
    "utf-16": lines("{b}\r", "Fehler").encode("utf-16"),
    "header": lines("{b}", "error"),
    "index": lines("{i},{b}"),
    "index and spaces": lines("{i}  {b}"),
    "header and index": lines("{i};{b}", "Messung 1;\n;\ntick;wrong"),
    "pandas": lines("{i},{b}", ",0"),
    "units": lines("{i},{b}", "tick,hit\n-,-"),
    "first tick unnumbered": lines("{i},{b}", "tick,hit").replace("\n0,", "\n,"),
    "r": lines('"{i}",{b}', '"","x"', ("FALSE", "TRUE")),
    "times": lines("{t:.3f}\t{b}", "time (s)\tflag"),
    "dates": lines("2026-01-05 10:00:{i:02},{b}"),
    "named among others": lines("{i},{other},{b}", "tick,sent,is_error"),
    "booleans": lines("{b}", "hit", ("False", "True")),
    "decimal commas": lines("{b},00"),
    "decimal commas and index": lines("{i};{b},0", "n;e"),
    "total and note": lines("{i},{b}", "tick,error") + "Total,1\n\nmeasured on Monday\n",
    "savetxt": saved(np.savetxt, header="errors"),
    "npy": saved(np.save),
    "npy column of booleans": saved(np.save, BITS.astype(bool)[:, None]),
    "json list": json.dumps(BITS.tolist(), indent=1),
    "json object": json.dumps({"errors": CLEAN}),
    "json string": json.dumps(CLEAN),
    "numpy print": str(BITS.astype(float)),
    "bytes": BITS.astype(np.uint8).tobytes(),
    "error_free": lines("{i},{b}", "sent,error_free", "10"),
    "error_free beside the bits": lines("{other},{b}", "sent,error_free", "10"),
    "crc ok": lines("{b}", "CRC OK", ("yes", "no")),
    "crc error": lines("{b}", "crcError"),
    "incorrect": lines("{b}", "incorrect"),
    "a running total beside it": "e,total\n"
    + "\n".join(f"{b},{total + 5}" for b, total in zip(BITS, BITS.cumsum(), strict=True)),
    "matlab literal": f"e = [{'; '.join(CLEAN)}];",
}

REFUSED = {
    "empty": ("", "is empty"),
    "only a header": ("errors\n", "is empty"),
    "a two": ("0010020", "line 1 has '0010020'"),
    "a slip in the first line": ("00010O0\n0001000\n", "line 1 has '00010O0'"),
    "ten among bits": ("0\n1\n10\n0\n", "line 3 has '10'"),
    "a fraction": ("0.0\n0.5\n1.0\n", "line 2 has '0.5'"),
    "positions": ("3\n17\n25\n", "line 1 has '3'"),
    "nan first": ("nan\n0\n1\n", "line 1 has 'nan'"),
    "spreadsheet error last": ("0\n1\n#N/A\n", "line 3 has '#N/A'"),
    "word last": ("0\n1\ntimeout\n", "line 3 has 'timeout'"),
    "words within": ("0\n1\nlink down\n0\n", "line 3 has 'link'"),
    "empty cell": ("tick,error\n0,0\n1,\n2,1\n3,0\n", "line 3 has an empty cell"),
    "empty cell from pandas": ('e\n0.0\n""\n1.0\n', "line 3 has an empty cell"),
    "the named column is counts": ("sent,errors\n0,3\n1,2\n1,5\n", "line 2 has '3'"),
    "two signals": (lines("{other},{b}", "sent,received"), "2 columns hold 0 and 1"),
    "two signals, no header": (lines("{other} {b}"), "2 columns hold 0 and 1"),
    "two bits on one line": ("0\n1\n0 1\n0\n", "2 columns hold 0 and 1"),
    "abridged print": (str(np.zeros(2000, int)), r"has '\.\.\.'"),
    "npy table": (saved(np.save, BITS.reshape(-1, 2)), r"shape \(12, 2\)"),
    "npy signs": (saved(np.save, 1 - 2 * BITS), "not binary: -1 at position 1"),
    "bytes of int64": (BITS.astype(np.int64).tobytes(), "may hold integers of 8 bytes"),
    "received bits": (lines("{i},{b}", "seq,received"), "could be the bits that came"),
    "ticks left out": ("tick,error\n0,0\n1,1\n2,0\n5,0\n", "line 5 goes from 2 to 5, and nothing"),
    "the other kind": ('{"erasures": "01"}', "no field errors"),
}


def came(form="{},1", header="seq,received", first=0, size=2**32, swapped=False):
    """A receiver's log of the pattern 0, CLEAN, which has no row for a packet that was lost."""
    numbers = [(first + i) % size for i, lost in enumerate("0" + CLEAN) if lost == "0"]
    if swapped:
        numbers[5], numbers[7] = numbers[7], numbers[5]
    return "\n".join([header, *map(form.format, numbers)])


LOSS_LOGS = {
    **{name: lines("{i},{b}", f"seq,{name}") for name in ("missing", "not_received", "timeout")},
    **{name: lines("{i},{b}", f"seq,{name}", "10") for name in ("received", "ACKed", "no loss")},
    "missing alone": lines("{b}", 'Report\n""\nMissing\n-'),
    "under a title": lines("{i},{t},{b}", "Loss report,,\n,,\nn,time,received\n-,s,-", "10"),
    "missing among others": lines("{other},{b}", "antenna,missing"),
    "error_free": lines("{other},{b}", "sent,error_free", "10"),
    "all were sent": lines("1,{b}", "sent,received", "10"),
    "both ways up": "received,lost\n" + "\n".join(f"{1 - b},{b}" for b in BITS),
    "two words": lines("{b}", "packet received", "10"),
    "one row": "delivered\n" + ",".join(map(str, 1 - BITS)),
    "digits": "received\n" + "".join(map(str, 1 - BITS)),
    "r": lines('"{i}" {b}', '"received"', ("TRUE", "FALSE")),
    "savetxt": saved(np.savetxt, np.c_[:24, 1 - BITS], header="seq received"),
    "literal": f"received = {(1 - BITS).tolist()}",
    "json": json.dumps({"node": 4, "received": (BITS == 0).tolist()}),
    "a title that says received": lines("{b}", "Packets received by the node on the roof"),
    "numbered in tens": lines("{i}0,{b}", "seq,lost"),
    "sent twice": lines("{other},{b}", "seq,lost").replace("\n1,", "\n0,"),
    "bytes": BITS.astype(bool).tobytes(),
}
GAPS = {
    "received": came(),
    "lost": came("{};0", "Packet No.;lost", first=1000),
    "among others": came("12:00:01,{},-97,TRUE", "time,fCnt,rssi,crc_ok", first=7),
    "wrapped at 256": came(first=250, size=256),
    "wrapped at 65536": came(first=65531, size=65536),
    "out of order": came(swapped=True),
    "thousands": came('"{:,}",1', first=995),
    "hexadecimal": came("{:#06x},1", first=10),
    "numbers and times": came("{},12:00:01,-97", "seq,received_at,rx_power", first=100),
    "only numbers": came("{}", "seq", first=1),
    "numbers and levels": came("{},-97.5", "Packet log,\nseq,rssi\n-,-", first=100),
}
REFUSED_LOGS = {
    "status": (lines("{i},{b}", "seq,status", "10"), "most ticks under 'status' are 1"),
    "a legend": (lines("{i},{b}", "seq,lost (0=yes)", "10"), "may stand for success"),
    "two signals": (lines("{other},{b}", "sent,received"), "2 columns hold 0 and 1"),
    "gaps in an index": (came("{},0", ",lost"), "line 3 goes from 0 to 2. If the packets"),
    "gaps with no header": (came("{},0", "", first=5), "head the column that counts with seq"),
    "a second run": (came() + "\n2,1", "line 22 goes from 24 to 2, which was there before"),
    "no number": (came() + "\n?,1", "line 22 has no number"),
    "a slip": (came() + "\n25000000,1", "span 25,000,001 packets, as line 22"),
    "no neighbours": ("seq,lost\n10,0\n20,0\n40,0", "no two numbers are neighbours"),
    "numbers with no gap": ("seq,rtt\n5,20\n6,-1\n7,20", "nothing says which packets were lost"),
    "numbers and words": ("seq,s\n5,ok\n6,lost\n8,ok", "line 3 has 'lost'"),
    "numbers that may be the lost": ("seq\n3\n4\n90\n200", "may be those that were lost"),
}


def read(tmp_path, content, kind="errors"):
    path = tmp_path / "recording"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return getattr(read_recording(kind, path), kind)


@pytest.mark.parametrize("name", LOSS_LOGS)
def test_a_loss_log_is_read_the_right_way_up(tmp_path, name):
    assert read(tmp_path, LOSS_LOGS[name], "erasures") == CLEAN


@pytest.mark.parametrize("name", GAPS)
def test_sequence_numbers_that_are_skipped_were_lost(tmp_path, name):
    assert read(tmp_path, GAPS[name], "erasures") == "0" + CLEAN


@pytest.mark.parametrize("name", REFUSED_LOGS)
def test_a_loss_log_that_could_mean_two_things_is_refused(tmp_path, name):
    content, cause = REFUSED_LOGS[name]
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, "erasures")


@pytest.mark.parametrize("name", SAME)
def test_a_variant_gives_the_clean_pattern(tmp_path, name):
    assert read(tmp_path, SAME[name]) == CLEAN


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_file_names_its_cause(tmp_path, name):
    content, cause = REFUSED[name]
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("1", "1"),
        ("0,1\n1,0\n2,0", "100"),
        ("tick,error\n0,1", "1"),
        ("0001\n0\n0010", "000100010"),
    ],
)
def test_a_short_recording_is_told_from_its_index(tmp_path, text, pattern):
    assert read(tmp_path, text) == pattern


def test_a_fault_is_found_far_below_the_lines_that_show_the_layout(tmp_path):
    with pytest.raises(InputError, match="line 5001 has '2'"):
        read(tmp_path, "0\n" * 5000 + "2\n")
