"""A package index of tiny stand-in wheels, behind a proxy that inspects TLS. Both are on loopback."""

import base64
import functools
import http.client
import http.server
import os
import re
import shutil
import ssl
import subprocess
import threading
import zipfile

import pytest

from forestlens.installer import libraries

LOGIN = ("förster", "p@ss: word")
STAND_IN = "class Anything:\n  __getattr__ = __call__ = lambda self, *_: self\nones = crs = Anything()\n"


def write_wheel(folder, name, version, module=None, needs=(), tag="py3-none-any"):
    stem = f"{name.replace('-', '_')}-{version}"
    about = [
        f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}",
        *(f"Requires-Dist: {n}" for n in needs),
    ]
    files = {
        f"{module or name.replace('-', '_')}.py": STAND_IN,
        f"{stem}.dist-info/METADATA": "\n".join(about) + "\n",
        f"{stem}.dist-info/WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
        f"{stem}.dist-info/RECORD": "",
    }
    (folder / name).mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(folder / name / f"{stem}-{tag}.whl", "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)


def write_engine_wheels(folder):
    """One for each requirement, in the pinned version."""
    pins = dict(re.findall(r"^([\w-]+)==([\w.]+)", libraries.CONSTRAINTS.read_text(), re.MULTILINE))
    for name in re.findall(r"^[\w-]+", libraries.REQUIREMENTS.read_text(), re.MULTILINE):
        module = {"pillow": "PIL", "scikit-learn": "sklearn"}.get(name)
        write_wheel(folder, name, pins.get(name, "99") + "+cpu" * (name == "torch"), module)
    write_wheel(folder, "msvc-runtime", "14.44", tag="py3-none-win_amd64")


class _Index(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class _Proxy(http.server.BaseHTTPRequestHandler):
    """Opens TLS with the company's certificate, and passes on to our index and to nothing else."""

    protocol_version = "HTTP/1.1"
    log_message = _Index.log_message

    def do_CONNECT(self):
        network = self.server.network
        login = self.headers.get("Proxy-Authorization", "").removeprefix("Basic ")
        accepted = [":".join(LOGIN).encode(encoding) for encoding in ("latin-1", "utf-8")]
        if base64.b64decode(login) not in accepted:
            return self.send_error(407)
        if self.path != network.index_address:
            return self.send_error(403)
        self.send_response(200)
        self.end_headers()
        try:
            self.connection = network.tls.wrap_socket(self.connection, server_side=True)
        except OSError:
            self.close_connection = True
            return None
        self.rfile, self.wfile = self.connection.makefile("rb"), self.connection.makefile("wb")
        self.close_connection = False

    def finish(self):
        super().finish()
        self.connection.close()

    def do_GET(self):
        self.server.network.asked.append(self.path)
        index = http.client.HTTPConnection(self.server.network.index_address)
        index.request("GET", self.path)
        answer = index.getresponse()
        self.send_response(answer.status)
        for name in ("Content-Type", "Content-Length"):
            self.send_header(name, answer.headers[name])
        self.end_headers()
        self.wfile.write(answer.read())
        index.close()


class CompanyNetwork:
    def __init__(self, folder):
        if not shutil.which("openssl"):
            pytest.skip("making certificates needs openssl")
        self.packages, self.authority, self.asked = folder / "packages", folder / "company.pem", []
        write_engine_wheels(self.packages)
        self.tls = _certified(folder)
        index = functools.partial(_Index, directory=str(self.packages))
        self._servers = [http.server.ThreadingHTTPServer(("127.0.0.1", 0), kind) for kind in (index, _Proxy)]
        self.index_address = f"127.0.0.1:{self._servers[0].server_port}"
        self.proxy_port = self._servers[1].server_port
        for server in self._servers:
            server.network = self
            threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()

    @property
    def proxy(self):
        return f"http://f%C3%B6rster:p%40ss%3A%20word@127.0.0.1:{self.proxy_port}"

    def enter(self, monkeypatch):
        """Makes our index the only one that pip knows."""
        for name in list(os.environ):
            if re.fullmatch(r"(PIP|UV|SSL)_.*|.*_(CA_BUNDLE|PROXY)", name.upper()):
                monkeypatch.delenv(name)
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_INDEX_URL", f"https://{self.index_address}/")
        monkeypatch.setenv("PIP_COMPILE", "0")

    def close(self):
        for server in self._servers:
            server.shutdown()
            server.server_close()


def _certified(folder):
    def certificate(name, *more):
        command = [
            "openssl",
            "req",
            "-x509",
            "-newkey",
            "rsa:2048",
            "-nodes",
            "-days",
            "2",
            "-subj",
            f"/CN={name}",
        ]
        command += ["-keyout", f"{name}.key", "-out", f"{name}.pem", *more]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    certificate("company", "-addext", "keyUsage=critical,keyCertSign")
    uses = ("-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE")
    certificate("proxy", "-CA", "company.pem", "-CAkey", "company.key", *uses)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "proxy.pem", folder / "proxy.key")
    return context
