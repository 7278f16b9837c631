"""The organisers' data files, which the project does not ship: finding, fetching and verifying them."""

import hashlib
import os
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

from rdexlib.base.checks import InputError
from rdexlib.base.paths import cache_dir, write_atomic

OFFICIAL_DIMS = (10, 30, 50, 100)
CEC_URL = (
    "https://raw.githubusercontent.com/P-N-Suganthan/CEC2017/a8426383a5afd171ca0474d02c9eb030518e0344/"
    "CEC2017-Constr-C%2B%2BSept%202024.zip"
)
CEC_SHA256 = "b76a7f4ba0bcf8aedd56dd8c1843cda6d47528e190bc0b3159e83930b252c468"
MAOP_URL = (
    "https://raw.githubusercontent.com/SichenTao/CEC2024-Competition-MOP-Benchmark-Suite/"
    "3f15cc728f52f5864577b75d19feb7e140eb6d48/MaOP/POF/"
)
# The SHA-256 of each suite's files, joined in the order of `_files`.
SUITE_SHA256 = {
    "cec2017": "09ae12e9ef08965fba6deaf78e5074432ba652bf7b8d3f06850376a23c4657c6",
    "maop": "53e6dd2baf391a6e7072e74450628481eed36fc147e6acb054bc4f26003988e3",
}
_verified: set[tuple[object, ...]] = set()


def shift_file(number: int) -> str:
    return f"cec2017/inputData/shift_data_{number}.txt"


def matrix_files(number: int, dim: int) -> list[str]:
    stems = ["M1", "M2"] if number == 5 else ["M"] if number == 2 or number > 20 else []
    return [f"cec2017/inputData/{stem}_{number}_D{dim}.txt" for stem in stems]


def _files(suite: str) -> list[str]:
    if suite == "maop":
        return [f"maop/MaOP{number}_F3.txt" for number in range(1, 11)]
    matrices = [name for n in range(1, 29) for dim in OFFICIAL_DIMS for name in matrix_files(n, dim)]
    return [shift_file(number) for number in range(1, 29)] + matrices


def data_dir() -> Path:
    return Path(os.environ.get("RDEX_DATA") or cache_dir() / "data").expanduser()


def _digest(suite: str) -> str:
    """Blind to spacing and line ends, which a checkout or an editor may have changed."""
    words = (word for name in _files(suite) for word in (data_dir() / name).read_bytes().split())
    return hashlib.sha256(b" ".join(words)).hexdigest()


def _verify(suite: str) -> None:
    if os.environ.get("RDEX_DATA"):
        where, remedy = "RDEX_DATA", "Mend that folder, or unset RDEX_DATA and run `rdex data`."
    else:
        where, remedy = "the cache", "Run `rdex data` to download it, or set RDEX_DATA to a folder with it."
    paths = [data_dir() / name for name in _files(suite)]
    for name, path in zip(_files(suite), paths, strict=True):
        if not path.is_file():
            raise InputError(f"The official data is missing: {where} has no {name}. {remedy}")
    stamp = (paths[0], *((stat.st_mtime_ns, stat.st_size) for stat in map(os.stat, paths)))
    if stamp not in _verified and _digest(suite) != SUITE_SHA256[suite]:
        raise InputError(f"The {suite} files in {where} differ from the organisers'. {remedy}")
    _verified.add(stamp)


def official_file(name: str) -> Path:
    """The path of a verified file, such as "maop/MaOP1_F3.txt". It never downloads."""
    _verify(name.split("/")[0])
    return data_dir() / name


def data_hashes() -> dict[str, str]:
    """The hash of each suite whose files are all here."""
    here = [s for s in SUITE_SHA256 if all((data_dir() / name).is_file() for name in _files(s))]
    return {suite: _digest(suite) for suite in here}


def _download(suite: str, scratch: str) -> None:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    if suite == "maop":  # verified together, once they are all here
        for name in _files(suite):
            fetched = pooch.retrieve(MAOP_URL + PurePosixPath(name).name, None, path=scratch)
            write_atomic(data_dir() / name, Path(fetched).read_bytes())
        return
    with zipfile.ZipFile(pooch.retrieve(CEC_URL, f"sha256:{CEC_SHA256}", "cec2017.zip", scratch)) as archive:
        members = {"/".join(member.split("/")[-2:]): member for member in archive.namelist()}
        for name in _files(suite):
            write_atomic(data_dir() / name, archive.read(members[name.removeprefix("cec2017/")]))


def fetch_official() -> Path:
    """Download what is missing or damaged, and verify all of it. A folder in RDEX_DATA is only verified."""
    for suite in SUITE_SHA256:
        if not os.environ.get("RDEX_DATA") and data_hashes().get(suite) != SUITE_SHA256[suite]:
            try:
                with tempfile.TemporaryDirectory() as scratch:
                    _download(suite, scratch)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"Could not download the {suite} data: {error}\n"
                    "If you have the files already, set RDEX_DATA to their folder."
                ) from error
        _verify(suite)
    return data_dir()
