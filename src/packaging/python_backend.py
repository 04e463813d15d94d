"""The build backend that pip calls (PEP 517). It builds the module with CMake, and packs it as a wheel.

It needs only the standard library, so it works offline and in an empty virtual environment. The setting
build-dir, or else TLSIM_BUILD_DIR, names a CMake build folder of this checkout to use and to keep.
"""
import base64
import hashlib
import io
import os
import pathlib
import re
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import zipfile

ROOT = pathlib.Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
(VERSION,) = re.findall(r"project\(tlsim VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text("utf-8"))
RELEASE = f"{PROJECT['name']}-{VERSION}"
Settings = dict[str, str] | None


def _metadata() -> bytes:
    lines = ["Metadata-Version: 2.2", f"Name: {PROJECT['name']}", f"Version: {VERSION}",
             f"Summary: {PROJECT['description']}", f"Requires-Python: {PROJECT['requires-python']}",
             *(f"Requires-Dist: {each}" for each in PROJECT["dependencies"])]
    for extra, needs in PROJECT["optional-dependencies"].items():
        lines.append(f"Provides-Extra: {extra}")
        lines += [f'Requires-Dist: {each}; extra == "{extra}"' for each in needs]
    lines += ["Description-Content-Type: text/markdown", "", (ROOT / PROJECT["readme"]).read_text("utf-8")]
    return "\n".join(lines).encode()


def _tag() -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    return f"{python}-{python}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"


def _dist_info() -> dict[str, bytes]:
    wheel = f"Wheel-Version: 1.0\nGenerator: tlsim\nRoot-Is-Purelib: false\nTag: {_tag()}\n"
    return {f"{RELEASE}.dist-info/METADATA": _metadata(), f"{RELEASE}.dist-info/WHEEL": wheel.encode()}


def _compile(folder: pathlib.Path) -> pathlib.Path:
    """Returns the native module."""
    options = ["-DTLSIM_BUILD_PYTHON=ON", f"-DPython_EXECUTABLE={os.path.realpath(sys.executable)}"]
    if not (folder / "CMakeCache.txt").exists():
        options.append("-DTLSIM_BUILD_PROGRAM=OFF")
    try:
        subprocess.run(["cmake", "-S", str(ROOT), "-B", str(folder), *options], check=True)
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        setup = (ROOT / "src/packaging/setup.sh").read_text("utf-8")
        packages = " ".join(re.findall(r"(?:build|python)_packages=\((.*?)\)", setup, re.S)).split()
        sys.exit(f"tlsim: {error}\nOn Debian, the build needs: apt-get install {' '.join(packages)}")
    # A compiler takes up to 1.5 GB.
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(max(1, min(cores, memory // 1_500_000_000)))
    subprocess.run(["cmake", "--build", str(folder), "--target", "tlsim_python", "-j", jobs], check=True)
    return folder / "python/tlsim" / f"_native{sysconfig.get_config_var('EXT_SUFFIX')}"


def _record(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    """Lets pip find a missing dependency before the long build."""
    for name, content in _dist_info().items():
        path = pathlib.Path(metadata_directory, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return f"{RELEASE}.dist-info"


def build_wheel(wheel_directory: str, config_settings: Settings = None,
                metadata_directory: str | None = None) -> str:
    kept = (config_settings or {}).get("build-dir") or os.environ.get("TLSIM_BUILD_DIR")
    with tempfile.TemporaryDirectory() as scratch:
        sources = sorted(path for path in (ROOT / "src/python/tlsim").iterdir() if path.is_file())
        native = _compile(ROOT / (kept or scratch))
        files = {f"tlsim/{path.name}": path.read_bytes() for path in [*sources, native]}
    files |= _dist_info()
    record = f"{RELEASE}.dist-info/RECORD"
    files[record] = ("".join(_record(*file) for file in files.items()) + f"{record},,\n").encode()
    wheel = pathlib.Path(wheel_directory, f"{RELEASE}-{_tag()}.whl")
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16  # a regular file that all may read
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel.name


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    sdist = pathlib.Path(sdist_directory, f"{RELEASE}.tar.gz")
    with tarfile.open(sdist, "w:gz") as archive:
        for name in "CMakeLists.txt README.md pyproject.toml docs grammar include netlists src".split():
            archive.add(ROOT / name, f"{RELEASE}/{name}",
                        filter=lambda entry: None if entry.name.endswith("__pycache__") else entry)
        metadata = tarfile.TarInfo(f"{RELEASE}/PKG-INFO")
        metadata.size = len(_metadata())
        archive.addfile(metadata, io.BytesIO(_metadata()))
    return sdist.name
