import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.segment import Segment
from textual.screen import Screen

from beatsift.engine import Channel
from beatsift.engine.synthetic.ecg import ecg_wave
from beatsift.tui.app import BeatsiftApp
from beatsift.tui.drawing.chart import GUTTER
from beatsift.tui.drawing.dots import draw_dots
from beatsift.tui.drawing.ink import first_visible, fit, width_of, wrap
from beatsift.tui.drawing.panels import Chart, Frame, Marks, Note, Raster, Table, Trace
from beatsift.tui.drawing.plain_ascii import AsciiFilter, terminal_lacks_unicode
from beatsift.tui.drawing.scales import steady_range, thinned, time_ticks
from beatsift.tui.drawing.stack import draw_stack


def texts(panels, frame, width=60, height=12):
    return ["".join(text for text, _ in line) for line in draw_stack(panels, frame, width, height).lines]


def test_one_sample_in_a_million_is_drawn_under_its_mark():
    samples = np.zeros(1_000_000)
    samples[612_345] = 1
    chart = Chart("x", [Trace(Channel("x", samples, 1000))], [Marks(np.array([612.345]), "▼")])
    _, marks, top, *_ = texts([chart], Frame((0, 1000)))
    assert [column for column in range(GUTTER, 60) if top[column] != " "] == [marks.index("▼")]


def test_a_narrow_table_drops_whole_columns_and_never_cuts_a_number():
    table = Table(["a", "b", "c"], [["1234", "5678", "9012"]])
    assert texts([table], Frame(), width=13)[1] == " 1234 5678 …"


def test_a_gap_is_left_blank():
    samples = np.sin(np.arange(1000) / 9)
    samples[400:600] = np.nan
    rows = texts([Chart("x", [Trace(Channel("x", samples, 100))])], Frame((0, 10)), width=GUTTER + 50)[1:-1]
    assert {row[GUTTER + 21 : GUTTER + 29] for row in rows} == {" " * 8}


@pytest.mark.parametrize("window", [(0, 10), (0, 300)])
def test_one_artefact_does_not_flatten_the_trace(window):
    samples = ecg_wave(np.arange(0.5, 300), 300, 250)
    samples[1000] = 100
    channel = Channel("ECG", samples, 250)
    assert 1 < steady_range(channel, window, thinned(channel, window, 140)[1])[1] < 1.5


def test_ticks_suit_the_span():
    assert [label for _, label in time_ticks((0, 600), 3)] == ["0:00", "5:00", "10:00"]
    assert [label for _, label in time_ticks((61, 61.021), 3)] == ["1:01.00", "1:01.01", "1:01.02"]
    assert [label for _, label in time_ticks((0, 25e-6), 3)] == ["0 µs", "10 µs", "20 µs"]


@given(
    st.lists(st.tuples(st.floats(-50, 50), st.floats(-50, 50) | st.just(np.nan)), max_size=8),
    st.integers(2, 90),
    st.integers(1, 20),
)
def test_any_line_can_be_drawn(points, width, height):
    x, y = np.array(points).reshape(-1, 2).T
    rows = draw_dots(x, y, width, height)
    assert [len(row) for row in rows] in ([], [width] * height)


@given(
    st.integers(1, 130),
    st.integers(1, 50),
    st.sampled_from([0, 1, 2, 500]),
    st.sampled_from([0, 1e-300, 1e30, np.nan]),
)
def test_any_chart_keeps_within_any_size(width, height, count, scale):
    channel = Channel("心電図\x1b", scale * np.cos(np.arange(count)), 100)
    panels = [Chart(channel.name, [Trace(channel)], [Marks(np.array([1.0]), "▼", label="R")], [(0.5, 2)])]
    lines = draw_stack(panels, Frame((0, 5), cursor_s=1), width, height).lines
    assert all(width_of(line) == width for line in lines)
    assert len(lines) == max(height, 4)


def test_a_picture_has_a_plain_form():
    chart = Chart("x", raster=Raster(np.array([[0.0, 9.0]]), (0, 1), (0, 9)), y_range=(0, 1))
    assert texts([chart], Frame(plain=True), width=GUTTER + 8)[1][GUTTER:] == "    @@@@"


def test_a_table_shows_its_selection_and_knows_its_times():
    table = Table(["n"], [[str(number)] for number in range(100)], 57, np.arange(100.0))
    stack = draw_stack([Note("top"), table], Frame(), 20, 10)
    (row,) = [index for index, line in enumerate(stack.lines) if line[0][0] == "▸57"]
    assert stack.time_at(3, row) == 57


@given(st.integers(1, 60), st.integers(1, 30), st.data())
def test_the_selection_is_always_in_view(count, rows, data):
    selected = data.draw(st.integers(0, count - 1))
    assert 0 <= selected - first_visible(selected, count, rows) < rows


def test_text_is_fitted_and_wrapped():
    assert fit("visit1/patient07.csv", 13, keep_end=True) == "visit1…07.csv"
    assert wrap("one two three four", 9, most=2) == ["one two", "three fo…"]


def test_ascii_mode_keeps_widths_and_tells_states_apart():
    (segment,) = AsciiFilter().apply([Segment("✓✗ ⡇⣀⠉ ▼◆× Zoë µV 心")], None)
    assert segment.text == "+x |_' v*x Zoe uV ??"


@pytest.mark.parametrize(
    ("locale", "lacks"), [("en_GB.UTF-8", False), ("C", True), ("de_DE.ISO-8859-1", True)]
)
def test_ascii_mode_follows_the_locale(monkeypatch, locale, lacks):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("LC_ALL", locale)
    assert terminal_lacks_unicode() is lacks


@pytest.mark.parametrize(("value", "is_off"), [("", False), ("0", True)])
def test_no_color_counts_only_if_it_has_a_value(monkeypatch, value, is_off):
    monkeypatch.setenv("NO_COLOR", value)
    assert BeatsiftApp(Screen).no_color is is_off
