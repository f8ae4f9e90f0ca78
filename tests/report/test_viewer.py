"""The page's pictures of recordings, read back from Chromium's drawing in seconds, Hz and µV."""

import base64
import io
import runpy
from contextlib import chdir

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from hhtcore import plot_spectrum, stft, welch
from hhtcore.plots.style import SHADES
from hhtcore.pursuit.book import ATOM, Book
from hhtcore.recordings.epoched import Epoched
from hhtcore.report.html import packing, viewer
from hhtcore.report.html.page import render
from hhtcore.report.results import StudyResults
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.spectrum import Spectrum
from hhtcore.storage import hdf5, paths
from tests.report.browser import opened
from tests.report.studies import EMD, MP, recording, write_study

WELCH = {"method": "welch", "variant": "welch"}
OTHER_EMD = {"method": "emd", "variant": "emd_stop-cauchy_max_imfs-2"}
ODD_NAME = 'it\'s "<script>" <!-- 脳波 $& Ж'
CHANNEL = '</script><b>"Ω"</b>'
START, SECONDS = -0.5, 12
SPIKE_SAMPLE = 1235
RATES = {"plain": 100, "gappy": 100, "late": 100, "fast": 1000, ODD_NAME: 100}
STRETCHES = {"gappy": [[0, 300], [450, 800], [800, 1200]], "late": [[1100, 1200]]}


def parts_of(name):
    """Give the times, and a fast mode, a slow mode and a residue. "fast" has 333 Hz and a spike."""
    sfreq = RATES[name]
    times = np.arange(SECONDS * sfreq) / sfreq
    fast = 2 * np.cos(2 * np.pi * (333 if name == "fast" else 20) * times)
    parts = np.array([fast, 8 * np.sin(2 * np.pi * 5 * times) * (times < 6), 50 + times / 4])
    if name == "fast":
        parts[2, SPIKE_SAMPLE] += 40
    is_signal = np.zeros(len(times), bool)
    for start, stop in STRETCHES.get(name, [[0, len(times)]]):
        is_signal[start:stop] = True
    return START + times, parts * is_signal


def write_recording(dataset, name):
    sfreq, (_, parts) = float(RATES[name]), parts_of(name)
    both = np.array([1, 0.5])[None, :, None]
    signals, ones = both * parts.sum(axis=0), np.ones((1, 2), int)
    stretches = np.array(STRETCHES[name]) if name in STRETCHES else None
    onsets, positions = np.array([31.25]), np.array([[0, -0.4], [0.5, 0]])
    epochs = Epoched(
        signals, sfreq, START, (CHANNEL, "C4"), ("",), onsets, positions, stretches=stretches
    )
    hdf5.write_epochs(dataset.path(paths.EPOCHS, name), epochs, {})
    sifts = np.ones((1, 2, 2), int)
    modes = Decomposition(both[..., None] * parts[:2], both * parts[2], 2 * ones, sifts, sifts > 0)
    atoms = np.full((1, 2, 1), np.array((0.3, 7, 12, 0, 5, 2.65, -1), ATOM))
    freqs = np.arange(0.25, 50, 0.5)
    energy = np.broadcast_to(np.where(freqs == 20.25, 30.0, 1.0)[:, None], (1, 2, 100, 1))
    spectrum = Spectrum(energy, freqs, np.arange(101) / 2, np.array([6.0]), {}, np.array([12.0]))
    for keys, kind, result in (
        (EMD, "modes", modes),
        (OTHER_EMD, "modes", modes),
        (MP, "atoms", Book(atoms, signals, ones, sfreq)),
        (WELCH, "spectrum", spectrum),
    ):
        path = dataset.path(paths.DECOMPOSITION, name, keys["variant"])
        if name == ODD_NAME and keys == MP:
            hdf5.write_skipped(path, "It is too short.")
            continue
        with (
            hdf5.open_file(dataset.path(paths.EPOCHS, name)) as axes,
            hdf5.create(path, kind, keys | {"sfreq": sfreq}) as file,
        ):
            hdf5.copy_axes(axes, file)
            hdf5.write_block(file, np.s_[:, :], result)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tables = {
        "recordings": [recording(str(n), recording=name) for n, name in enumerate(RATES)],
        "quality": [keys | {"compute_time": 1.0} for keys in (WELCH, OTHER_EMD, MP, EMD)],
    }
    results = StudyResults(write_study(tmp_path_factory.mktemp("study"), tables))
    for name in RATES:
        write_recording(results.datasets[0], name)
    (results.root / "figures").mkdir()
    (results.root / "figures/captions.json").write_text("[]")
    (results.root / "report.html").write_text(render(results), encoding="utf-8")
    return results


@pytest.fixture(scope="module")
def page(results):
    with opened(results.root / "report.html") as page:
        yield page


def wait_for(page, name):
    page.wait_for_function(
        "name => document.querySelector('.viewer h4')?.textContent.startsWith(name)", arg=name
    )


def choose(page, name):
    page.locator(".chooser input").fill(name)
    wait_for(page, name)


def panel(page, caption):
    """Give the elements of the first panel with this caption, as their attributes."""
    return page.evaluate(
        """caption => [...document.querySelector(`svg[aria-label^="${caption}"]`).children].map(
            part => ({
                tag: part.tagName, text: part.textContent,
                ...Object.fromEntries([...part.attributes].map(a => [a.name, a.value])),
            }))""",
        caption,
    )


def of_class(parts, name):
    return [part for part in parts if part.get("class") == name]


def axis(parts, name):
    """Turn positions along "x" or "y" into values, as a reader would: by the labelled ticks."""
    ticks = of_class(parts, f"{name}-tick")
    values = [float(tick["text"].replace("−", "-")) for tick in ticks]
    return np.poly1d(np.polyfit([float(tick[name]) for tick in ticks], values, 1))


def traces(parts):
    return [
        np.array([point.split(",") for point in part["points"].split()], float).T
        for part in parts
        if "points" in part
    ]


def test_the_drawn_signal_is_the_stored_signal(page):
    choose(page, "plain")
    times, parts = parts_of("plain")
    signal, drawn = parts.sum(axis=0)[:1000], panel(page, "Signal, −0.5 to 9.5 s")
    ((x, y),) = traces(drawn)
    np.testing.assert_allclose(axis(drawn, "x")(x), times[:1000], atol=1e-3)
    np.testing.assert_allclose(axis(drawn, "y")(y), signal, atol=np.ptp(signal) / 500)
    remarks = page.locator(".drawing").inner_text()
    assert "−0.5 to 9.5 s of the epoch's −0.5 to 11.5 s. Time 0 lies 31.25 s into" in remarks


def test_each_drawn_mode_is_the_stored_mode_at_its_stated_scale(page):
    choose(page, "plain")
    drawn, stored = panel(page, "Modes"), parts_of("plain")[1][:, :1000]
    labels = [part["text"] for part in of_class(drawn, "half-range")]
    assert labels[1:] == ["±1.8 µV", "±8 µV", "±1.2 µV"]  # the samples miss the fast troughs
    for (_, y), row in zip(traces(drawn)[1:], stored, strict=True):
        heights = (y.max() - y) / np.ptp(y)
        np.testing.assert_allclose(heights, (row - row.min()) / np.ptp(row), atol=0.003)


def colour_at(drawn, seconds, frequency):
    image = next(part for part in drawn if part["tag"] == "image")
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(image["href"].partition(",")[2]))))
    shares = [
        ((axis(drawn, name) - value).roots[0] - float(image[name])) / float(image[size])
        for name, size, value in (("y", "height", frequency), ("x", "width", seconds))
    ]
    return pixels[tuple((np.array(shares) * pixels.shape[:2]).astype(int))] / 255


def test_a_map_has_each_tones_power_at_its_time_and_frequency(page):
    choose(page, "plain")
    drawn = panel(page, "Hilbert spectrum")
    ticks = of_class(drawn, "colour-tick")
    bar = next(part for part in drawn if part["tag"] == "rect")
    tick_share = (float(ticks[0]["y"]) - float(ticks[-1]["y"])) / float(bar["height"])
    top = float(ticks[-1]["text"]) / tick_share**2
    for seconds, frequency, amplitude in (2, 5, 8), (2, 20, 2), (8, 20, 2):
        density = amplitude**2 / 2 / 0.5  # a cell is 0.5 Hz high
        expected = SHADES(np.sqrt(density / top))
        np.testing.assert_allclose(colour_at(drawn, seconds, frequency), expected, atol=0.06)
    assert colour_at(drawn, 8, 5)[3] == colour_at(drawn, 2, 12)[3] == 0


def test_an_atom_a_spectrum_and_the_electrodes_are_where_they_belong(page):
    choose(page, "plain")
    wigner = panel(page, "Wigner map")
    (mark,) = [part for part in wigner if part["tag"] == "circle"]
    centre = axis(wigner, "x")(float(mark["cx"])), axis(wigner, "y")(float(mark["cy"]))
    assert centre == pytest.approx((6.5, 12))
    assert colour_at(wigner, 6.5, 12)[:3].max() < 0.2 and colour_at(wigner, 2, 12)[3] == 0
    atoms = panel(page, "Sum of the atoms")
    assert axis(atoms, "y")(traces(atoms)[1][1]).max() == pytest.approx(5, abs=0.05)
    spectrum = panel(page, "Spectrum")
    ((x, y),) = traces(spectrum)
    peak = axis(spectrum, "x")(x[y.argmin()]), axis(spectrum, "y")(y.min())
    assert peak == pytest.approx((20.25, 10 * np.log10(60)), abs=0.02)
    back, right = of_class(panel(page, "Amplitude at each"), "electrode")
    assert float(back["cy"]) > float(right["cy"]) and float(back["cx"]) < float(right["cx"])
    assert back["fill"] < right["fill"]  # darker


def test_the_page_says_if_a_frequency_axis_ends_early(page):
    choose(page, "fast")
    assert "Not every frequency axis reaches 500 Hz" in page.locator(".drawing").inner_text()


def test_slow_waves_and_an_offset_hide_no_gamma():
    times = np.arange(2500) / 250
    burst = (np.abs(times - 4.5) < 0.5) * 15 * np.sin(2 * np.pi * 40 * times)
    x = 60_000 + 50 * np.sin(2 * np.pi * 2 * times) + burst
    (line,), (image, *_) = (plot_spectrum(way(x, 250)).axes for way in (welch, stft))
    assert line.get_xlim()[1] > 60 and image.get_ylim()[1] > 60


def test_with_less_detail_a_fast_mode_stays_a_band_and_a_spike_stays(page):
    choose(page, "fast")
    assert "lowest to the highest of every 4 samples" in page.locator(".drawing").inner_text()
    times, parts = parts_of("fast")
    groups, drawn = parts.sum(axis=0)[:10_000].reshape(-1, 4), panel(page, "Signal")
    ((x, y),) = traces(drawn)
    extremes = np.r_[groups.max(axis=1), groups.min(axis=1)[::-1]]
    np.testing.assert_allclose(axis(drawn, "y")(y), extremes, atol=np.ptp(groups) / 500)
    assert axis(drawn, "x")(x[y.argmin()]) == pytest.approx(times[SPIKE_SAMPLE], abs=0.002)
    _, y = traces(panel(page, "Modes"))[1]
    assert (y[:2499:-1] - y[:2500]).min() > 0.7 * np.ptp(y)


def test_gaps_and_joins_are_marked_and_widen_no_scale(page):
    choose(page, "gappy")
    for caption in "Signal", "Modes", "Hilbert", "Sum of the atoms", "Wigner":
        drawn = panel(page, caption)
        gaps = [(float(gap["x"]), float(gap["width"])) for gap in of_class(drawn, "gap")]
        seconds = axis(drawn, "x")([[left, left + width] for left, width in gaps])
        np.testing.assert_allclose(seconds, [[2.495, 3.995], [7.495, 7.495]])
        assert sum("stroke-dasharray" in part for part in drawn) == 1
    assert of_class(panel(page, "Modes"), "half-range")[-1]["text"] == "±1.2 µV"
    choose(page, "late")
    assert "The traces lie wholly in a gap" in page.locator(".drawing").inner_text()
    assert page.locator("svg[aria-label^=Hilbert], .electrode").count() == 0


def test_the_keyboard_finds_and_steps_through_recordings(page):
    search = page.locator(".chooser input")
    search.fill("A")
    assert page.locator(".chooser option").all_inner_texts() == ["plain", "gappy", "late", "fast"]
    for key, name in ("ArrowDown", "gappy"), ("ArrowDown", "late"), ("ArrowUp", "gappy"):
        search.press(key)
        wait_for(page, name)
    search.fill("nothing")
    assert page.locator(".drawing").inner_text() == "No recording has such a name."
    page.locator("#recordings").get_by_role("button", name="Recording").first.press("Enter")
    page.get_by_role("link", name="fast").press("Enter")
    wait_for(page, "fast")


def test_names_stay_text_on_the_page_and_in_its_python(page, results, monkeypatch):
    choose(page, ODD_NAME)
    heading = page.locator(".viewer h4").text_content()
    assert heading == f"{ODD_NAME}, channel {CHANNEL}, first kept epoch"
    assert "(1 atom) skipped this recording" in page.locator(".drawing").inner_text()
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, name: saved.append(name))
    (results.root / "draw.py").write_text(page.locator("pre").text_content(), encoding="utf-8")
    with chdir(results.root):
        runpy.run_path("draw.py")
    assert saved == ["recording.png", "result.png"]


def test_print_and_a_browser_without_scripts_say_what_is_missing(page):
    page.emulate_media(media="print")
    assert page.locator(".in-print").is_visible() and not page.locator(".chooser").is_visible()
    page.emulate_media(media="screen")
    plain = page.context.browser.new_page(java_script_enabled=False)
    plain.goto(page.url)
    text = plain.locator("#recordings").inner_text()
    assert "draws them with JavaScript" in text and 'plot_recording(".", ' in text
    assert ODD_NAME in text and not plain.locator(".chooser").is_visible()


@pytest.mark.parametrize(
    ("bytes_each", "n_variants", "n_absent"),
    [(80_000, 4, 0), (12_000, 3, 0), (3000, 1, 0), (620, 1, 0), (100, 1, 5)],
)
def test_a_smaller_budget_costs_variants_and_detail_before_recordings(
    results, bytes_each, n_variants, n_absent
):
    (shown,) = viewer.viewers_within(results.datasets, 5 * bytes_each).values()
    assert sum(map(len, shown.data["previews"])) <= 5 * bytes_each
    assert (4 - len(shown.absent_variants), shown.n_absent_recordings) == (n_variants, n_absent)
    files = [variant["file"].rpartition("/")[2] for variant in shown.data["variants"]]
    assert files == [f"{keys['variant']}.h5" for keys in (EMD, MP, WELCH, OTHER_EMD)]


def test_merged_cells_of_a_map_keep_their_power_per_hz():
    freq_edges, widths = np.geomspace(1, 50, 101), np.linspace(0.01, 0.1, 99)
    energy = 7 * np.diff(freq_edges)[:, None] * widths
    cells = packing.EnergyMap(energy, freq_edges, 50, np.r_[0, widths.cumsum()], widths, 545)
    entry = packing.Packer(packing.DETAILS[-1], 100).map(cells)
    assert entry["isMerged"] and entry["top"] == pytest.approx(7)
