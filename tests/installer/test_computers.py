"""What the installer reads off a computer: its variables, certificates, Pythons and paths."""

import contextlib
import ctypes
import ssl
import sys
import types
from pathlib import PureWindowsPath

import certifi
import pytest

from forestlens.installer import host, long_paths, pythons
from forestlens.installer.certificates import write_bundle
from forestlens.installer.copy_python import copy_python
from forestlens.installer.steps import Step
from forestlens.installer.variables import clean_environment, step_environment

WINDOWS = host.Host("win32", "AMD64")


def test_the_child_inherits_nothing_of_qgis():
    traps = "PYTHONHOME PYTHONPATH PYTHONEXECUTABLE VIRTUAL_ENV PYTHONUSERBASE PIP_USER PIP_TARGET PIP_PREFIX"
    traps += (
        " QGIS_PREFIX_PATH PROJ_LIB PROJ_DATA GDAL_DATA GDAL_DRIVER_PATH LD_LIBRARY_PATH DYLD_LIBRARY_PATH"
    )
    variables = dict.fromkeys(traps.split(), "x")
    variables |= {
        "Path": r"C:\PROGRA~1\QGIS33~1.1\bin;D:\Geo\apps\Qt5\bin;C:\Windows;D:\Geology",
        "OSGEO4W_ROOT": r"D:\Geo",
    }
    cleaned = clean_environment(variables, WINDOWS)
    assert not set(traps.split()) & set(cleaned) and cleaned["Path"] == r"C:\Windows;D:\Geology"
    assert variables["PYTHONHOME"] == "x"


@pytest.mark.parametrize("inherit", [False, True])
def test_the_certificates_of_qgis_do_not_hide_the_systems_and_the_users_own_stay(inherit):
    variables = {
        "OSGEO4W_ROOT": r"D:\Geo",
        "SSL_CERT_FILE": r"D:\Geo\bin\curl-ca-bundle.crt",
        "SSL_CERT_DIR": r"D:\Geo\apps\openssl\certs",
        "CURL_CA_BUNDLE": "D:/Geo/bin/curl-ca-bundle.crt",
        "REQUESTS_CA_BUNDLE": r"C:\IT\company.pem",
    }
    given = step_environment(Step([], "", 0, inherit=inherit), variables, WINDOWS)
    assert [name for name in variables if name in given] == ["OSGEO4W_ROOT", "REQUESTS_CA_BUNDLE"]


def test_the_bundle_joins_all_that_is_trusted_and_leaves_out_what_is_broken(tmp_path, monkeypatch):
    def within(path):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(path)
        return context.get_ca_certs(binary_form=True)

    of_qgis, of_the_user, of_the_system = three = within(certifi.where())[:3]
    system = types.SimpleNamespace(get_ca_certs=lambda binary_form: [of_the_system])
    monkeypatch.setattr(ssl, "create_default_context", lambda: system)
    (tmp_path / "own.pem").write_text(ssl.DER_cert_to_PEM_cert(of_the_user))
    variables = {"PIP_CERT": str(tmp_path / "own.pem"), "SSL_CERT_FILE": str(tmp_path / "gone.pem")}
    text = ssl.DER_cert_to_PEM_cert(b"broken") + ssl.DER_cert_to_PEM_cert(of_qgis)
    assert set(within(write_bundle(tmp_path / "bundle.pem", text, variables))) == set(three)


def test_a_copy_of_the_python_of_qgis_has_what_it_links_and_none_of_its_packages(tmp_path):
    files = {
        "apps/Python312/python.exe": b"VCRUNTIME140.dll\0",
        "apps/Python312/python312.dll": b"zlib.dll\0",
        "apps/Python312/DLLs/_ssl.pyd": b"libssl-3-x64.dll\0",
        "apps/Python312/Lib/ssl.py": b"",
        "apps/Python312/Lib/site-packages/numpy.py": b"",
        "bin/libssl-3-x64.dll": b"libcrypto-3-x64.dll\0",
        **dict.fromkeys(("bin/libcrypto-3-x64.dll", "bin/vcruntime140.dll", "bin/zlib.dll"), b""),
        "bin/gdal310.dll": b"zlib.dll\0",
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    copy_python(tmp_path / "apps" / "Python312", tmp_path / "copy")
    copied = {file.name for file in (tmp_path / "copy").rglob("*.*")}
    assert copied == {name.rpartition("/")[2] for name in files} - {"numpy.py", "gdal310.dll"}


def test_the_registry_gives_the_users_pythons_first_and_the_newest_first(monkeypatch):
    user = {"3.9": r"C:\a", "3.11": None, "3.12": "C:\\b\\"}

    def value(versions, key):
        if not (folder := versions[key.removesuffix("\\InstallPath")]):
            raise FileNotFoundError
        return folder

    registry = types.SimpleNamespace(
        HKEY_CURRENT_USER=user,
        HKEY_LOCAL_MACHINE={"3.13": r"C:\c"},
        OpenKey=lambda hive, key: contextlib.nullcontext(hive),
        QueryInfoKey=lambda versions: [len(versions)],
        EnumKey=lambda versions, index: list(versions)[index],
        QueryValue=value,
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    assert pythons.registered() == [rf"C:\{folder}\python.exe" for folder in "bac"]


@pytest.mark.parametrize(("translated", "machine"), [(1, "arm64"), (0, "x86_64")])
def test_apple_silicon_under_rosetta_is_not_taken_for_intel(monkeypatch, translated, machine):
    def sysctlbyname(name, value, *_):
        value.contents.value = translated if name == b"sysctl.proc_translated" else 0

    monkeypatch.setattr(host, "sys", types.SimpleNamespace(platform="darwin"))
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    monkeypatch.setattr(ctypes, "CDLL", lambda name: types.SimpleNamespace(sysctlbyname=sysctlbyname))
    assert host.Host("darwin").machine == machine


def test_no_user_name_is_too_long_for_the_longest_file_of_torch():
    for length in range(1, 65):
        environment = PureWindowsPath(rf"C:\Users\{'n' * length}\AppData\Local\ForestLens\env-0a1b2c")
        longest = environment / "Lib" / "site-packages" / ("x" * 173)
        destination = long_paths.pip_destination(environment)
        assert destination == ["--prefix", rf"\\?\{environment}"] or (
            not destination and len(str(longest)) < 260
        )
        assert length > 12 or not destination
    assert long_paths.extended(PureWindowsPath(r"\\server\share\a")) == r"\\?\UNC\server\share\a"
