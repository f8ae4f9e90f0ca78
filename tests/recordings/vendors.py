"""Writers of the amplifiers' own formats. Each stores `COUNTS` at `STEP` µV, as far as it can."""

import datetime
import struct

import mffpy
import numpy as np
from antio.libeep import pyeep
from mffpy.bin_writer import BinWriter

from tests.recordings.samples import NAMES, SFREQ, noise

COUNTS = np.rint(10 * noise()).astype(int)
STEP = 0.1
N_TIMES = COUNTS.shape[1]


def _frames(dtype, values=COUNTS):
    return values.T.astype(dtype).tobytes()


def _put(buffer, offset, form, *values):
    struct.pack_into(form, buffer, offset, *values)


def gdf(folder, unit="uV", per_microvolt=1.0):
    def per_channel(form, value):
        return struct.pack(form, value) * len(NAMES)

    limit = 32767 * STEP * per_microvolt
    head = b"GDF 1.25".ljust(184) + struct.pack("<q44xqIII", 1024, 1, 10, 1, 3)
    head += b"".join(struct.pack("16s", name.encode()) for name in NAMES) + bytes(240)
    head += (
        per_channel("8s", unit.encode("latin-1"))
        + per_channel("<d", -limit)
        + per_channel("<d", limit)
    )
    head += per_channel("<q", -32767) + per_channel("<q", 32767) + bytes(240)
    head += per_channel("<i", N_TIMES) + per_channel("<i", 3) + bytes(96)
    events = struct.pack("<B3BIIH", 1, SFREQ, 0, 0, 1, 401, 769)
    (folder / "a.gdf").write_bytes(head + COUNTS.astype("<i2").tobytes() + events)
    return folder / "a.gdf"


def neuroscan(folder, dtype="<i2"):
    head = bytearray(900 + 75 * 3)
    data = _frames(dtype)
    _put(head, 225, "10s12s", b"01/02/03", b"04:05:06")
    _put(head, 370, "<H4xH", 3, SFREQ)
    _put(head, 864, "<i", 17)  # The number of samples is wrong, as it often is.
    _put(head, 886, "<i", len(head) + len(data))
    for i, name in enumerate(NAMES):
        _put(head, 900 + 75 * i, "<10s9x2f", name.upper().encode(), i**2, i)
        _put(head, 900 + 75 * i + 59, "<f8xf", 204.8, STEP)
    (folder / "a.cnt").write_bytes(head + data + struct.pack("<Bii", 1, 0, 0))
    return folder / "a.cnt"


def ant(folder):
    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "ref", "uV")
    handle = pyeep.write_cnt(str(folder / "a.cnt"), SFREQ, channels, 0)
    pyeep.add_samples(handle, (STEP * COUNTS).T.ravel().tolist(), 3)
    pyeep.close(handle)
    return folder / "a.cnt"


def egi_raw(folder):
    head = struct.pack(">i6hi5hih", 4, 2020, 1, 2, 3, 4, 5, 0, SFREQ, 3, 1, 0, 0, N_TIMES, 1)
    rows = np.vstack([STEP * COUNTS, np.arange(N_TIMES) == 400])
    (folder / "a.raw").write_bytes(head + b"DIN1" + _frames(">f4", rows))
    return folder / "a.raw"


def egi_mff(folder):
    writer = mffpy.Writer(str(folder / "a.mff"))
    writer.addxml("fileInfo", recordTime=datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    samples = BinWriter(sampling_rate=SFREQ)
    samples.add_block(np.tile(STEP * COUNTS, (11, 1)).astype("f4"))
    writer.addbin(samples)
    writer.write()
    return folder / "a.mff"


def nicolet(folder):
    fields = {"elec_names": f"[{','.join(NAMES)}]", "conversion_factor": STEP, "num_channels": 3}
    fields |= {"num_samples": N_TIMES, "sample_freq": SFREQ, "start_ts": "2020-01-02 03:04:05.000"}
    (folder / "a.head").write_text("".join(f"{key}={value}\n" for key, value in fields.items()))
    (folder / "a.data").write_bytes(_frames("<i2"))
    return folder / "a.data"


def persyst(folder):
    (folder / "a.lay").write_text(
        f"[FileInfo]\nFile=other.dat\nFileType=Interleaved\nSamplingRate={SFREQ}\nHeaderLength=0\n"
        f"Calibration={STEP}\nWaveformCount=3\nDataType=0\n[ChannelMap]\nFz-Ref=1\nCz-Ref=2\nPz-Ref=3\n"
        "[Patient]\nSex=\nHand=\nBirthDate=01/02/03\nTestDate=01/02/2020\nTestTime=03:04:05\n"
    )
    (folder / "other.dat").write_bytes(_frames("<i2"))
    return folder / "a.lay"


def bci2000(folder):
    body = (
        "\r\n[ State Vector Definition ]\r\nStimulusCode 8 0 0 0\r\n[ Parameter Definition ]\r\n"
        f"Source int SamplingRate= {SFREQ}Hz\r\n"
        f"Source list ChannelNames= 3 {' '.join(NAMES)} // x\r\n"
        f"Source floatlist SourceChOffset= 3 50 50 50 0 % %\r\n"
        f"Source floatlist SourceChGain= 3 {STEP} {STEP}muV {STEP / 1000}mV 1 % %\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 3 StatevectorLen= 2 DataFormat= int16"
    head = first.format(len(first.format(0) + body)) + body
    rows = np.vstack([COUNTS + 50, 7 * (np.arange(N_TIMES) // 10 == 40)])
    (folder / "a.dat").write_bytes(head.encode() + _frames("<i2", rows))
    return folder / "a.dat"


def curry(folder):
    def section(name, *lines):
        return (
            f"\n{name} START\n{name} END\n\n{name} START_LIST\n"
            + "\n".join(lines)
            + f"\n{name} END_LIST\n"
        )

    fields = {"FileVersion": 804, "NumSamples": N_TIMES, "NumChannels": 3, "NumTrials": 1}
    fields |= {"SampleFreqHz": SFREQ, "DataFormat": 6, "DataSampOrder": 0, "AmplifierInfo": "x"}
    fields |= {"SampleTimeUsec": 1e6 / SFREQ, "DataByteOrder": "INTEL"}
    fields |= {
        f"Start{unit}": 1 for unit in ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")
    }
    text = "".join(f"{key} = {value}\n" for key, value in fields.items())
    text += "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 3\nDEVICE_PARAMETERS END\n"
    text += section("LABELS", *NAMES) + section("IMPEDANCE_VALUES", "1 1 1")
    text += section("SENSORS", "0 -60 60", "0 0 90", "0 60 60")
    (folder / "a.cdt.dpa").write_text(text)
    (folder / "a.cdt").write_bytes(_frames("<f4", STEP * COUNTS))
    return folder / "a.cdt"


def nihon_kohden(folder):
    head = bytearray(0x17FE + 0x27 + 30)
    _put(head, 0, "16s", b"EEG-1100A V01.00")
    _put(head, 0x81, "<16sBI", b"EEG-1100A V01.00", 1, 0x400)
    _put(head, 0x400 + 17, "<BI", 1, 0x17FE)
    _put(head, 0x17FE, "B", 1)
    _put(head, 0x17FE + 0x1A, "<HI6xB", SFREQ, 10 * N_TIMES // SFREQ, 3)
    for i, code in enumerate((16, 17, 18)):
        _put(head, 0x17FE + 0x27 + 10 * i, "B", code)
    rows = np.vstack([np.rint(COUNTS * STEP * 65535 / 6400) + 0x8000, np.zeros(N_TIMES)])
    (folder / "a.EEG").write_bytes(head + _frames("<u2", rows))
    return folder / "a.EEG"


def neuroelectrics(folder):
    montage = "".join(f"<Channel>{name}</Channel>" for name in NAMES)
    head = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>3"
        f"</TotalNumberOfChannels><EEGSamplingRate>{SFREQ}</EEGSamplingRate><NumberOfRecordsOfEEG>"
        f"{N_TIMES}</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    # A frame has three samples of 24 bits, and four bytes for a trigger.
    counts = np.rint(COUNTS.T * STEP * 1e-6 * 6 * 8388607 / 2.4).astype(">i4", order="C")
    frames = np.hstack(
        [counts.view("u1").reshape(-1, 3, 4)[..., 1:].reshape(-1, 9), np.zeros((N_TIMES, 4), "u1")]
    )
    # Six bytes of acceleration come before every five frames.
    frames = np.pad(frames.reshape(-1, 5 * 13), [(0, 0), (6, 0)])
    (folder / "a.nedf").write_bytes(head.encode().ljust(10240, b"\0") + frames.tobytes())
    return folder / "a.nedf"


def eximia(folder):
    rows = np.zeros((64, N_TIMES))
    rows[4:] = np.rint(np.tile(COUNTS, (20, 1)) * STEP / 0.07629510948348212)
    (folder / "a.nxe").write_bytes(_frames("<i2", rows))
    return folder / "a.nxe"
