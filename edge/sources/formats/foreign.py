"""Formats that Vigil knows and does not read, each with the way out of it."""

import re
from pathlib import PurePath

_AS_CSV = "save it as CSV"
_ACQ = "a BIOPAC AcqKnowledge graph (.acq): in AcqKnowledge, Save As Text with its header, or as EDF"
_BY_START = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook: save it as .xlsx with no password, or as CSV",
    rb".{257}ustar": "a tar archive: unpack it",
    rb"%PDF": "a PDF, which holds only a picture of the ECG: export the samples as CSV",
    rb"\x93NUMPY": f"a NumPy array: {_AS_CSV}, with numpy.savetxt",
    rb"(\xef\xbb\xbf)?<\?xml": "XML: export the samples as CSV or EDF",
    rb".{16}SCPECG": "SCP-ECG: convert it to EDF, with EDFbrowser's Tools menu or BioSig's save2gdf -f=EDF",
    rb"ALIVE\0": "an AliveCor Kardia recording (.atc): convert it to EDF, with atc2edf",
    rb"MATLAB 7\.3": "a MATLAB 7.3 file, which is HDF5: in MATLAB, save it again with the option -v7",
    rb"(.{512})?\x89HDF\r\n": "HDF5: export the ECG as text or EDF (OpenSignals saves .txt too), or with h5py as CSV",
    rb"[\0\x0a\x14\x1e\x28\x32]\0{3}.{8}\0{4}[\x02-\x40]\0{3}[A-Za-z]\w*\0": (
        "a MATLAB 4 file: if it is from PhysioNet, put its .hea file beside it; if not, save it again with -v7"
    ),
    rb"ANN  1\.0": "an ISHNE annotation file: name the recording (.ecg) that it belongs to",
    rb"\0\0([\x1e-\x96]\0{3}|\0{3}[\x1e-\x96])(..\0\0|\0\0..)([\x01-\x40]\0|\0[\x01-\x40])": _ACQ,
    rb"GDF \d\.": "GDF: convert it to EDF, with BioSig's save2gdf -f=EDF",
}
# These begin with no mark that is theirs alone.
_BY_SUFFIX = {
    ".acq": _ACQ,
    ".adicht": "a LabChart document: in LabChart, export it as a LabChart Text File, with block headers",
    ".scp": _BY_START[rb".{16}SCPECG"],
}


def foreign_format(head: bytes, binary_name: str | None) -> str | None:
    """What a file that begins so is, and how to get its samples out. Only a binary file's name counts."""
    by_suffix = _BY_SUFFIX.get(PurePath(binary_name or "").suffix.lower())
    return next((kind for start, kind in _BY_START.items() if re.match(start, head, re.DOTALL)), by_suffix)
